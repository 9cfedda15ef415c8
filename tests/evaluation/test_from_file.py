import numpy as np
import pytest

import rfsrc_py as rf
from tests.helpers import keeping, normals

pytestmark = pytest.mark.usefixtures("few_stages")


@pytest.fixture
def regions(tmp_path):
    """A file in which NA is North America, and its model."""
    table, rng = normals(400, 2)
    drive = table["x0"] + rng.normal(size=400)
    table["y"] = np.array(["NA", "EU", "AS"])[np.digitize(drive, [0, 1.3])]
    table.to_csv(path := tmp_path / "rows.csv", index=False)
    data = rf.read_table(path, target="y", verbose=False)
    return path, keeping(["x0", "x1"], data, positive="AS").fit(data)


def test_a_class_spelt_na_is_an_outcome(regions):
    path, model = regions
    assert model.evaluate(path).n_with_outcome == 400


def test_lines_of_bare_commas_are_no_rows(regions):
    path, model = regions
    path.write_text(path.read_text() + ",,\n" * 60)
    assert model.evaluate(path).n == 400
