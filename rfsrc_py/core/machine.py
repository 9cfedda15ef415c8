"""The cores and memory that this process may use."""

import contextlib
import os
import sys
from pathlib import Path

from rfsrc_py.core.arguments import checked_int
from rfsrc_py.core.errors import InputError

_CONTAINER_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")


def usable_cores() -> int:
    """Cores within the container's quota and OMP_NUM_THREADS, which joblib sets."""
    try:
        from joblib import cpu_count
    except ImportError:  # on a host that only scores
        from os import cpu_count

    limit = os.environ.get("OMP_NUM_THREADS", "")
    cores = int(cpu_count() or 1)
    return min(cores, int(limit)) if limit.isdigit() and int(limit) else cores


def thread_count(n_jobs: int | None) -> int:
    """Threads for ``n_jobs``: None and -1 mean all cores, -2 all but one, and so on."""
    cores = usable_cores()
    wanted = -1 if n_jobs is None else checked_int("n_jobs", n_jobs, -(2**31))
    if wanted == 0:
        raise InputError("n_jobs cannot be 0. Use -1 or None for all cores.")
    return min(wanted, cores) if wanted > 0 else max(cores + 1 + wanted, 1)


def free_memory() -> int:
    """Bytes available, within a container's limit and those of ``ulimit``."""
    import psutil

    process = psutil.Process()
    free = int(psutil.virtual_memory().available)
    used = process.memory_info()
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", name).read_text()) - used.rss)
    if sys.platform == "linux":
        for kind, taken in {psutil.RLIMIT_AS: used.vms, psutil.RLIMIT_DATA: used.data}.items():
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free = min(free, limit - taken)
    return max(free, 0)


def require_memory(needed: float, what: str, advice: str) -> None:
    """Refuse work that cannot fit, rather than be killed half way through it."""
    free = free_memory()
    if needed > free:
        raise InputError(
            f"{what} needs at least {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB is free. {advice}"
        )
