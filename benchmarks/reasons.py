"""``Scorer.explain`` beside the Shapley values that shap finds for the same model."""

import argparse
import time
import warnings

import numpy as np
import shap
from scipy.special import logit

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.measure import print_table
from rfsrc_py.core.arrays import Floats
from rfsrc_py.scorer.model import parts_of

_TABLES = "Credit Telecom Cards Attrition Bank".split()
_TRAINING_ROWS, _EXPLAINED_ROWS, _BACKGROUND_ROWS = 20_000, 200, 100


def _compared(name: str, data_dir: str | None) -> list[object]:
    data = tables.load(name, data_dir).sample(frac=1, random_state=0)
    new, train = data[:_EXPLAINED_ROWS], data[_EXPLAINED_ROWS:][:_TRAINING_ROWS]
    model = rf.select(train, "y", estimate=False, random_state=0).fit(train)
    parts = parts_of(model)

    def log_odds(rows: Floats) -> Floats:
        return np.asarray(logit(parts.predicted(list(rows.T), 1)[:, 1]))

    background, explained = (
        np.column_stack([c.values for c in parts.schema.encode_predictors(rows, "na.separate")[0]])
        for rows in (train[:_BACKGROUND_ROWS], new)
    )
    explainer = shap.PermutationExplainer(log_odds, background, seed=0)
    explainer(explained[:1], silent=True)  # The first call compiles shap's loops.
    began = time.process_time()
    theirs = explainer(explained, silent=True).values
    between = time.process_time()
    ours = model.explain(new).to_numpy()
    ratio = (between - began) / (time.process_time() - between)
    same_first = np.mean(np.abs(ours).argmax(axis=1) == np.abs(theirs).argmax(axis=1))
    correlation = np.corrcoef(ours.ravel(), theirs.ravel())[0, 1]
    return [name, ours.shape[1], f"{correlation:.2f}", f"{same_first:.0%}", f"{ratio:,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    data_dir = parser.parse_args().data_dir
    warnings.simplefilter("ignore", rf.RfsrcWarning)
    header = ["", "Features", "Correlation", "Same first reason", "shap's time ÷ ours"]
    print_table("Reasons", header, [_compared(name, data_dir) for name in _TABLES])


if __name__ == "__main__":
    main()
