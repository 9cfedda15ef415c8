"""The table and the chart of the selection benchmark, from one record for each trial."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.measure import print_table
from rfsrc_py.display.style import BLUE, GREY

SYNTHETIC = "Synthetic"
_YARDSTICK = "SelectFromModel"
_OURS = ("validated", "calibrated")
# Each row of the table: its label, and the format of its figures.
_ROWS = {
    "tables": ("Tables finished", ".0f"),
    "kept": ("Real features kept", ".0%"),
    "decoys": ("Decoys kept", ".1%"),
    "first": ("Change in {score}, mean", "+z.4f"),
    "first_worst": ("– on the worst table", "+z.4f"),
    "pr": ("Change in PR-AUC, mean", "+z.4f"),
    "pr_worst": ("– on the worst table", "+z.4f"),
    "jaccard": ("Shared by two seeds", ".0%"),
    "cpu": (f"CPU time ÷ {_YARDSTICK}'s, median table", ".2f"),
    "cpu_flights": ("– on Flights", ".2f"),
}
_FIRST_SCORES = {"A quantity": "R²", "Survival": "the C-index"}
_PANELS = {"kept": "Features kept", "decoys": "Decoys kept", "first": "ROC-AUC change"}
_PANELS |= {"pr": "PR-AUC change", "cpu": "CPU time, median"}


def _figures(own: pd.DataFrame, yardstick: pd.Series) -> dict[str, float]:
    """From one selector's means on each real table that it finished."""
    ratios = own["seconds"] / yardstick
    return {
        "tables": len(own),
        "kept": (own["real_kept"] / own["real"]).mean(),
        "decoys": own["noise_kept"].sum() / own["noise"].sum(),
        **own[["first", "pr", "jaccard"]].mean(),
        "first_worst": own["first"].min(),
        "pr_worst": own["pr"].min(),
        "cpu": ratios.median(),
        "cpu_flights": ratios.get("Flights", float("nan")),
    }


def _label(selector: str, tables: float, most: float) -> str:
    label = f"{selector} (default)" if selector == _OURS[0] else selector
    return f"{label} ({tables:.0f} tables)" if tables < most else label


def _chart(figures: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(10, 2.6), layout="constrained")
    most = figures["tables"].max()
    names = [_label(name, count, most) for name, count in figures["tables"].items()]
    colours = [BLUE if name in _OURS else GREY for name in figures.index]
    for ax, (key, title) in zip(figure.subplots(1, len(_PANELS), sharey=True), _PANELS.items()):
        bars = ax.barh(names, figures[key], color=colours)
        unit = "×" if key == "cpu" else ""
        labels = [format(value, _ROWS[key][1]) + unit for value in figures[key]]
        ax.bar_label(bars, labels, padding=3, fontsize=9)
        ax.axvline(0, color="black", linewidth=0.8)
        ax.set_title(title, fontsize=10)
        ax.set(xticks=[], frame_on=False, ylim=(len(names) - 0.5, -0.5))
        ax.tick_params(left=False)
        ax.margins(x=0.6)
    figure.suptitle(
        f"{most:.0f} real tables. Scores are against all features, and time against {_YARDSTICK}",
        fontsize=11,
    )
    figure.savefig(path, dpi=130)


def _real_rows(part: str, means: pd.DataFrame, chart: Path | None) -> list[list[str]]:
    selectors = means.index.unique("selector")
    seconds = means["seconds"].unstack("selector").reindex(columns=[_YARDSTICK])[_YARDSTICK]
    figures = pd.DataFrame([_figures(means.loc[name], seconds) for name in selectors], selectors)
    if chart:
        _chart(figures, chart)
    return [
        [label.format(score=_FIRST_SCORES.get(part, "ROC-AUC"))]
        + ["–" if pd.isna(value) else format(value, style) for value in figures[key]]
        for key, (label, style) in _ROWS.items()
        if figures[key].notna().any()
    ]


def _synthetic_rows(means: pd.DataFrame) -> list[list[str]]:
    rows = []
    for table in means.index.unique("table"):
        own = means.xs(table, level="table")
        cells = own.apply("{0[real_kept]:.1f} + {0[noise_kept]:.1f}".format, axis=1)
        label = "{0}: {1[real]:.0f} relevant + {1[noise]:.0f} noise".format(table, own.iloc[0])
        rows.append([label, *cells.reindex(means.index.unique("selector"), fill_value="–")])
    return rows


def show(records: pd.DataFrame, chart: Path) -> None:
    """Print a table for each part, and draw the first."""
    records = records.reindex(columns=records.columns.union(["pr"])).astype({"jaccard": float})
    for i, (part, own) in enumerate(records.groupby("part", sort=False, observed=True)):
        means = own.groupby(["selector", "table"], sort=False).mean(numeric_only=True)
        if part == SYNTHETIC:
            rows = _synthetic_rows(means)
        else:
            rows = _real_rows(str(part), means, None if i else chart)
        print_table(str(part), ["", *means.index.unique("selector")], rows)
