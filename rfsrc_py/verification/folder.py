"""The folder of ``verify --export``, in which R alone repeats a ranking forest."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.errors import counted
from rfsrc_py.core.text import printable
from rfsrc_py.files.writer import escaped_formula, write_table
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.arguments import SMALL_ROWS
from rfsrc_py.selection.data import SelectionData
from rfsrc_py.selection.output import methods
from rfsrc_py.selection.output.replay import EXPORTED_TABLE, reference_options, rows_file
from rfsrc_py.table.encoded import RColumn
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.r_names import level_names

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed, and beside it in a checkout.
R_SCRIPTS = _PACKAGE / "r_scripts"
if not R_SCRIPTS.is_dir():
    R_SCRIPTS = _PACKAGE.parent / "r_scripts"
_SCRIPTS = "reference.R", "minimal_depth.R", "comparing.R", "tables.R"
_RESULTS_FILE = "results.csv"
_SETTINGS_FILE = "settings.csv"
_SHORT_DIGITS = 15  # as many as tables.R reads exactly


def _decimal(value: float) -> str:
    """As short as it can be, or else with the 17 digits that leave R no room to err."""
    if math.isnan(value):
        return ""
    text = repr(value).removesuffix(".0")
    is_short = "e" not in text and len(text.replace(".", "").lstrip("-0")) <= _SHORT_DIGITS
    return text if is_short else f"{value:.17g}"


def _cells(coded: RColumn, values: Floats) -> list[str]:
    """Empty where a value is NaN."""
    distinct, places = np.unique(values, return_inverse=True)
    texts = list(map(_decimal, distinct.tolist()))
    if coded.levels is not None:
        texts = [text and coded.levels[int(text)] for text in texts]
    return [texts[place] for place in places]


def _as_written(coded: RColumn) -> RColumn:
    """With labels that R reads back as they are, and still tells apart."""
    if coded.levels is None:
        return coded
    return replace(coded, levels=level_names(escaped_formula(printable(k)) for k in coded.levels))


def _type_of(column: Column, coded: RColumn) -> str:
    if coded.levels is not None:
        return "ordered category" if coded.ordered else "category"
    return "number" if column.kind in ("number", "category") else f"{column.kind} in seconds"


def _write_rows(dataset: Dataset, folder: Path) -> None:
    """The table, and the two files that say how R is to encode it."""
    columns = [*dataset.schema.targets, *dataset.schema.predictors]
    cells = []
    descriptions = []
    levels = []
    for i, coded in enumerate(map(_as_written, dataset.table.targets + dataset.table.predictors)):
        column = columns[i]
        name = printable(column.name)
        unit = 1.0 if i else dataset.target.unit
        values = np.where(column.missing_in(coded.values), np.nan, coded.values)
        cells.append(_cells(coded, values * unit))
        [missing_as] = _cells(coded, np.array([column.stand_in], float))
        codes = "; ".join(f"code {_decimal(code)} as {to:g}" for code, to in column.special)
        kind = _type_of(column, coded)
        descriptions.append((i + 1, name, kind, missing_as, _decimal(unit), codes))
        levels += [(i + 1, name, level) for level in coded.levels or ()]
    header = ["column", "name", "type", "missing_as", "unit", "special"]
    described = pd.DataFrame(descriptions, columns=header)
    table = pd.DataFrame(dict(enumerate(cells))).set_axis(list(described["name"]), axis=1)
    write_table(table, folder / EXPORTED_TABLE)
    write_table(described, folder / "columns.csv")
    write_table(pd.DataFrame(levels, columns=["column", "name", "level"]), folder / "levels.csv")


def our_results(s: SelectionData, dataset: Dataset) -> list[tuple[str, float]]:
    """By name, in the order in which reference.R has its own."""
    depth = dict(s.table["depth"].items())
    return [
        ("psi", s.psi),
        ("p*", s.p_star),
        *((f"{rule} threshold", value) for rule, value in s.thresholds.items()),
        *((f"depth of {printable(name)}", depth[name]) for name in dataset.names),
    ]


def forest_in_words(s: SelectionData) -> str:
    """So that the default rule's small forest is not taken for the paper's."""
    settings = s.settings
    forest = f"The forest has {counted(s.ntree, 'tree')} by the {settings['method']} method"
    seed = f"with the seed {settings['random_state']}"
    if "ranking_rows" not in settings:
        return f"{forest}, on every row, {seed}."
    return (
        f"{forest}, on a sample of at most {settings['ranking_rows']:,} rows, {seed}. Its "
        "thresholds are not those of a fixed rule, whose forest has every row and 500 trees."
    )


def _readme(s: SelectionData) -> str:
    template = (R_SCRIPTS / "exported.md").read_text(encoding="utf-8")
    return template.format(
        command=f"Rscript reference.R {EXPORTED_TABLE} --settings {_SETTINGS_FILE}",
        forest=forest_in_words(s),
        references="\n".join(f"- {work}" for work in methods.references(s)),
        **s.versions,
    )


def write_folder(s: SelectionData, dataset: Dataset, folder: Path) -> None:
    _write_rows(dataset, folder)
    # One folder serves the reports of both a sampled and a whole ranking forest.
    sizes: list[int | None] = [s.settings.get("ranking_rows", SMALL_ROWS)]
    if "sample_weight" in s.settings:  # then a forest of every row has repeats, and needs its list
        sizes.append(None)
    for size in sizes:
        np.savetxt(folder / rows_file(size), dataset.for_ranking(size) + 1, fmt="%d")
    results = [(name, _decimal(float(value))) for name, value in our_results(s, dataset)]
    write_table(pd.DataFrame(results, columns=["name", "value"]), folder / _RESULTS_FILE)
    options = reference_options(s) | {"compare": _RESULTS_FILE}
    write_table(pd.DataFrame(options.items(), columns=["option", "value"]), folder / _SETTINGS_FILE)
    for script in _SCRIPTS:
        shutil.copyfile(R_SCRIPTS / script, folder / script)
    (folder / "README.md").write_text(_readme(s), encoding="utf-8")
