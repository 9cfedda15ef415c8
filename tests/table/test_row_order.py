"""A row keeps its place, and its own identifier."""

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
