"""``rfsrc-py demo``."""

from argparse import Namespace

from rfsrc_py.cli import common
from rfsrc_py.core.text import aligned
from rfsrc_py.datasets.customers import CAUSES, RELATED, simulate_customers
from rfsrc_py.depth.summary import THRESHOLD_RULES
from rfsrc_py.selection.select import select

# Sized to finish within 20 seconds on two cores.
_ROWS = 10_000
_NTREE = 48
_PURPOSES = {
    "validated": "a small set that predicts well (the default)",
    "calibrated": "the related features, with few false ones",
    "standard": "what R's max.subtree keeps",
    "adjusted": "the equation of Demaria (2025)",
    "legacy": "what R kept before randomForestSRC 3.5.0",
    "published": "our nearest match to that paper's table",
}


def run(options: Namespace) -> int:
    data = simulate_customers(_ROWS, options.random_state)
    noise = data.columns.drop([*RELATED, "churn"])
    print(
        f"{len(data):,} simulated customers, of whom {data['churn'].eq('yes').mean():.0%} left. "
        f"Their churn depends on\n{', '.join(CAUSES)}.\n"
        f"total_spent is months times monthly_fee. The other {len(noise)} columns are noise.\n\n"
        '>>> print(rf.select(customers, "churn"))\n',
        flush=True,
    )
    running = common.given(options, *common.RUNNING)
    validated = select(data, "churn", **running)
    print(validated, flush=True)

    kept = {"validated": validated.table["selected"]}
    calibrated = select(data, "churn", rule="calibrated", estimate=False, **running)
    kept["calibrated"] = calibrated.table["selected"]
    # The fixed thresholds are the paper's only on its forest, which has every row.
    whole_table = select(data, "churn", rule="legacy", ntree=_NTREE, **running).table
    kept |= {rule: whole_table[rule] for rule in THRESHOLD_RULES}
    rows = [["rule=", f"related, of {len(RELATED)}", f"noise, of {len(noise)}", "meant for"]]
    for rule, purpose in _PURPOSES.items():
        rows.append(
            [rule, str(kept[rule][list(RELATED)].sum()), str(kept[rule][noise].sum()), purpose]
        )
    print("\nWhat each of the six rules keeps, the last four from a forest on every row:\n")
    print("\n".join(aligned(rows, "<>><")))
    print("\nOn your own table: rfsrc-py select FILE --target COLUMN --report report.html")
    return 0
