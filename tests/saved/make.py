"""Writes one file of each kind in today's format: python -m tests.saved.make

Run it once when the format version rises. Earlier folders stay as they are.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import rfsrc_py as rf
from rfsrc_py.core.storage import FORMAT_VERSION
from rfsrc_py.forest import batches
from tests.helpers import keeping, mixed_table

if __name__ == "__main__":
    folder = Path(__file__).with_name(f"format-{FORMAT_VERSION}")
    folder.mkdir()
    data = mixed_table(120)
    data.to_csv(folder / "table.csv", index=False)
    X = data.drop(columns="y")
    y = data["y"]
    forest = rf.imbalanced("y ~ .", data, ntree=3, seed=1)
    forest.save(folder / "forest")
    forest.save_rds(folder / "forest.rds")
    selection = rf.select(
        data, "y", ntree=60, random_state=0, checkpoint=folder / "checkpoint.jsonl"
    )
    selection.save(folder / "selection.json")
    classifier = rf.RFQClassifier(3, random_state=0).fit(X, y)
    classifier.save(folder / "classifier")
    selector = rf.MinimalDepthSelector(ntree=60, random_state=0).fit(X, y)
    selector.save(folder / "selector")
    (folder / "all.pickle").write_bytes(pickle.dumps((forest, selection, classifier, selector)))
    forest.scorer().save(folder / "scorer")
    with pytest.MonkeyPatch.context() as patch, pytest.warns(rf.RfsrcWarning, match="in batches"):
        patch.setattr(batches, "free_memory", lambda: 0)
        batched = rf.RFSRCRegressor(5, random_state=0).fit(X, data["a"] + data["b"])
    batched.save(folder / "batched")
    two_targets = rf.rfsrc("cbind(y, b) ~ .", data, ntree=3, seed=1)
    two_targets.save(folder / "two_targets")
    (folder / "more.pickle").write_bytes(pickle.dumps((forest.scorer(), batched, two_targets)))
    models = {
        "boosted": selection.fit(data, flag=0.1),
        "calibrated_forest": selection.fit(data, ntree=9),
        "survival": rf.select(X, np.exp(data["a"]), event=y == "no", estimate=False).fit(
            X, np.exp(data["a"])
        ),
    }
    counts = keeping(["a", "colour"], data, "count", loss="poisson")
    models["counts"] = counts.fit(data)
    for name, model in models.items():
        model.save(folder / name)
    (folder / "models.pickle").write_bytes(pickle.dumps(models))
    expected = {
        name: model.predict(X).predicted.to_numpy().tolist() for name, model in models.items()
    }
    imputer = rf.impute_learn(data=X, target_mode="all", full_sweep_options={"ntree": 3}, seed=1)
    imputer.save(folder / "imputer")
    (folder / "imputer.pickle").write_bytes(pickle.dumps(imputer))
    expected |= {
        "imputed": imputer.predict(X.assign(a=np.nan))["a"].tolist(),
        "unknown": models["counts"].predict({"a": None, "colour": "new"}).predicted[0],
        "threshold": models["boosted"].threshold,
        "survival_at_1": models["survival"].predict(X, times=1).survival[1].tolist(),
        "batched": batched.predict(X).tolist(),
        "batched_score": batched.oob_score_,
        "two_targets": two_targets.outcome("b").predicted.tolist(),
        "forest": forest.predicted.to_numpy().tolist(),
        "classifier": classifier.predict_proba(X).tolist(),
        "selected": selection.selected,
    }
    (folder / "expected.json").write_text(json.dumps(expected))
