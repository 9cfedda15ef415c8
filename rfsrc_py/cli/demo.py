"""``rfsrc-py demo``."""

import sys
from argparse import Namespace

from rfsrc_py.cli import common
from rfsrc_py.core.text import aligned
from rfsrc_py.datasets.simulation import make_two_class_sim
from rfsrc_py.reproduction.tables import truth_table
from rfsrc_py.selection.select import select

# The paper's model at a smaller size, to finish within a minute on two cores.
_DRAWS, _NTREE = 12_000, 96


def run(options: Namespace) -> int:
    data, informative = make_two_class_sim(_DRAWS, random_state=options.random_state)
    noise = data.shape[1] - 1 - len(informative)
    print(
        f"The simulation of Demaria (2025), at about half size: {len(data):,} rows, "
        f"{len(informative)} informative features and {noise} of noise.",
        file=sys.stderr,
    )
    running = common.given(options, "random_state n_jobs")
    # The fixed thresholds are the paper's only on its forest, which has every row.
    validated = select(data, "Class", ntree=_NTREE, **running)
    print(validated, flush=True)
    calibrated = select(data, "Class", rule="calibrated", **running)
    others, own = truth_table(validated, informative), truth_table(calibrated, informative)
    rows = [others.columns, others.iloc[0], own.iloc[0], *others.iloc[1:].to_numpy()]
    print("\nWhat each rule kept:\n")
    print("\n".join(aligned([list(map(str, row)) for row in rows], "<>")))
    print("\nvalidated looks for a small set that predicts; calibrated for every relevant feature.")
    return 0
