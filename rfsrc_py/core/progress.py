"""The progress bar."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

Step = TypeVar("Step")
_PATIENCE = 1.0  # seconds of work before ``tracked`` shows its bar
_allowed = ContextVar("progress_allowed", default=True)


def progress_bar(
    label: str, total: float, unit: str = "", visible: bool | None = None, delay: float = 0
) -> tqdm:
    """A bar that vanishes when closed. By default it shows in a terminal or a notebook."""
    if visible is None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        visible = is_watched and _allowed.get()
    count = f"{{n}}/{{total}} {unit}, " if unit else ""
    layout = "{desc}: {percentage:3.0f}%|{bar}| " + count + "{remaining} left"
    layout = layout if total else "{desc}: {n:,} " + unit
    return tqdm(
        desc=label, total=total, bar_format=layout, leave=False, disable=not visible, delay=delay
    )


def tracked(steps: Iterable[Step], label: str, total: int, unit: str = "") -> Iterator[Step]:
    """The steps, with a bar if they turn out to be slow. An unknown total is 0."""
    with progress_bar(label, total, unit, delay=_PATIENCE) as bar:
        for step in steps:
            yield step
            bar.update()


@contextlib.contextmanager
def progress_allowed(allowed: bool) -> Iterator[None]:
    """Whether bars may show within this block."""
    token = _allowed.set(allowed)
    try:
        yield
    finally:
        _allowed.reset(token)
