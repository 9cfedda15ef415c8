import json
import pickle
import zipfile
from collections import Counter

import joblib
import numpy as np
import pandas as pd
import pytest

import rfsrc_py as rf
from rfsrc_py.bridge.session import call
from rfsrc_py.core import storage
from rfsrc_py.core.storage import FORMAT_VERSION
from rfsrc_py.running.runner import Backend
from tests.helpers import ROOT, assert_close, mixed_table, need_engine, run_python
from tests.parity.cases import grows_the_recorded_trees

FOLDERS = [ROOT / "tests" / "saved" / f"format-{i + 1}" for i in range(FORMAT_VERSION)]
EVERY_FORMAT = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def outputs(thing, data):
    if isinstance(thing, rf.Forest):
        return [thing.predicted_oob, thing.class_oob, thing.predict(data).predicted.round(12)]
    if isinstance(thing, rf.Selection):
        return [
            thing.table,
            thing.runs,
            thing.performance,
            thing.reasons,
            thing.subsets,
            thing.stability,
            thing.cuts,
            thing.calibration,
            thing.depth_counts,
            pd.Series([repr(thing), thing.to_json()]),
        ]
    use = getattr(thing, "predict_proba", None) or thing.transform
    return [pd.DataFrame(use(data.drop(columns="y"))), pd.Series([repr(thing)])]


def test_everything_survives_into_a_new_process(tmp_path, selection):
    data = mixed_table().set_axis(pd.date_range("2024", periods=300, tz="UTC"))
    data = data.assign(y=data["y"] == "yes", b=data["b"].mask(data["b"] > 2))
    X = data.drop(columns="y")
    y = data["y"]
    things = [
        rf.imbalanced("y ~ .", data, ntree=9, ratio=0.5, na_action="na.separate"),
        selection,
        rf.RFQClassifier(9).fit(X, y),
        rf.BRFClassifier(9, sampling="exact", random_state=1).fit(X, y),
        rf.RFSRCClassifier(9).fit(X, y),
        rf.MinimalDepthSelector("standard", ntree=9, random_state=0).fit(X, y),
    ]
    for i, thing in enumerate(things):
        thing.save(tmp_path / f"{i}.saved")
    things[0].save_rds(tmp_path / "forest.rds")
    joblib.dump(things, tmp_path / "joblib")
    expected = [outputs(thing, data) for thing in things]
    (tmp_path / "pickle").write_bytes(pickle.dumps((things, data, expected)))
    run_python(
        """
        import pathlib, pickle, sys, joblib, rfsrc_py as rf
        from tests.forest.test_saving import outputs

        folder = pathlib.Path(sys.argv[1])
        things, data, expected = pickle.loads((folder / "pickle").read_bytes())
        loaded = [type(t).load(folder / f"{i}.saved") for i, t in enumerate(things)]
        rds = [rf.Forest.load(folder / "forest.rds")]
        for copies in (things, loaded, joblib.load(folder / "joblib"), rds):
            for copy, wanted in zip(copies, expected):
                assert all(a.equals(b) for a, b in zip(outputs(copy, data), wanted)), copy
        """,
        tmp_path,
    )


@pytest.mark.parametrize("method", ["save", "save_rds"])
@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_forest(method, kept, forest, tmp_path):
    getattr(forest, method)(path := tmp_path / "forest")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(rf.InputError, match="truncated"):
        rf.Forest.load(path)


def test_newer_truncated_and_mistaken_files(selection, tmp_path):
    path = tmp_path / "file"
    newer = {"format_version": FORMAT_VERSION + 1}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": "rfsrc_py.Forest"} | newer))
    with pytest.raises(rf.InputError, match=f"format {FORMAT_VERSION + 1}, from a newer"):
        rf.Forest.load(path)
    with pytest.raises(
        rf.InputError, match="not a saved RFQClassifier; it holds a rfsrc_py.Forest"
    ):
        rf.RFQClassifier.load(path)
    path.write_text(json.dumps(json.loads(selection.to_json()) | newer))
    with pytest.raises(rf.InputError, match="newer"):
        rf.Selection.load(path)
    path.write_text(selection.to_json().replace('"table"', '"tablet"'))
    with pytest.raises(rf.InputError, match="damaged Selection"):
        rf.Selection.load(path)
    path.write_text(selection.to_json()[:-9])
    with pytest.raises(rf.InputError, match="truncated"):
        rf.Selection.load(path)


