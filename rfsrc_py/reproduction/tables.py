"""The tables of Demaria (2025), arXiv:2506.10929, and its simulation, beside our figures."""

from collections.abc import Iterable

import pandas as pd

from rfsrc_py.datasets.uci import SOURCES
from rfsrc_py.depth.summary import THRESHOLD_RULES
from rfsrc_py.selection.result import Selection

# Table 1: rows, features, minority class, IR, DA.
TABLE_1 = {
    "Adult": (48_842, 15, "0", 3.19, 3256.133),
    "Bank": (45_211, 17, "no", 7.54, 2659.471),
    "Coupon": (12_684, 26, "1", 1.31, 487.846),
}
# Table 2: the "Std." threshold and the features it keeps, then the same for "Adj.".
TABLE_2 = {
    ("rfq", "Adult"): (22.201, 14, 4.043, 6),
    ("rfq", "Bank"): (11.426, 16, 4.047, 8),
    ("rfq", "Coupon"): (7.751, 23, 4.857, 15),
    ("brf", "Adult"): (19.169, 14, 3.606, 3),
    ("brf", "Bank"): (11.451, 16, 4.366, 8),
    ("brf", "Coupon"): (7.256, 23, 4.077, 10),
    ("standard", "Adult"): (22.114, 14, 4.465, 6),
    ("standard", "Bank"): (11.458, 16, 4.075, 8),
    ("standard", "Coupon"): (7.746, 23, 4.821, 15),
}
FULL_NTREE = 5000
FULL_RUNS = 100


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def table_1(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for name, data in tables.items():
        counts = data[SOURCES[name].target].value_counts()
        n, columns = data.shape
        ir = counts.max() / counts.min()
        p = columns - 1
        for source, values in [
            ("paper", TABLE_1[name]),
            ("ours", (n, p, counts.idxmin(), ir, n / p)),
        ]:
            size, features, minority, ratio, asymmetry = values
            rows.append(
                [name, source, f"{size:,}", features, minority, f"{ratio:.2f}", f"{asymmetry:,.1f}"]
            )
    return pd.DataFrame(
        rows, columns=["Data", "Source", "Rows", "Features", "Minority", "IR", "DA"]
    )


def _cell(selection: Selection, rule: str) -> str:
    """Mean threshold ± its standard deviation over runs (fewest to most kept)."""
    thresholds = selection.runs[rule]
    kept = selection.runs[f"{rule}_kept"]
    spread = f" ± {thresholds.std():.2f}" if len(thresholds) > 1 else ""
    counts = "–".join(map(str, sorted({kept.min(), kept.max()})))
    return f"{thresholds.mean():.2f}{spread} ({counts})"


def table_2(selections: dict[tuple[str, str], Selection]) -> pd.DataFrame:
    rows = [
        {
            "Forest": method,
            "Data": name,
            "Paper Std.": f"{paper[0]:.2f} ({paper[1]})",
            "legacy": _cell(selections[method, name], "legacy"),
            "Paper Adj.": f"{paper[2]:.2f} ({paper[3]})",
            **{
                r: _cell(selections[method, name], r) for r in ("published", "standard", "adjusted")
            },
        }
        for (method, name), paper in TABLE_2.items()
        if (method, name) in selections
    ]
    return pd.DataFrame(rows)


def truth_table(selection: Selection, informative: Iterable[str]) -> pd.DataFrame:
    """What each fixed threshold keeps of the informative and the noise, the selection's first."""
    table = selection.table
    cuts = selection.thresholds
    is_true = table.index.isin(list(informative))
    rows = [
        {
            "Rule": rule,
            "Threshold": f"{cuts[rule]:.2f}".replace("nan", "none"),
            f"True, of {is_true.sum()}": int(table[rule][is_true].sum()),
            f"Noise, of {(~is_true).sum()}": int(table[rule][~is_true].sum()),
        }
        for rule in dict.fromkeys([selection.rule, *THRESHOLD_RULES])
    ]
    return pd.DataFrame(rows)
