import datetime as dt
import decimal
import json
import os
import uuid

import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.core import labels, storage

DAYS = pd.date_range("2024-03-29", periods=3, tz="Europe/Rome", name="when")


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 11, 2),
        pd.Index([3, 1, 3], dtype="uint8", name=7),
        pd.Index([0.5, np.nan, np.inf]),
        pd.Index(["a", None, 1, ("t", 2), b"x", dt.date(2020, 1, 2), decimal.Decimal("1.10")]),
        pd.Index([uuid.UUID(int=1), frozenset("a")]),
        pd.Index([1, None], dtype="Int64"),
        DAYS,
        DAYS - DAYS[0],
        pd.period_range("2024-01", periods=2, freq="M"),
        pd.interval_range(0, 2),
        pd.CategoricalIndex(["b", "a"], ["b", "a", "unused"], ordered=True),
        pd.MultiIndex.from_arrays([["x", "x", "y"], DAYS], names=["who", None]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_an_index_survives_json(index):
    saved = json.dumps(labels.index_to_json(index), allow_nan=False)
    pd.testing.assert_index_equal(labels.index_from_json(json.loads(saved)), index, exact=True)


def test_plain_json_never_pickles():
    with pytest.raises(rf.InputError, match="frozenset"):
        labels.to_json(frozenset())
    with pytest.raises(KeyError):
        labels.from_json(labels.to_json(frozenset(), pickled=True))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "kept").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="kept"):
        storage.write_atomically(path, b"new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]
