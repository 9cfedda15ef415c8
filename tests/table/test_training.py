import datetime as dt
import decimal

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.forest.fitted.r_fit import r_fit_of
from rfsrc_py.table import training
from rfsrc_py.table.formula import parse_formula
from rfsrc_py.table.frames import as_frame
from tests.helpers import choose, keeping, need

pytestmark = pytest.mark.usefixtures("few_stages")

RANK = np.arange(40) % 10
LABELS = np.where(RANK > 5, "hi", "lo")
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(RANK, "D")


def fit(column, **options):
    frame = pd.DataFrame({"x": column, "y": LABELS})
    return frame, rf.rfsrc("y ~ .", frame, ntree=15, nsplit=0, seed=1, **options)


NUMBER_LIKE = {
    "uint64": RANK.astype("uint64") + np.uint64(2**63),
    "beyond int32": RANK + 2**31,
    "R's integer NA": RANK - 2**31,
    "beyond float": RANK + 2**60,
    "Python ints": pd.Series([10**30 + int(k) for k in RANK], dtype=object),
    "Int64": pd.array(RANK, "Int64"),
    "Float32": pd.array(RANK / 2, "Float32"),
    "float16": RANK.astype("float16"),
    "object floats": pd.Series(RANK / 2, dtype=object),
    "Decimal": [decimal.Decimal(int(k)) for k in RANK],
    "sparse": pd.arrays.SparseArray(RANK),
    "bool": RANK > 5,
    "boolean": pd.array(RANK > 5, "boolean"),
    "datetime": DAYS,
    "datetime in seconds": DAYS.as_unit("s"),
    "zoned": DAYS.tz_localize("Asia/Tokyo"),
    "date": DAYS.date,
    "old date": [dt.date(1200 + k, 1, 1) for k in RANK],
    "period": DAYS.to_period("D"),
    "timedelta": DAYS - DAYS[0],
    "time": [dt.time(k) for k in RANK],
}
CATEGORY_LIKE = {
    "string": pd.array(RANK.astype(str), "string"),
    "ints": pd.Categorical(RANK),
    "bools": pd.Categorical(RANK > 5),
    "intervals": pd.cut(RANK, [-1, 2, 5, 9]),
    "dates": pd.Categorical(DAYS),
    "1 and '1'": pd.Categorical([1 if k > 5 else "1" for k in RANK], [1, "1"]),
    "NA": np.where(RANK > 5, "NA", "EU"),
    "odd text": pd.Series(["", "a\0b", "\ud800", "a\0c"], dtype=object)[
        RANK % 2 + 2 * (RANK > 5)
    ].reset_index(drop=True),
    "unused levels": pd.Categorical(LABELS, ["none", "lo", "hi"], ordered=True),
}


@pytest.mark.parametrize("name", NUMBER_LIKE | CATEGORY_LIKE)
def test_every_dtype_is_learnt_from_as_what_it_is(name):
    frame, forest = fit((NUMBER_LIKE | CATEGORY_LIKE)[name])
    assert (r_fit_of(forest).schema.predictors[0].kind == "category") == (name in CATEGORY_LIKE)
    assert forest.n == 40
    assert forest.predict(frame.iloc[::-3]).class_.tolist() == list(LABELS[::-3])


def test_arrow_backed_columns():
    pa = need("pyarrow")
    for values, kind in [
        (RANK, pa.int64()),
        (RANK > 5, pa.bool_()),
        (LABELS, pa.string()),
        (LABELS, pa.dictionary(pa.int8(), pa.string())),
        (DAYS, pa.timestamp("us", "UTC")),
    ]:
        frame, forest = fit(pd.arrays.ArrowExtensionArray(pa.array(values).cast(kind)))
        assert forest.predict(frame).class_.tolist() == list(LABELS)


def test_arrays_and_dicts_grow_the_trees_of_the_frame(data):
    expected = rf.rfsrc("y ~ .", data, ntree=5, seed=1).leaf_count
    for table, target in [(data.to_numpy(), 5), (data.to_dict("list"), "y")]:
        assert rf.rfsrc(target, table, ntree=5, seed=1).leaf_count.equals(expected)


FOREIGN_TABLES = {
    "arrow": lambda data: need("pyarrow").Table.from_pandas(data).replace_schema_metadata(),
    "polars": lambda data: need("polars").from_pandas(data),
    "lazy polars": lambda data: need("polars").from_pandas(data).lazy(),
}


@pytest.mark.filterwarnings("ignore:Columns that had too few missing values")
@pytest.mark.parametrize("library", FOREIGN_TABLES)
def test_a_foreign_table_gives_the_selection_and_the_scores_of_the_frame(library, data):
    data = data.assign(
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(data["count"], "D"),
        count=data["count"].astype("Int64").mask(data.index % 7 == 0),
        colour=data["colour"].mask(data.index % 9 == 0),
        flag=(data["b"] > 0).astype("boolean").mask(data.index % 11 == 0),
    )
    table = FOREIGN_TABLES[library](data)
    ours, expected = (keeping(list(data.columns.drop("y")), each) for each in (table, data))
    assert ours.table.equals(expected.table)
    assert (
        ours.fit(table).predict(table).predicted.equals(expected.fit(data).predict(data).predicted)
    )


