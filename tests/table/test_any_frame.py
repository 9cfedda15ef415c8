import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfsrc_py as rf
from tests.frames import frames

pytestmark = pytest.mark.usefixtures("few_stages")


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
