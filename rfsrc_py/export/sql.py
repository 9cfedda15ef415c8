"""A scorer as one SELECT."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rfsrc_py.core.choices import DialectName
from rfsrc_py.core.errors import InputError, listing, warn
from rfsrc_py.export.dialects import DIALECTS, Dialect, number
from rfsrc_py.export.plan import Export
from rfsrc_py.export.sql_features.kinds import feature_in_sql
from rfsrc_py.scoring.link import FLOOR
from rfsrc_py.scoring.model import Model

# PostgreSQL needs some 2 GB to plan a query with this many nodes, and allows 1,664 columns.
_MOST_NODES = 500_000
_MOST_COLUMNS = 1600


def _sum(terms: Sequence[str]) -> str:
    """In nested halves, since SQLite limits an expression's depth to 1,000."""
    if len(terms) <= 8:
        return "\n+ ".join(terms)
    return f"({_sum(terms[: len(terms) // 2])})\n+ ({_sum(terms[len(terms) // 2 :])})"


def _one_if(test: str, value: object = 1) -> str:
    return f"CASE WHEN {test} THEN {value} ELSE 0 END"


class _Query:
    def __init__(self, export: Export, dialect: Dialect) -> None:
        self.export = export
        self.sql = dialect
        self.walker = export.model.walker
        self.features = [
            feature_in_sql(export, i, dialect) for i in range(len(export.model.encoders))
        ]

    def values(self) -> dict[str, str]:
        """With ``faults``, the number of cells that cannot be read."""
        tests = filter(None, (feature.is_unreadable() for feature in self.features))
        faults = _sum(list(map(_one_if, tests))) or "0"
        return {f"v{f.i}": f.value() for f in self.features} | {"faults": faults}

    def tested(self) -> dict[str, str]:
        """With ``faults`` again, which now counts missing values if their rows get no score."""
        missing = [_one_if(f"v{f.i} IS NULL") for f in self.features if self.export.omits_rows]
        unclear = [_one_if(test) for f in self.features if (test := f.is_unclear())]
        faults = _sum(["faults", *missing, *unclear])
        return {f"x{f.i}": f.tested() for f in self.features} | {"faults": faults}

    def offsets(self) -> dict[str, str]:
        """By its name, what each margin gains from the row's unknown values."""
        tests = {f.i: test for f in self.features if (test := f.is_unknown())}
        found = {}
        for k, offsets in enumerate(zip(*self.export.offsets) if tests else ()):
            cases = (_one_if(test, number(offsets[i])) for i, test in tests.items())
            found[f"u{k}"] = _sum(list(map(self.sql.as_double, cases)))
        return found

    def _conditions(self) -> dict[int, tuple[str, str]]:
        """For each split, the tests for going left and for going right."""
        found: dict[int, tuple[str, str]] = {}
        for feature in self.features:
            found |= zip(map(int, feature.splits), feature.conditions())
        return found

    def sums(self) -> dict[str, str]:
        """Expressions that add up the trees, each tree being one nested CASE."""
        walker = self.walker
        conditions = self._conditions()
        lefts = walker.lefts
        sizes = np.ones(len(walker.lefts))
        for splits in reversed(walker.splits_by_depth()):
            sizes[splits] = sizes[lefts[splits]] + sizes[lefts[splits] + 1]

        def case(node: int, leaves: dict[int, str]) -> str:
            """The smaller side is nested, so that the nesting stays shallow however deep the
            tree."""
            whens = []
            while node in conditions:
                left = int(lefts[node])
                side = int(sizes[left + 1] < sizes[left])
                whens.append(f"WHEN {conditions[node][side]} THEN {case(left + side, leaves)} ")
                node = left + 1 - side
            return f"CASE {''.join(whens)}ELSE {leaves[node]} END" if whens else leaves[node]

        found = {}
        nodes = list(map(int, np.flatnonzero(walker.is_leaf)))
        for k in range(self.export.outputs):
            leaves = dict(zip(nodes, map(number, map(float, self.export.leaf_values[:, k]))))
            total = _sum([self.sql.as_double(case(int(root), leaves)) for root in walker.roots])
            found[f"s{k}"] = total
        return found

    def predictions(self, offsets: Sequence[str]) -> list[str]:
        """Each class's probability, the quantity or the risk, as ``Link`` has them."""
        link = self.export.model.link
        ntree = len(self.walker.roots)
        scores = [f"s{k}" for k in range(self.export.outputs)]
        if link is None or link.kind == "forest":
            scores = [f"{score} / {ntree}" for score in scores]
        if link is None:
            return scores
        if link.kind == "forest" and link.function != "identity":
            scores = [f"LN({score} + {number(FLOOR)})" for score in scores]
            scores = [f"({scores[1]} - {scores[0]})"] if len(scores) == 2 else scores
        margins = [
            f"({number(link.slope)} * {score} + {number(intercept)})"
            for score, intercept in zip(scores, link.intercepts)
        ]
        if offsets:
            margins = [f"({margin} + {offset})" for margin, offset in zip(margins, offsets)]
        if link.function != "logit":
            return margins if link.function == "identity" else [f"EXP{margins[0]}"]
        margins = ["0", *margins] if len(margins) == 1 else margins
        return [f"1 / ({_sum([f'EXP({other} - {own})' for other in margins])})" for own in margins]

    def outputs(self) -> dict[str, str]:
        """An expression for each column of ``predict``, by that column's name."""
        export = self.export
        names = export.class_names
        if export.model.link and export.model.link.bounds:
            low, high = map(self.sql.exactly, export.model.link.bounds)
            cases = f"WHEN p0 < {low} THEN {low} WHEN p0 > {high} THEN {high}"
            return {"predicted": f"CASE {cases} ELSE p0 END"}
        if not names:
            # PostgreSQL refuses an exponential that would underflow.
            survival = "CASE WHEN p0 * {0} > 700 THEN 0 ELSE EXP(-p0 * {0}) END"
            return {export.model.target.words.prediction: "p0"} | {
                k: survival.format(number(h)) for k, h in export.hazards.items()
            }
        if export.model.cut:
            k = export.model.cut.positive
            threshold = self.sql.exactly(export.model.cut.threshold)
            tests = {k: f"p{k} >= {threshold}", 1 - k: f"p{k} < {threshold}"}
        else:
            each = range(len(names))
            tests = {k: " AND ".join(f"p{k} >= p{j}" for j in each[k:]) for k in each}
        label = "".join(f" WHEN {test} THEN {self.sql.text(names[k])}" for k, test in tests.items())
        return {"predicted": f"CASE{label} END"} | {f"p({n})": f"p{k}" for k, n in enumerate(names)}


