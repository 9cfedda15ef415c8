"""The table and the chart of the selection benchmark, from one record for each trial."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.measure import print_table
from benchmarks.scenarios import SCENARIOS
from rfsrc_py.figures.style import BLUE, GREY

_YARDSTICK, _OURS = "SelectFromModel", ("validated", "calibrated")
# Each row of the table: its label, and the format of its figures.
_ROWS = {
    "tables": ("Real tables finished", ".0f"),
    "kept": ("Real features kept", ".0%"),
    "kept_pooled": ("– all tables' features pooled", ".0%"),
    "decoys": ("Decoys kept", ".1%"),
    "roc": ("ROC-AUC change, mean", "+z.4f"),
    "roc_worst": ("– on the worst table", "+z.4f"),
    "roc_default": ("– mean, by the default judge", "+z.4f"),
    "pr": ("PR-AUC change, mean", "+z.4f"),
    "pr_worst": ("– on the worst table", "+z.4f"),
    "pr_default": ("– mean, by the default judge", "+z.4f"),
    "jaccard": ("Shared by two seeds", ".0%"),
    "cpu": (f"CPU time ÷ {_YARDSTICK}'s", ".2f"),
    "cpu_median": ("– on the median table", ".2f"),
    "cpu_flights": ("– on Flights", ".2f"),
}
_PANELS = {"kept": "Features kept", "decoys": "Decoys kept", "roc": "ROC-AUC change"}
_PANELS |= {"pr": "PR-AUC change", "cpu": "CPU time"}


def _figures(own: pd.DataFrame, yardstick: pd.Series) -> dict[str, float]:
    """From one selector's means on each real table that it finished."""
    ratios = own["seconds"] / yardstick
    return {
        "tables": len(own),
        "kept": (own["real_kept"] / own["real"]).mean(),
        "kept_pooled": own["real_kept"].sum() / own["real"].sum(),
        "decoys": own["noise_kept"].sum() / own["noise"].sum(),
        **own[["roc", "roc_default", "pr", "pr_default", "jaccard"]].mean(),
        "roc_worst": own["roc"].min(),
        "pr_worst": own["pr"].min(),
        "cpu": own["seconds"].sum() / yardstick.reindex(own.index).sum(skipna=False),
        "cpu_median": ratios.median(),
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


def show(records: pd.DataFrame, chart: Path) -> None:
    """Print the table, and draw the chart if there were real tables."""
    selectors = list(records["selector"].unique())
    means = records.groupby(["selector", "table"], sort=False).mean(numeric_only=True)
    tables = means.index.get_level_values("table")
    real, rows = means[~tables.isin(SCENARIOS)], []
    if len(real):
        seconds = real["seconds"].unstack("selector").reindex(columns=[_YARDSTICK])[_YARDSTICK]
        finished = real.index.unique("selector")
        figures = pd.DataFrame([_figures(real.loc[name], seconds) for name in finished], finished)
        _chart(figures, chart)
        for key, (label, style) in _ROWS.items():
            values = figures[key].reindex(selectors)
            rows.append([label, *("–" if pd.isna(v) else format(v, style) for v in values)])
    for table in tables.unique().intersection(list(SCENARIOS), sort=False):
        own = means.xs(table, level="table")
        cells = own.apply("{0[real_kept]:.1f} + {0[noise_kept]:.1f}".format, axis=1)
        label = "{0}: {1[real]:.0f} relevant + {1[noise]:.0f} noise".format(table, own.iloc[0])
        rows.append([label, *cells.reindex(selectors, fill_value="–")])
    print_table("Selectors, side by side", ["", *selectors], rows)
