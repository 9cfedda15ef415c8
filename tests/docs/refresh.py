"""Remakes the manual's table, pictures and outputs: python -m tests.docs.refresh [PAGE...]

An output that still matches is left alone. Any other is replaced in full, so shorten it again.
"""

import re
import sys
import tempfile
from pathlib import Path

import matplotlib

from rfsrc_py.datasets.customers import simulate_customers
from tests.docs.pages import PAGES, run
from tests.helpers import ROOT

CUSTOMERS = ROOT / "docs" / "customers.csv"


def customers_csv():
    return simulate_customers(1500, seed=0).to_csv(index=False, lineterminator="\n")


def refresh(page, folder):
    text, outdated = page.read_text(), []
    for example in run(page, folder):
        if example.image:
            example.figure.savefig(page.parent / example.image, dpi=90)
        if example.output and not example.prints_what_the_page_shows:
            outdated.append(example)
    for example in reversed(outdated):
        start, end = example.output.span("code")
        text = text[:start] + re.sub(r" +$", "", example.printed, flags=re.M) + text[end:]
    page.write_text(text)


if __name__ == "__main__":
    matplotlib.use("agg")
    CUSTOMERS.write_text(customers_csv())
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            refresh(page, Path(scratch))
