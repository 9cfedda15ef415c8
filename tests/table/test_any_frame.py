import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfsrc_py as rf

VALUES = {
    "float64": st.floats(allow_infinity=False),
    "Float32": st.floats(width=32, allow_nan=False),
    "Int64": st.integers(-(2**63), 2**63 - 1),
    "UInt8": st.integers(0, 3),
    "boolean": st.booleans(),
    "string": st.sampled_from(["NA", "", "a", "A", "é", "<NA>", "(missing)"]),
    "category": st.sampled_from([1, 2, 30]),
    "object": st.text(max_size=2) | st.just(1.5),
    "datetime64[ns]": st.datetimes(pd.Timestamp(1900, 1, 1), pd.Timestamp(2100, 1, 1)),
    "timedelta64[ns]": st.timedeltas(pd.Timedelta(0), pd.Timedelta(days=9)),
}
NAMES = st.text(max_size=4) | st.integers(0, 3) | st.sampled_from(["y.", "NA", "...", "a`b", "."])


@st.composite
def frames(draw):
    n, columns = draw(st.integers(6, 16)), {}
    for name in draw(st.lists(NAMES, min_size=1, max_size=4, unique=True)):
        dtype = draw(st.sampled_from(list(VALUES)))
        cells = pd.Series(draw(st.lists(VALUES[dtype], min_size=n, max_size=n)), dtype=dtype)
        columns[name] = cells.mask(np.isin(range(n), draw(st.lists(st.integers(0, n), max_size=2))))
    labels = draw(st.sampled_from([(0, 1), (False, True), ("NA", ""), (2.5, -1.0)]))
    frame = pd.DataFrame(columns | {"target": [labels[i % 3 == 0] for i in range(n)]})
    return frame.set_axis(draw(st.lists(st.integers(0, 9), min_size=n, max_size=n)))


@pytest.mark.filterwarnings("ignore::rfsrc_py.RfsrcWarning")
@settings(max_examples=120)
@given(
    frames(),
    st.sampled_from(["na.omit", "na.impute", "na.separate"]),
    st.sampled_from(["rfq", "brf"]),
)
def test_one_row_out_for_each_row_in_or_a_named_error(frame, na_action, method):
    try:
        forest = rf.imbalanced(
            "target", frame[1:], ntree=4, method=method, na_action=na_action, seed=1
        )
        prediction = forest.predict(frame)
    except rf.InputError as error:
        assert re.search("|".join(re.escape(repr(name)) for name in frame), str(error))
        return
    assert forest.predicted_oob.index.equals(frame.index[1:])
    assert prediction.class_.index.equals(frame.index)
    expected = frame.notna().all(axis=1) | (na_action != "na.omit")
    assert prediction.class_.notna().tolist() == expected.tolist()
    assert set(prediction.class_.dropna()) <= set(frame["target"])
    np.testing.assert_allclose(prediction.predicted[expected].sum(axis=1), 1)


@pytest.mark.filterwarnings("ignore::rfsrc_py.RfsrcWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=20)
@given(
    frames(),
    st.sampled_from(["two classes", "three classes", "quantity", "survival"]),
    st.sampled_from(["na.omit", "na.impute", "na.separate"]),
    st.sets(st.sampled_from(["groups", "sample_weight", "min_features"])),
)
def test_select_gives_a_result_or_a_named_error(frame, kind, na_action, extras):
    row = np.arange(len(frame))
    targets = {"two classes": frame["target"], "three classes": row % 3}
    frame = frame.assign(target=targets.get(kind, 1.5**row))
    options = {"groups": row % 7, "sample_weight": 2.0**row, "min_features": 1}
    options = {name: options[name] for name in extras}
    options |= {"event": row % 4 > 0} if kind == "survival" else {}
    try:
        found = rf.select(
            frame, "target", na_action=na_action, nodesize=1, random_state=0, **options
        )
    except rf.InputError as error:
        assert re.search(
            "|".join([*(re.escape(repr(name)) for name in frame), "groups|stump"]), str(error)
        )
        return
    assert set(found.reasons.index) == set(frame) - {"target"}
    assert len(found.selected) >= options.get("min_features", 0)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
