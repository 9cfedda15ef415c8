"""Regenerates the frozen R outputs: scripts/run python -m tests.parity.freeze

Each file records the versions of R and randomForestSRC that made it. They were made
with a stock build of randomForestSRC, so they also show that the image's compiler flags
change nothing; to keep that, point R_LIBS at a library with a stock build.
"""

import tempfile
from pathlib import Path

from tests.parity.cases import CASES, FROZEN, FROZEN_CASES, in_r, make_table

if __name__ == "__main__":
    if not (FROZEN / "table.csv").exists():
        make_table().to_csv(FROZEN / "table.csv", index=False)
    with tempfile.TemporaryDirectory() as folder:
        for name in FROZEN_CASES:
            in_r(CASES[name], Path(folder), FROZEN / f"{name}.csv")
