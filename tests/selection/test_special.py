import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from benchmarks import engines
from rfsrc_py.cli.main import main
from rfsrc_py.selection.checks.codes import likely_codes
from tests.helpers import choose, keeping, normals

pytestmark = pytest.mark.usefixtures("few_stages")

CODES = {"months": [-7, -8, -9]}


def loans(n=3000):
    """The risk falls with the months since a late payment. It is lowest at -7, for never late,
    highest at -8, and low for a gap. -9 is in three rows."""
    table, rng = normals(n, 1)
    kind = rng.choice(4, n, p=[0.6, 0.28, 0.06, 0.06])
    months = rng.integers(0, 84, n)
    table["months"] = np.choose(kind, [months, -7, -8, np.nan])
    table.loc[:2, "months"] = -9
    drive = np.choose(kind, [0.5 - months / 30, -3, 2.5, -2.5]) + table["x0"] / 2
    return table.assign(y=drive + rng.logistic(size=n) > 0)


def chances(model, months):
    return model.predict([{"x0": 0, "months": m} for m in months]).predicted[True].to_numpy()


@pytest.fixture(scope="module")
def fitted():
    data = loans()
    result = keeping(["x0", "months"], data, decreasing="months", special=CODES)
    return data, result, result.fit(data)


def test_each_code_and_the_gaps_have_a_risk_outside_the_direction(fitted):
    *_, model = fitted
    never, worst, gap, recent = chances(model, [-7, -8, None, 0])
    assert never < 0.1
    assert gap < 0.2
    assert 0.5 < recent < 0.75
    assert worst > 0.8
    # Nor is a new value below all the others taken for a code.
    assert np.all(np.diff(chances(model, [-1e9, -7.5, *range(-6, 100)])) <= 0)


def test_a_code_of_few_rows_counts_as_missing(fitted):
    assert np.ptp(chances(fitted[-1], [-9, None])) == 0


def test_gaps_are_outside_a_direction_without_any_code():
    data = loans().query("not months < 0")
    gap, recent = chances(keeping(["months"], data, decreasing="months").fit(data), [None, 0])
    assert gap < 0.2 < 0.5 < recent


@pytest.mark.parametrize("engine", engines.available().values())
def test_exports_have_the_codes(fitted, engine):
    *_, model = fitted
    months = [-7, -8, -9, None, -6, 0, 40]
    found = engine(model, pd.DataFrame({"x0": 0.0, "months": months}), None)["p(True)"]
    assert found.to_numpy(float) == pytest.approx(chances(model, months), abs=1e-12)


def test_saved_files_have_them(fitted, tmp_path):
    data, result, model = fitted
    result.save(tmp_path / "selection.json")
    model.save(tmp_path / "model")
    assert rf.Selection.load(tmp_path / "selection.json").settings["special"] == CODES
    assert (
        rf.Scorer.load(tmp_path / "model")
        .predict(data)
        .predicted.equals(model.predict(data).predicted)
    )


def test_the_commands_take_them_and_name_them_in_reasons(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    loans(900).to_csv("loans.csv", index=False)
    given = "loans.csv --target y --special months=-7 --special months=-8,-9 --ntree 8"
    main(f"select {given} --rule standard --keep months --model m --report r.html".split())
    assert "outside their columns' order: -7, -8, -9 in 'months'" in " ".join(
        capsys.readouterr().out.split()
    )
    assert main(f"verify {given}".split()) == 0
    main("predict m loans.csv --reasons 1".split())
    assert "months is -7, which lowers the odds" in capsys.readouterr().out


def test_a_date_can_be_a_code():
    data = loans(1500).query("months >= 0 or months == -7")
    days = np.datetime64("2020-01-01") + data["months"].to_numpy(int) * 30
    data["months"] = np.where(data["months"] < 0, np.datetime64("1900-01-01"), days)
    result = keeping(["months"], data, decreasing="months", special={"months": "1900-01-01"})
    model = result.fit(data)
    dates = ["1900-01-01", "1900-01-02"]
    never, early = chances(model, dates)
    assert never < 0.1 < 0.5 < early
    in_sql = engines.in_sqlite(model, pd.DataFrame({"months": dates}), None)["p(True)"]
    assert list(in_sql) == pytest.approx([never, early])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"special": [-7]}, "special takes the codes of each column"),
        ({"special": {"month": -7}}, "special names 'month', which is not a predictor"),
        ({"special": {"months": "never"}}, "'months' .* such as 'never'"),
        ({"special": {"shop": "a"}}, "special names 'shop', which holds categories"),
        ({"special": CODES, "na_values": -7}, "code of 'months' cannot be a missing value"),
    ],
)
def test_bad_codes_are_refused(options, message):
    with pytest.raises(rf.InputError, match=message):
        choose(loans(100).assign(shop="a"), "y", **options)


def test_a_note_names_only_the_codes_that_were_not_declared():
    notes = keeping(["months"], loans(), special={"months": -8}).notes
    assert any("look like codes, and not amounts: -9, -7 in 'months'" in note for note in notes)


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    "usual, codes",
    [
        (RNG.integers(1, 400, 900), [-1]),
        (RNG.integers(1, 6, 900), [-9, 98, 99]),
        (RNG.normal(size=900), [-999]),
        (RNG.integers(18, 85, 900), [99]),
        (RNG.lognormal(8, size=900) * (RNG.random(900) < 0.2), []),
        (RNG.integers(-2, 3, 900), []),
        (RNG.normal(12, 5, 900).round(), []),
        (RNG.normal(90, 10, 900).round().clip(0, 99), []),
        (RNG.choice([-1, 1], 900), []),
    ],
)
def test_codes_are_told_from_zeros_scales_and_caps(usual, codes):
    assert likely_codes(np.append(usual, np.repeat(codes, 60)).astype(float)) == codes
