"""A scorer as one SELECT, in the SQL that SQLite and PostgreSQL have in common."""

from collections.abc import Sequence

import numpy as np

from rfsrc_py.core.errors import InputError
from rfsrc_py.scorer.export.blueprint import Blueprint, fill_of
from rfsrc_py.scorer.link import FLOOR
from rfsrc_py.table.columns import Column

# PostgreSQL needs some 2 GB to plan a query with this many nodes, and allows 1,664 columns.
_MOST_NODES, _MOST_COLUMNS = 500_000, 1600
# Without this, an engine would repeat a subquery's expressions wherever its columns are used.
_AS_IT_STANDS = f"LIMIT {2**63 - 1} OFFSET 0"
_DOUBLE = "CAST({} AS DOUBLE PRECISION)"


def _quoted(text: object, quote: str) -> str:
    if "\0" in str(text):
        raise InputError(f"{text!r} has a NUL character, which SQL cannot hold.")
    return quote + str(text).replace(quote, 2 * quote) + quote


def _name(text: object) -> str:
    return _quoted(text, '"')


def _text(text: object) -> str:
    return _quoted(text, "'")


def _number(value: float) -> str:
    return f"({float(value)!r})" if value < 0 else repr(float(value))


def _exactly(value: float) -> str:
    """SQLite can misread a decimal by one bit, and R splits exactly at a training value. A whole
    number over a power of two has no such error."""
    above, below = float(value).as_integer_ratio()
    if below == 1 and abs(above) < 2**53:
        return f"{above}.0"
    exponent = (abs(above) & -abs(above)).bit_length() - below.bit_length()
    whole, sign = above >> max(exponent, 0), "*" if exponent > 0 else "/"
    steps = [62] * (abs(exponent) // 62) + [abs(exponent) % 62]
    return _DOUBLE.format(whole) + "".join(f"{sign}{2**step}" for step in steps)


def _sum(terms: Sequence[str]) -> str:
    """In nested halves, since SQLite limits an expression's depth to 1,000."""
    if len(terms) <= 8:
        return "\n+ ".join(terms)
    return f"({_sum(terms[: len(terms) // 2])})\n+ ({_sum(terms[len(terms) // 2 :])})"


def _is_moment(column: Column) -> bool:
    return "time" in column.kind


def _literal(column: Column, value: float) -> str:
    """Dates and times are compared as ISO text, which is all that the engines agree on."""
    if not _is_moment(column):
        return _exactly(value)
    day, clock = str(np.datetime64(round(value * 1e6), "us")).split("T")
    if column.kind == "time":
        return _text(clock if value >= 0 else "")
    return _text(f"{day} {clock}")


class _Query:
    def __init__(self, model: Blueprint) -> None:
        self.model = model
        self.walker = model.parts.walker
        self.predictors = model.schema.predictors

    def _source(self, i: int) -> tuple[str, str]:
        """A predictor's column, and the same as text."""
        source = f"t.{_name(self.predictors[i].name)}"
        return source, f"CAST({source} AS TEXT)"

    def _encoded(self, i: int) -> str:
        """A predictor as a number, a code or ISO text, and NULL where it is missing."""
        column, encoder = self.predictors[i], self.model.parts.encoders[i]
        source, as_text = self._source(i)
        if column.kind == "category":
            cases = "".join(
                f" WHEN {_text(text)} THEN {'NULL' if code < 0 else code}"
                for text, code in ({"": -1} | self.model.codes_by_text(i)).items()
            )
            return f"CASE COALESCE({as_text}, ''){cases} ELSE {int(column.typical)} END"
        if _is_moment(column):
            return f"NULLIF(REPLACE(REPLACE({as_text}, 'T', ' '), 'Z', ''), '')"
        number = _DOUBLE.format(f"{source} - ({column.origin})" if column.origin else source)
        may_be_boolean = set(self.walker.codings[i].grid) <= {0, column.stand_in}
        if may_be_boolean:  # which cannot be cast to a number
            cases = f"WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE {_DOUBLE.format(as_text)}"
            number = number if column.origin else f"CASE LOWER({as_text}) {cases} END"
        for gap in encoder.gap_numbers:
            number = f"NULLIF({number}, {_exactly(gap)})"
        return number

    def _is_unknown(self, i: int) -> str | None:
        """The test for a value that training did not have, if the column can have one."""
        column = self.predictors[i]
        has_learnt_gaps = column.stand_in is not None
        if not column.levels:
            return None if has_learnt_gaps else f"{self._encoded(i)} IS NULL"
        codes = {"": -1} | self.model.codes_by_text(i)
        known = [_text(text) for text, code in codes.items() if code >= 0 or has_learnt_gaps]
        return f"COALESCE({self._source(i)[1]}, '') NOT IN ({','.join(known)})"

    def offsets(self) -> dict[str, str]:
        """By its name, what each margin gains from the row's unknown values."""
        tests = {i: test for i in range(len(self.model.offsets)) if (test := self._is_unknown(i))}
        found = {}
        for k, offsets in enumerate(zip(*self.model.offsets) if tests else ()):
            cases = (f"CASE WHEN {tests[i]} THEN {_number(offsets[i])} ELSE 0 END" for i in tests)
            found[f"u{k}"] = _sum(list(map(_DOUBLE.format, cases)))
        return found

    def features(self) -> list[str]:
        found = []
        for i, column in enumerate(self.predictors):
            fill = (
                int(fill_of(column))
                if column.kind == "category"
                else _literal(column, fill_of(column))
            )
            found.append(f"COALESCE({self._encoded(i)}, {fill}) AS x{i}")
        if self.model.omits_rows:
            gaps = [
                f"CASE WHEN {self._encoded(i)} IS NULL THEN 1 ELSE 0 END" for i in range(len(found))
            ]
            found.append(f"{_sum(gaps)} AS gaps")
        return found

    def _conditions(self) -> dict[int, tuple[str, str]]:
        """For each split, the tests for going left and for going right."""
        found = {}
        for i, column in enumerate(self.predictors):
            splits = np.flatnonzero(~self.walker.is_leaf & (self.walker.columns == i))
            if column.kind != "category":
                for split, point in zip(splits, self.walker.points(splits, i)):
                    literal = _literal(column, float(point))
                    found[int(split)] = f"x{i} <= {literal}", f"x{i} > {literal}"
                continue
            for split, goes_right in zip(splits, self.model.goes_right(splits, i)):
                codes = ",".join(map(str, np.flatnonzero(~goes_right))) or "-1"
                found[int(split)] = f"x{i} IN ({codes})", f"x{i} NOT IN ({codes})"
        return found

    def sums(self) -> list[str]:
        walker, conditions = self.walker, self._conditions()
        lefts, sizes = walker.lefts, np.ones(len(walker.lefts))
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

        found, nodes = [], list(map(int, np.flatnonzero(walker.is_leaf)))
        for k in range(self.model.outputs):
            leaves = dict(zip(nodes, map(_number, map(float, self.model.leaf_values[:, k]))))
            total = _sum([_DOUBLE.format(case(int(root), leaves)) for root in walker.roots])
            total = f"CASE WHEN gaps = 0 THEN {total} END" if self.model.omits_rows else total
            found.append(f"{total} AS s{k}")
        return found

    def predictions(self, offsets: Sequence[str]) -> list[str]:
        """Each class's probability, the quantity or the risk, as ``Link`` has them."""
        link = self.model.parts.link
        ntree = len(self.walker.roots)
        scores = [f"s{k}" for k in range(self.model.outputs)]
        if link is None or link.kind == "forest":
            scores = [f"{score} / {ntree}" for score in scores]
        if link is None:
            return scores
        if link.kind == "forest" and link.function != "identity":
            scores = [f"LN({score} + {FLOOR})" for score in scores]
            scores = [f"({scores[1]} - {scores[0]})"] if len(scores) == 2 else scores
        margins = [
            f"({_number(link.slope)} * {score} + {_number(intercept)})"
            for score, intercept in zip(scores, link.intercepts)
        ]
        if offsets:
            margins = [f"({margin} + {offset})" for margin, offset in zip(margins, offsets)]
        if link.function != "logit":
            return margins if link.function == "identity" else [f"EXP{margins[0]}"]
        margins = ["0", *margins] if len(margins) == 1 else margins
        return [f"1 / ({_sum([f'EXP({other} - {own})' for other in margins])})" for own in margins]

    def outputs(self) -> dict[str, str]:
        model, names = self.model, self.model.class_names
        if model.parts.link and model.parts.link.bounds:
            low, high = map(_exactly, model.parts.link.bounds)
            cases = f"WHEN p0 < {low} THEN {low} WHEN p0 > {high} THEN {high}"
            return {"predicted": f"CASE {cases} ELSE p0 END"}
        if model.schema.family == "regr":
            return {"predicted": "p0"}
        if model.schema.family == "surv":
            # PostgreSQL refuses an exponential that would underflow.
            survival = "CASE WHEN p0 * {0} > 700 THEN 0 ELSE EXP(-p0 * {0}) END"
            return {"risk": "p0"} | {
                k: survival.format(_number(h)) for k, h in model.hazards.items()
            }
        if model.parts.cut:
            k, threshold = model.parts.cut.positive, _exactly(model.parts.cut.threshold)
            tests = {k: f"p{k} >= {threshold}", 1 - k: f"p{k} < {threshold}"}
        else:
            each = range(len(names))
            tests = {k: " AND ".join(f"p{k} >= p{j}" for j in each[k:]) for k in each}
        label = "".join(f" WHEN {test} THEN {_text(names[k])}" for k, test in tests.items())
        return {"predicted": f"CASE{label} END"} | {f"p({n})": f"p{k}" for k, n in enumerate(names)}


def to_sql(model: Blueprint, table: str | Sequence[str], carry: Sequence[object]) -> str:
    model.require_size(len(model.parts.walker.lefts) * model.outputs, _MOST_NODES, "SQL")
    if (width := len(model.parts.encoders) + len(carry)) > _MOST_COLUMNS:
        raise InputError(
            f"The query would have {width:,} columns, and the limit for SQL is {_MOST_COLUMNS:,}. "
            "Select fewer features, or export to ONNX."
        )
    query, carried = _Query(model), [f"c{k}" for k in range(len(carry))]
    outputs = query.outputs()
    for name in set(map(str, carry)) & set(outputs):
        raise InputError(f"The carried column {name!r} has the name of a column of predictions.")
    source = ".".join(map(_name, [table] if isinstance(table, str) else table)) + " AS t"
    offsets = query.offsets()
    given = [f"t.{_name(n)} AS {c}" for n, c in zip(carry, carried)]
    predictions = query.predictions(list(offsets))
    layers = {
        "encoded": given + query.features() + [f"{e} AS {n}" for n, e in offsets.items()],
        "summed": carried + list(offsets) + query.sums(),
        "scored": carried + [f"{each} AS p{k}" for k, each in enumerate(predictions)],
    }
    for alias, columns in layers.items():
        source = "(SELECT\n{}\nFROM {} {}) AS {}".format(
            ",\n".join(columns), source, _AS_IT_STANDS, alias
        )
    named = [*zip(carry, carried), *outputs.items()]
    return "SELECT\n{}\nFROM {}".format(",\n".join(f"{e} AS {_name(n)}" for n, e in named), source)
