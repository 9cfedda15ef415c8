"""A row keeps its place, and its own identifier."""

import numpy as np
import pandas as pd

import rfsrc_py as rf
from tests.helpers import mixed_table, need


def test_a_lazy_join_is_scored_in_the_order_of_its_left_table(tmp_path):
    pl = need("polars")
    data = mixed_table(2000)[["a", "b", "y"]]
    scorer = rf.imbalanced("y ~ .", data, ntree=5, seed=1).scorer()
    whole = pl.from_pandas(data[["a", "b"]]).with_row_index("id")
    whole.drop("b").write_parquet(tmp_path / "left.parquet", row_group_size=100)
    lazy = pl.scan_parquet(tmp_path / "left.parquet").join(whole.drop("a").lazy(), "id", "left")
    with pl.Config(engine_affinity="streaming"):
        for _ in range(5):
            assert scorer.predict(lazy).predicted.equals(scorer.predict(data).predicted)


def test_parts_go_by_their_numbers(tmp_path):
    need("pyarrow")
    for part in range(12):
        pd.DataFrame({"id": [part], "x": 0.5}).to_parquet(tmp_path / f"part.{part}.parquet")
    assert list(rf.read_table(tmp_path, verbose=False)["id"]) == list(range(12))


def test_the_parts_of_a_folder_get_no_invented_identifiers(tmp_path, capsys):
    need("pyarrow")
    table = pd.DataFrame({"x": np.arange(6.0), "side": ["a", "b"] * 3})
    table = table.set_axis(pd.RangeIndex(101, 107, name="customer"))
    table.to_parquet(tmp_path / "parts", partition_cols=["side"])
    assert list(rf.read_table(tmp_path / "parts")) == ["x", "side"]
    assert "index 'customer' is left out" in capsys.readouterr().err
    table.to_parquet(tmp_path / "whole.parquet")
    assert list(rf.read_table(tmp_path / "whole.parquet")["customer"]) == list(table.index)