@pytest.mark.parametrize("library", FOREIGN_TABLES)
def test_a_foreign_table_keeps_every_digit_of_whole_numbers_with_gaps(library):
    values = [2**53 + 1, None, 7]
    table = FOREIGN_TABLES[library](pd.DataFrame({"id": pd.array(values, "Int64")}))
    assert as_frame(table)["id"].tolist() == [2**53 + 1, pd.NA, 7]


def test_a_polars_series_can_be_the_target_and_the_weights(data):
    table = need("polars").from_pandas(data)
    ours = choose(table.drop("y"), table["y"], sample_weight=table["count"] + 1)
    assert ours.table.equals(choose(data, "y", sample_weight=data["count"] + 1).table)


def polars_frame(data, enums):
    polars = need("polars")
    kinds = {"colour": polars.Categorical} | {k: polars.Enum(v) for k, v in enums.items()}
    return polars.DataFrame(data.to_dict("list"), schema_overrides=kinds)


def test_polars_categoricals_grow_the_trees_of_their_text_and_enums_keep_their_order(data):
    assert list(data["colour"].unique()) != sorted(data["colour"].unique())
    ours = rf.rfsrc("y ~ .", polars_frame(data, {"size": list("SML")}), ntree=5, seed=1)
    data["size"] = pd.Categorical(data["size"], list("SML"), ordered=True)
    assert ours.predicted.equals(rf.rfsrc("y ~ .", data, ntree=5, seed=1).predicted)


@pytest.mark.parametrize(
    "column, message",
    [
        ([1, "two"] * 20, "'x' mixes kinds"),
        ([[1]] * 40, "'x' holds values of type list"),
        (RANK * 1j, "'x' holds values of type complex"),
        (np.where(RANK, 1, np.inf), "'x' has infinite"),
        (np.where(RANK, RANK + 2**62, -(2**62)), "'x' has integers that R"),
        ([None] * 40, "'x' is missing in every row"),
        (np.where(RANK > 5, np.nan, RANK), "removes the whole class 'hi'"),
    ],
)
def test_unusable_columns_are_named(column, message):
    with pytest.raises(rf.InputError, match=message):
        fit(column)


def test_any_column_name_comes_back_unchanged(data):
    names = ["a b", "a-b", "`);stop('x')#é", 7, ("t", 1), "Surv"]
    forest = rf.imbalanced(
        "Surv ~ .", data.set_axis(pd.Index(names, tupleize_cols=False), axis=1), ntree=5, seed=1
    )
    assert forest.xvar_names == list(rf.vimp(forest).index) == names[:5]
    assert list(rf.max_subtree(forest, engine="r").order.index) == names[:5]
    assert forest.leaf_count.equals(rf.imbalanced("y ~ .", data, ntree=5, seed=1).leaf_count)


@pytest.mark.parametrize(
    "formula, targets, predictors",
    [
        ("y ~ . - a", ["y"], ["a-b", "c`d", 3]),
        ("y~`a-b`+3+`c\\`d`", ["y"], ["a-b", 3, "c`d"]),
        ("a-b ~ a", ["a-b"], ["a"]),
        ("Surv(3, `a-b`) ~ . - y", [3, "a-b"], ["a", "c`d"]),
    ],
)
def test_formulas(formula, targets, predictors):
    frame = pd.DataFrame(columns=["y", "a", "a-b", "c`d", 3])
    assert parse_formula(formula, frame)[:2] == (targets, predictors)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("y ~ log(a)", "transformation"),
        ("y ~ a:b", "Cannot use"),
        ("y ~", "Cannot use"),
        ("y + a ~ b", "Cannot use"),
        ("y ~ color", "Did you mean 'colour'"),
        ("y ~ a + y", "cannot also be a predictor"),
        ("y ~ a - a", "no predictor"),
    ],
)
def test_formulas_that_are_refused(formula, message, data):
    with pytest.raises(rf.InputError, match=message):
        rf.rfsrc(formula, data)


@pytest.mark.parametrize("ids", [np.arange(300) + 1000, [f"c{i}" for i in range(300)]])
def test_an_identifier_gets_a_warning(ids, data):
    with pytest.warns(rf.RfsrcWarning, match="'customer'. If that is an identifier"):
        rf.rfsrc("y ~ .", data.assign(customer=ids), ntree=1)


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS", "MAX_LEVELS"])
def test_limits_are_enforced(limit, data, monkeypatch):
    monkeypatch.setattr(training, limit, 4)
    with pytest.raises(rf.InputError, match="the limit is 4"):
        rf.select(data, "y")
