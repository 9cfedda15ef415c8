"""What the user set with ``joblib.parallel_config``.

joblib documents no way to ask, so this module alone looks inside it.
"""

from typing import Any, NamedTuple

from joblib import effective_n_jobs
from joblib.parallel import LokyBackend, MultiprocessingBackend, get_active_backend


class JoblibSetting(NamedTuple):
    workers: int
    is_default: bool  # loky's processes
    forks: bool
    dask_client: Any  # None without Dask


def joblib_setting() -> JoblibSetting:
    backend, n_jobs = get_active_backend()
    return JoblibSetting(
        workers=int(effective_n_jobs(n_jobs)),
        is_default=isinstance(backend, LokyBackend),
        forks=isinstance(backend, MultiprocessingBackend),
        dask_client=getattr(backend, "client", None),
    )
