import numpy as np
import pandas as pd

import rfsrc_py as rf
from rfsrc_py.diagnostics import diagnosis, neighbours
from rfsrc_py.table.training import prepare
from tests.helpers import mixed_table


def test_the_four_types_on_a_line():
    groups = {"safe": (6, 0), "borderline": (3, 3), "rare": (2, 4), "outlier": (1, 5)}
    rows = [
        (f"{kind}{j}", 100.0 * i + j / 10, j < rare)
        for i, (kind, (rare, common)) in enumerate([*groups.items(), ("far", (0, 30))])
        for j in range(rare + common)
    ]
    frame = pd.DataFrame(rows, columns=["name", "x", "y"]).set_index("name")
    found = rf.diagnose(frame, "y")
    assert found.example_types.tolist() == [name[:-1] for name in found.example_types.index]
    assert found.type_counts.to_dict() == {kind: rare for kind, (rare, _) in groups.items()}
    assert (found.minority, found.ir, found.doubly_imbalanced) == (True, 3.5, False)
    assert "IR ≥ 1.5" in str(found)
    assert "DA ≥ 100" in " ".join(str(found).split())


def test_distances_and_neighbours_match_the_definition():
    data = mixed_table(60)
    data.loc[::7, "a"] = data.loc[::5, "colour"] = None
    squared = np.zeros((60, 60))
    for name in data.columns[:-1]:
        if name in ("colour", "size"):
            share = (data["y"] == "yes").groupby(data[name]).transform("mean").to_numpy(float)
            gaps = 2 * np.subtract.outer(share, share) ** 2
        else:
            scaled = (data[name] / (4 * data[name].std(ddof=0))).to_numpy()
            gaps = np.subtract.outer(scaled, scaled) ** 2
        squared += np.nan_to_num(gaps, nan=1)
    np.fill_diagonal(squared, 0)
    space = neighbours.Space(prepare(data, ["y"], None, "na.impute").table)
    np.testing.assert_allclose(space.distances(np.arange(60)) ** 2, squared, atol=1e-10)

    nearest = space.nearest(np.arange(60), 5, np.random.default_rng(0))
    found = np.sort(np.take_along_axis(squared, nearest, 1))
    np.testing.assert_allclose(found, np.sort(squared)[:, 1:6])


def test_a_huge_table_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(diagnosis, "_MOST_PAIRS", 1)
    found = rf.diagnose(mixed_table(4000), "y")
    assert len(found.example_types) == 500
    assert "sample of 500" in str(found)
    assert found.doubly_imbalanced
    assert found.p_star == rf.p_star(4000, 5)


def test_a_notebook_shows_the_counts_and_keeps_a_label_as_text(data):
    found = rf.diagnose(data.replace("yes", "<b>"), "y")
    page = found._repr_html_()
    assert "The minority class is &lt;b&gt;" in page
    assert "<b>" not in page
    assert all(f"<td>{count}</td>" in page for count in found.type_counts)
