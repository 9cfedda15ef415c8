"""The progress bar."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(label: str, total: float, unit: str = "", visible: bool | None = None) -> Any:
    """A bar that vanishes when closed. By default it shows in a terminal or a notebook."""
    if visible is None:
        visible = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    count = f"{{n}}/{{total}} {unit}, " if unit else ""
    layout = "{desc}: {percentage:3.0f}%|{bar}| " + count + "{remaining} left"
    return tqdm(desc=label, total=total, bar_format=layout, leave=False, disable=not visible)