def _warn_of_long_names(names: Iterable[object], longest: int | None) -> None:
    if longest and (long := [name for name in names if len(str(name).encode()) > longest]):
        warn(
            f"PostgreSQL cuts a name to {longest} bytes, so it will shorten the columns "
            f"{listing(long, 3)}, perhaps to the same name. Their order stays."
        )


def _select(columns: Iterable[tuple[str, str]], source: str) -> str:
    listed = [name if name == value else f"{value} AS {name}" for name, value in columns]
    if len(listed) > _MOST_COLUMNS:
        raise InputError(
            f"The query would have {len(listed):,} columns, and the limit for SQL is "
            f"{_MOST_COLUMNS:,}. Select fewer features, or export to ONNX."
        )
    return "SELECT\n{}\nFROM {}".format(",\n".join(listed), source)


def to_sql(
    model: Model,
    times: ArrayLike | None,
    table: str | Sequence[str],
    carry: Sequence[object],
    engine: DialectName | None,
) -> str:
    """The query: layers that read, encode, sum and score the rows, each from the one before."""
    export = Export.of(model, times)
    dialect = DIALECTS[engine]
    export.require_size(len(model.walker.lefts) * export.outputs, _MOST_NODES, "SQL")
    query = _Query(export, dialect)
    outputs = query.outputs()
    for name in set(map(str, carry)) & set(outputs):
        raise InputError(f"The carried column {name!r} has the name of a column of predictions.")
    _warn_of_long_names([*carry, *outputs], dialect.longest_name)

    given = {f"c{k}": f"t.{dialect.name(name)}" for k, name in enumerate(carry)}
    carried = {name: name for name in given}
    offsets = query.offsets()
    predictions = enumerate(query.predictions(list(offsets)))
    layers = {
        "given": given | {name: each for f in query.features for name, each in f.read().items()},
        "parsed": carried | {k: each for f in query.features for k, each in f.parsed().items()},
        "valued": carried | query.values(),
        "encoded": carried | query.tested() | offsets,
        "summed": carried | {name: name for name in [*offsets, "faults"]} | query.sums(),
        "scored": carried | {f"p{k}": f"CASE WHEN faults = 0 THEN {p} END" for k, p in predictions},
    }
    source = ".".join(map(dialect.name, [table] if isinstance(table, str) else table)) + " AS t"
    for alias, columns in layers.items():
        source = f"({_select(columns.items(), source)}{dialect.fence}) AS {alias}"
    named = [*zip(carry, carried), *outputs.items()]
    return _select(((dialect.name(name), value) for name, value in named), source)