def test_a_damaged_checkpoint_is_refused_and_left_alone(data, tmp_path):
    damaged = (FOLDERS[-1] / "checkpoint.jsonl").read_text().replace("\n", "\nnot JSON\n", 1)
    (path := tmp_path / "run.jsonl").write_text(damaged)
    with pytest.raises(rf.InputError, match="is damaged. Delete it"):
        rf.select(data, "y", checkpoint=path)
    assert path.read_text() == damaged


@EVERY_FORMAT
def test_files_of_every_release_open(folder):
    """tests/saved/make.py wrote them. They are never regenerated."""
    data = pd.read_csv(folder / "table.csv")
    X = data.drop(columns="y")
    expected = json.loads((folder / "expected.json").read_text())
    forest, selection, classifier, selector = pickle.loads((folder / "all.pickle").read_bytes())
    for copy in (forest, rf.Forest.load(folder / "forest"), rf.Forest.load(folder / "forest.rds")):
        assert_close(copy.predict(data).predicted, expected["forest"])
    for copy in (selection, rf.Selection.load(folder / "selection.json")):
        assert copy.selected == expected["selected"]
        assert copy.n == len(data)
        assert copy.positive == "yes"
        assert list(copy.reasons.index[copy.reasons.str.startswith("kept")]) == copy.selected
        assert str(copy).startswith(f"Selected {len(copy.selected)} of 5")
    for copy in (classifier, rf.RFQClassifier.load(folder / "classifier")):
        assert_close(copy.predict_proba(X), expected["classifier"])
    for copy in (selector, rf.MinimalDepthSelector.load(folder / "selector")):
        assert set(copy.transform(X)) == set(expected["selected"])


@pytest.mark.parametrize(
    "module, name",
    [
        ("forest.survival", "BrierScore"),
        ("forest.tuning", "Tuning"),
        ("forest.metrics", "get_auc"),
        ("selection.plots", "plot_ranking"),
        ("report.forest_plots", "plot_roc"),
        ("forest.evaluation.survival", "BrierScore"),
        ("forest.model", "Forest"),
        ("scorer.model", "Scorer"),
        ("scorer.scores", "Scores"),
        ("scorer.evaluation.result", "Evaluation"),
    ],
)
def test_a_pickle_that_names_a_module_of_an_earlier_release_opens(module, name):
    """In a process that has not imported the package, and so has none of its former modules."""
    saved = f"crfsrc_py.{module}\n{name}\n.".encode()
    run_python(f"import pickle; assert pickle.loads({saved!r}) is __import__('rfsrc_py').{name}")


@pytest.mark.parametrize("folder", FOLDERS[1:], ids=lambda folder: folder.name)
def test_the_kinds_that_came_with_format_2_open(folder):
    data = pd.read_csv(folder / "table.csv")
    X = data.drop(columns="y")
    expected = json.loads((folder / "expected.json").read_text())
    scorer, batched, two_targets = pickle.loads((folder / "more.pickle").read_bytes())
    for copy in (scorer, rf.Scorer.load(folder / "scorer")):
        assert_close(copy.predict(X).predicted, expected["forest"])
    for copy in (batched, rf.RFSRCRegressor.load(folder / "batched")):
        assert_close(copy.predict(X), expected["batched"])
        assert copy.forest_ is None
        assert copy.oob_score_ == pytest.approx(expected["batched_score"])
    for copy in (two_targets, rf.Forest.load(folder / "two_targets")):
        assert_close(copy.predict(data).outcome("b").predicted, expected["two_targets"])


@pytest.mark.parametrize("folder", FOLDERS[2:], ids=lambda folder: folder.name)
def test_the_models_that_came_with_format_3_open(folder):
    data = pd.read_csv(folder / "table.csv")
    expected = json.loads((folder / "expected.json").read_text())
    pickled = pickle.loads((folder / "models.pickle").read_bytes())
    for models in (pickled, {name: rf.Scorer.load(folder / name) for name in pickled}):
        for name, model in models.items():
            # Risks span 20 powers of ten, and the last bit of exp differs between processors.
            scale = np.log if name == "survival" else np.asarray
            assert_close(scale(model.predict(data).predicted), scale(expected[name]))
        assert models["boosted"].threshold == expected["threshold"]
        assert models["boosted"].positive == "yes"
        assert_close(models["survival"].predict(data, times=1).survival, expected["survival_at_1"])


