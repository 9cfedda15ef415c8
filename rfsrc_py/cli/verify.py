"""``rfsrc-py verify``."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.cli import common
from rfsrc_py.cli.parser import OF_THE_RANKING
from rfsrc_py.core.errors import InputError
from rfsrc_py.datasets.simulation import make_two_class_sim
from rfsrc_py.verification.compare import as_text, compare


def _example(random_state: int) -> pd.DataFrame:
    """A small simulation, with one feature cut into categories."""
    data, _ = make_two_class_sim(2000, linear_vars=4, noise_vars=3, random_state=random_state)
    bands = np.array(["low", "Middle", "high"])
    return data.assign(Linear2=bands[np.digitize(data["Linear2"], [-0.5, 0.5])])


def run(options: Namespace) -> int:
    if (options.file is None) != (options.target is None):
        raise InputError("Give both a file and --target, or neither.")
    folder = Path(options.export) if options.export else None
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"--export {folder} must be a new or an empty folder.")
    data = common.read_input(options).frame if options.file else _example(options.random_state)
    settings = common.settings_of(options, *OF_THE_RANKING, "ntree", *common.RUNNING)
    comparison = compare(data, options.target or "Class", folder, **settings)
    print(as_text(comparison))
    if folder:
        print(f"Wrote {folder}, whose README.md has the command for R.", file=sys.stderr)
    return 0 if comparison.agrees else 1
