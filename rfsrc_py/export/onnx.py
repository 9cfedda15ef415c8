"""A scorer as an ONNX graph.

ONNX's own tree ensembles give single precision, and have no sets of categories in the versions that
every runtime loads. So the graph walks the trees with table look-ups, in double precision.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper

from rfsrc_py import __version__
from rfsrc_py.core.errors import InputError
from rfsrc_py.export.plan import Export, fill_of
from rfsrc_py.scoring.link import FLOOR
from rfsrc_py.scoring.model import Model
from rfsrc_py.table.features.category import Category
from rfsrc_py.table.features.spellings import GAP, UNSEEN

_MOST_NODES = 20_000_000  # with their categories, which fill most of the 2 GB that a file may have
# Old and new runtimes both load these versions.
_IR_VERSION = 8
_OPSETS = {"": 17, "ai.onnx.ml": 2}


class _Graph:
    """``graph.Add(a, b)`` adds that operator, and returns its output's name. An argument that is
    not such a name is a constant."""

    def __init__(self, taken: list[str]) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []
        self._names = (name for k in itertools.count() if (name := f"step {k}") not in taken)

    def constant(self, value: ArrayLike) -> str:
        self.constants.append(numpy_helper.from_array(np.asarray(value), name := next(self._names)))
        return name

    def __getattr__(self, operator: str) -> Any:
        def add(*inputs: Any, output: str | None = None, **attributes: Any) -> str:
            names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
            output = output or next(self._names)
            self.nodes.append(helper.make_node(operator, names, [output], **attributes))
            return output

        return add


def _encoded(g: _Graph, export: Export, i: int) -> tuple[str, str, str]:
    """A predictor as a column of numbers or codes, where it was missing, and a column that is 1
    where its value is one that training did not have."""
    column = export.model.features[i]
    values = str(column.name)
    if isinstance(column, Category):
        spellings = column.spellings
        codes = dict.fromkeys(spellings.gap_words(), GAP) | spellings.by_text()
        table = {"keys_strings": list(codes), "values_int64s": list(codes.values())}
        values = g.LabelEncoder(values, domain="ai.onnx.ml", default_int64=UNSEEN, **table)
        is_missing = g.Equal(values, GAP)
        is_unknown = g.And(g.Less(values, 0), g.Not(is_missing))
        values = g.Where(is_unknown, column.typical, g.Cast(values, to=TensorProto.DOUBLE))
    else:
        given = values = g.Sub(values, float(column.origin))
        for value, meant in column.recodings.items():
            values = g.Where(g.Equal(given, float(value)), meant, values)
        # Runtimes lack IsNaN for doubles. A NaN is the one value that is not at least itself.
        is_missing = g.Not(g.GreaterOrEqual(values, values))
        is_unknown = g.And(is_missing, False)
    if column.stand_in is None:
        is_unknown = g.Or(is_unknown, is_missing)
    unknown = g.Unsqueeze(g.Cast(is_unknown, to=TensorProto.DOUBLE), [1])
    return g.Unsqueeze(g.Where(is_missing, fill_of(column), values), [1]), is_missing, unknown


def _sums(g: _Graph, export: Export, features: str) -> str:
    """Rows by outputs. Each node has a run of ``children``: one for each code of a category, or two
    for a number. A leaf's are itself."""
    walker = export.model.walker
    predictors = export.schema.predictors
    lefts = walker.lefts
    columns = walker.columns
    is_split = ~walker.is_leaf
    is_category = np.array([c.kind == "category" for c in predictors])[columns] & is_split
    counts = np.where(is_category, np.array([len(c.r_levels) for c in predictors])[columns], 2)
    export.require_size(len(lefts) * export.outputs + counts.sum() // 4, _MOST_NODES, "ONNX")
    firsts = np.cumsum(counts) - counts
    points = np.full(len(lefts), np.inf)
    children = np.repeat(lefts, counts)
    for i, column in enumerate(predictors):
        splits = np.flatnonzero(is_split & (columns == i))
        if column.kind == "category":
            goes_right = export.goes_right(splits, i)
            children[firsts[splits, None] + np.arange(goes_right.shape[1])] += goes_right
        else:
            points[splits] = walker.points(splits, i)
            children[firsts[splits] + 1] += 1
    tables = columns, points, is_category, firsts, children
    column_at, point_at, is_category_at, first_at, child = map(g.constant, tables)
    shape = g.Concat(g.Shape(features, end=1), [len(walker.roots)], axis=0)
    at = g.Expand(walker.roots, shape)
    for _ in walker.splits_by_depth():
        values = g.GatherElements(features, g.Gather(column_at, at), axis=1)
        is_above = g.Cast(g.Greater(values, g.Gather(point_at, at)), to=TensorProto.DOUBLE)
        way = g.Cast(g.Where(g.Gather(is_category_at, at), values, is_above), to=TensorProto.INT64)
        at = g.Gather(child, g.Add(g.Gather(first_at, at), way))
    leaves = np.zeros((len(lefts), export.outputs))
    leaves[walker.is_leaf] = export.leaf_values
    return str(g.ReduceSum(g.Gather(leaves, at), [1], keepdims=0))


def _predictions(g: _Graph, export: Export, scores: str, unknown: Sequence[str]) -> str:
    """Each class's probability, the quantity or the risk, as ``Link`` has them."""
    link = export.model.link
    if link is None or link.kind == "forest":
        scores = g.Div(scores, float(len(export.model.walker.roots)))
    if link is None:
        return scores
    if link.kind == "forest" and link.function != "identity":
        scores = g.Log(g.Add(scores, FLOOR))
        if export.outputs == 2:
            scores = g.Sub(g.Gather(scores, [1], axis=1), g.Gather(scores, [0], axis=1))
    margins = g.Add(g.Mul(scores, link.slope), link.intercepts)
    if export.offsets:
        margins = g.Add(margins, g.MatMul(g.Concat(*unknown, axis=1), export.offsets))
    if link.function != "logit":
        predicted = margins if link.function == "identity" else g.Exp(margins)
        if link.bounds:
            predicted = g.Min(g.Max(predicted, link.bounds[0]), link.bounds[1])
        return str(predicted)
    margins = g.Mul(margins, [0.0, 1.0]) if len(link.intercepts) == 1 else margins
    return str(g.Softmax(margins, axis=1))


def _outputs(g: _Graph, export: Export, predicted: str, is_omitted: str | None) -> dict[str, str]:
    """The graph's value for each column of ``predict``, by that column's name."""
    if is_omitted:
        predicted = g.Where(g.Unsqueeze(is_omitted, [1]), np.nan, predicted)
    names = export.class_names
    each = [g.Gather(predicted, k, axis=1) for k in range(max(len(names), 1))]
    if not names:
        survival = {k: g.Exp(g.Mul(each[0], -h)) for k, h in export.hazards.items()}
        return {export.model.target.words.prediction: each[0]} | survival
    if cut := export.model.cut:
        is_flagged = g.GreaterOrEqual(each[cut.positive], cut.threshold)
        codes = g.Where(is_flagged, cut.positive, 1 - cut.positive)
    else:
        codes = g.ArgMax(predicted, axis=1, keepdims=0)
    codes = g.Where(is_omitted, len(names), codes) if is_omitted else codes
    labels = g.Gather(np.array([*names, ""], dtype=object), codes)
    return {"predicted": labels} | {f"p({name})": chance for name, chance in zip(names, each)}


def _described(name: str, is_text: bool) -> onnx.ValueInfoProto:
    kind = TensorProto.STRING if is_text else TensorProto.DOUBLE
    return helper.make_tensor_value_info(name, kind, ["rows"])


def to_onnx(model: Model, times: ArrayLike | None) -> bytes:
    export = Export.of(model, times)
    predictors = export.schema.predictors
    g = _Graph(names := [str(column.name) for column in predictors])
    features, missing, unknown = zip(*(_encoded(g, export, i) for i in range(len(predictors))))
    is_omitted = missing[0] if export.omits_rows else None
    for is_missing in missing[1:] if export.omits_rows else ():
        is_omitted = g.Or(is_omitted, is_missing)
    predicted = _predictions(g, export, _sums(g, export, g.Concat(*features, axis=1)), unknown)
    outputs = {}
    for name, value in _outputs(g, export, predicted, is_omitted).items():
        is_label = name == "predicted" and bool(export.class_names)
        while name in names:  # a graph's inputs and outputs share their names
            name += "_"
        outputs[g.Identity(value, output=name)] = is_label
    if "" in names or len(set(names)) < len(names):
        raise InputError(
            "ONNX needs every feature to have a name of its own, as text. Rename them."
        )
    inputs = [_described(name, c.kind == "category") for name, c in zip(names, predictors)]
    described = list(itertools.starmap(_described, outputs.items()))
    graph = helper.make_graph(g.nodes, "scorer", inputs, described, g.constants)
    proto = helper.make_model(
        graph,
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid(*pair) for pair in _OPSETS.items()],
        producer_name="rfsrc_py",
        producer_version=__version__,
    )
    return bytes(proto.SerializeToString())
