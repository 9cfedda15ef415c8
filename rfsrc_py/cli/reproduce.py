"""``rfsrc-py reproduce``."""

import sys
from argparse import Namespace
from pathlib import Path

from rfsrc_py.cli import common
from rfsrc_py.core.errors import InputError
from rfsrc_py.reproduction.run import reproduce
from rfsrc_py.reproduction.tables import FULL_NTREE, FULL_RUNS


def run(options: Namespace) -> int:
    chosen = common.given(options, "ntree", "runs")
    if options.full and chosen:
        raise InputError("--full sets --ntree and --runs; give it or them.")
    size = {"ntree": FULL_NTREE, "runs": FULL_RUNS} if options.full else {"ntree": 500, "runs": 3}
    names = [name.capitalize() for name in options.only]
    settings = size | chosen | common.given(options, *common.RUNNING)
    with common.cluster(options.scheduler):
        print(reproduce(Path(options.out), names, options.data_dir, **settings), end="")
    print(f"Wrote the tables and figures to {options.out}", file=sys.stderr)
    return 0
