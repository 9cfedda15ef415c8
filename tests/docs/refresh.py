"""Remakes the manual's table, reference, pictures and outputs.

    python -m tests.docs.refresh [PAGE...]

An output that still matches is left alone. Any other is replaced, and shortened as it was.
"""

import re
import sys
import tempfile
from pathlib import Path

import matplotlib

from rfsrc_py.datasets.customers import simulate_customers
from tests.docs import reference
from tests.docs.pages import PAGES, run
from tests.helpers import ROOT

CUSTOMERS = ROOT / "docs" / "customers.csv"


def customers_csv():
    return simulate_customers(1500, seed=0).to_csv(index=False, lineterminator="\n")


def shortened(printed, like):
    """With as many lines as ``like`` if that ends in dots, and its numbers cut if those are."""
    lines = re.sub(r" +$", "", printed, flags=re.M).splitlines()
    if like.endswith("\n...\n"):
        lines = [*lines[: like.count("\n") - 1], "..."]
    text = "".join(f"{line}\n" for line in lines)
    return re.sub(r"(\.\d{3})\d{6,}", r"\1...", text) if re.search(r"\d\.\.\.", like) else text


def refresh(page, folder):
    text = page.read_text()
    outdated = []
    for example in run(page, folder):
        if example.image:
            example.figure.savefig(page.parent / example.image, dpi=90)
        if example.output and not example.prints_what_the_page_shows:
            outdated.append(example)
    for example in reversed(outdated):
        start, end = example.output.span("code")
        text = text[:start] + shortened(example.printed, text[start:end]) + text[end:]
    page.write_text(text)


if __name__ == "__main__":
    matplotlib.use("agg")
    CUSTOMERS.write_text(customers_csv())
    for name, make in reference.PAGES.items():
        (ROOT / "docs" / name).write_text(make())
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            refresh(page, Path(scratch))
