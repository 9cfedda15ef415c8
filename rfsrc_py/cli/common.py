"""What several commands do with their options."""

import contextlib
import dataclasses
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rfsrc_py.core.errors import InputError
from rfsrc_py.files.hints import Hints
from rfsrc_py.files.reader import Reading, read_file
from rfsrc_py.files.writer import check_destination, same_file
from rfsrc_py.scorer import Scorer
from rfsrc_py.selection.options import ROLES
from rfsrc_py.table.training import check_predictor_count

RUNNING = ("random_state", "n_jobs")
REPORT_ENDINGS = (".html", ".htm")
FIGURE_ENDINGS = (".png", ".svg", ".pdf")
_READING = tuple(field.name for field in dataclasses.fields(Hints) if field.name != "usual")


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """The named options that the user set. argparse does not know their types."""
    values = {name: getattr(options, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def settings_of(options: Namespace, *names: str) -> dict[str, Any]:
    """The same for options of ``select``, as that takes them."""
    settings = given(options, *names)
    if entries := settings.get("special"):
        settings["special"] = {column: [] for column, _ in entries}
        for column, codes in entries:
            settings["special"][column] += codes
    return settings


def read_options(options: Namespace) -> dict[str, Any]:
    chosen = given(options, *_READING)
    if "na_values" in chosen:  # each counts whole too, for a value such as -9,99
        entries = chosen["na_values"]
        parts = [part.strip() for entry in entries for part in entry.split(",")]
        chosen["na_values"] = list(dict.fromkeys(parts + entries))
    return chosen


def read_input(options: Namespace) -> Reading:
    """A table to learn from. One with too many predictors is refused before its cells are typed."""
    groups = list(given(options, "groups").values())  # 007 is not 7, and A7 is no error
    others = len(given(options, "target", *ROLES))
    others += sum(entry.count(",") + 1 for entry in options.drop or [])
    return read_file(
        options.file,
        Hints.checked(**read_options(options)),
        as_written=groups,
        check_width=lambda columns: check_predictor_count(columns - others),
    )


def load_scorer(path: str) -> Scorer:
    try:
        return Scorer.load(Path(path).expanduser())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def check_outputs(
    options: Namespace, endings: dict[str, tuple[str, ...]], inputs: dict[str, str] | None = None
) -> None:
    """Refuse, before any work, a path that cannot be written or that is already taken."""
    taken = {"the input": Path("/dev/stdin" if options.file == "-" else options.file).expanduser()}
    taken |= {owner: Path(path).expanduser() for owner, path in (inputs or {}).items()}
    for name, value in given(options, *endings).items():
        option = "--" + name.replace("_", "-")
        path = Path(value)
        for owner, other in taken.items():
            if other.is_dir() and other.resolve() in path.resolve().parents:
                raise InputError(f"{option} {path} would be read as a part of {owner}.")
            if same_file(path, other):
                raise InputError(f"{option} {path} would overwrite {owner}.")
        check_destination(path, option, endings[name])
        taken[f"the file of {option}"] = path


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask scheduler, if there is an address."""
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}).") from None
    with client, joblib.parallel_config(backend="dask"):
        yield