@pytest.mark.parametrize("folder", FOLDERS[3:], ids=lambda folder: folder.name)
def test_the_imputer_that_came_with_format_4_opens(folder):
    need_engine("3.9.0")
    rows = pd.read_csv(folder / "table.csv").assign(a=np.nan)
    expected = json.loads((folder / "expected.json").read_text())["imputed"]
    pickled = pickle.loads((folder / "imputer.pickle").read_bytes())
    for imputer in (pickled, rf.Imputer.load(folder / "imputer")):
        assert_close(imputer.predict(rows)["a"], expected)


def test_an_unknown_value_is_scored_as_it_was_when_the_model_was_saved():
    data = pd.read_csv(FOLDERS[2] / "table.csv")
    model = rf.Scorer.load(FOLDERS[2] / "survival")
    with pytest.warns(rf.RfsrcWarning, match="training median"):
        gaps = model.predict(data.assign(a=None)).predicted
    assert gaps.equals(model.predict(data.assign(a=data["a"].quantile(0.5, "lower"))).predicted)
    expected = json.loads((FOLDERS[3] / "expected.json").read_text())["unknown"]
    with pytest.warns(rf.RfsrcWarning, match="scored as average"):
        scores = rf.Scorer.load(FOLDERS[3] / "counts").predict({"a": None, "colour": "new"})
    assert_close(scores.predicted, [expected])


@pytest.mark.parametrize(
    "folder, options",
    [(folder, {"ntree": 60}) for folder in FOLDERS]
    + [(FOLDERS[0].with_name("calibrated-1"), {"rule": "calibrated"})],
)
def test_checkpoints_of_every_release_resume(folder, options, tmp_path, selection, monkeypatch):
    """calibrated-1 is the release of format 1 again, under its other rule."""
    original = rf.Selection.load(folder / "selection.json")
    # A checkpoint is tied to its version of randomForestSRC, and CRAN's moves on.
    then, now = (f'"{s.versions["randomForestSRC"]}"' for s in (original, selection))
    saved = (folder / "checkpoint.jsonl").read_text().replace(then, now)
    (path := tmp_path / "checkpoint").write_text(saved)
    grown = Counter()
    run = Backend.run

    def recorded(self, tasks):
        for task in tasks:
            grown[task.function.__name__] += task.ntree
        return run(self, tasks)

    monkeypatch.setattr(Backend, "run", recorded)
    options = options if folder in FOLDERS[3:] else options | {"estimate": False}
    resumed = rf.select(pd.read_csv(FOLDERS[0] / "table.csv"), "y", checkpoint=path, **options)
    assert path.read_text().startswith(saved)
    assert resumed.table[["depth", "se"]].equals(original.table[["depth", "se"]])
    is_older = folder != FOLDERS[-1]
    # Format 4 gave each fold of the estimate a whole ranking forest, where it now has 8 trees.
    assert grown["summarise_batch"] == (3 * 8 if folder == FOLDERS[3] else 0)
    assert any("grown again" in note for note in resumed.notes) == is_older
    if not is_older and grows_the_recorded_trees():
        assert resumed.selected == original.selected
        assert_close(resumed.performance, original.performance)


def test_errors_about_a_saved_forest_name_both_versions(forest, data, tmp_path):
    [installed] = call("versions")["randomForestSRC"]
    forest.save(path := tmp_path / "forest")
    manifest, parts = storage.unpack(path.read_bytes(), "Forest", path)
    assert manifest["grown_by"] == installed

    def rewritten(content):
        path.write_bytes(
            storage.pack("Forest", manifest | {"grown_by": "1.0.0"}, {"forest.rds": content})
        )
        return rf.Forest.load(path)

    with pytest.raises(rf.InputError, match=f"{installed} is installed, .* grown by 1.0.0"):
        rewritten(parts["forest.rds"][:99])
    ancient = "1.0.0".rjust(len(installed), "0")
    with pytest.raises(rf.RError, match=f"grown by randomForestSRC {ancient}, and {installed} is"):
        rewritten(parts["forest.rds"].replace(installed.encode(), ancient.encode())).predict(data)
