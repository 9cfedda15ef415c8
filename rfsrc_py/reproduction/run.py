"""Growing the paper's forests, and writing its tables and figures to a folder."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from rfsrc_py.core.choices import Method
from rfsrc_py.core.storage import write_atomically
from rfsrc_py.datasets.simulation import make_two_class_sim
from rfsrc_py.datasets.uci import SOURCES, load
from rfsrc_py.display import style
from rfsrc_py.files.writer import write_table
from rfsrc_py.reproduction import tables
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.select import select


def as_in_the_paper(name: str, data: pd.DataFrame) -> pd.DataFrame:
    """R drops incomplete rows, which leaves Coupon usable only without ``car``."""
    return data.drop(columns="car").dropna() if name == "Coupon" else data


def _save_panels(panels: dict[str, Selection], path: Path) -> None:
    p = max(selection.p for selection in panels.values())
    figure = Figure(figsize=(13, style.height_for(p)), layout="constrained")
    for position, (title, selection) in enumerate(panels.items(), 1):
        ax = selection.plot(figure.add_subplot(1, len(panels), position))
        style.title(ax, f"{title}: {len(selection.selected)} of {selection.p} kept")
    style.save(ax, path)


def reproduce(
    folder: Path, names: Sequence[str], data_dir: str | None, ntree: int, runs: int, **options: Any
) -> str:
    """Write the results into the folder and return their summary in Markdown."""
    real = {name: load(name, data_dir) for name in names if name in SOURCES}
    (folder / "checkpoints").mkdir(parents=True, exist_ok=True)

    def forests(name: str, data: pd.DataFrame, target: str, method: Method) -> Selection:
        print(f"{name}, {method}: {runs} × {ntree:,} trees", file=sys.stderr)
        run = f"{name}-{method}-{ntree}x{runs}-{options['random_state']}"
        journal = folder / "checkpoints" / f"{run}.jsonl"
        found = select(
            data,
            target,
            method=method,
            rule="published",
            ntree=ntree,
            repeats=runs,
            checkpoint=journal,
            **options,
        )
        found.save(folder / f"{name.lower()}-{method}.json")
        return found

    parts = [f"# Demaria (2025) reproduced with {runs} × {ntree:,} trees"]
    selections = {}
    for name, data in real.items():
        for method in ("rfq", "brf"):
            prepared = as_in_the_paper(name, data)
            target = SOURCES[name].target
            selections[method, name] = forests(name, prepared, target, method)
        # A standard forest has RFQ's trees; the two differ only in how votes are read.
        selections["standard", name] = selections["rfq", name]
        panels = {f"{name}, {m.upper()}": selections[m, name] for m in ("rfq", "brf")}
        _save_panels(panels, folder / f"{name.lower()}.png")
    results = (
        {"Table 1": tables.table_1(real), "Table 2": tables.table_2(selections)} if real else {}
    )

    if "Simulation" in names:
        data, informative = make_two_class_sim(random_state=options["random_state"])
        found = forests("Simulation", data, "Class", "rfq")
        panels = {f"Simulation, {rule}": _under(found, rule) for rule in ("legacy", "published")}
        _save_panels(panels, folder / "simulation.png")
        results["Simulation"] = tables.truth_table(found, informative)

    for title, table in results.items():
        write_table(table, folder / f"{title.lower().replace(' ', '')}.csv")
        parts += [f"## {title}", tables.markdown(table)]
        if title == "Table 2":
            parts.append(
                "Our cells: mean threshold ± standard deviation over runs (fewest to most "
                "features kept). The standard forest shares RFQ's trees."
            )
    summary = "\n\n".join(parts) + "\n"
    write_atomically(folder / "summary.md", summary.encode())
    return summary


def _under(selection: Selection, rule: str) -> Selection:
    """The same forests, cut by another closed-form rule, for drawing."""
    return replace(
        selection,
        table=selection.table.assign(selected=selection.table[rule]),
        threshold=selection.thresholds[rule],
        settings=selection.settings | {"rule": rule},
    )
