"""The model of a table: boosted trees, or else RFQ's forest or R's usual one."""

from collections.abc import Hashable, Mapping

import numpy as np

from rfsrc_py.boosting.losses import Loss
from rfsrc_py.boosting.tuning import Boosting, loss_to_boost
from rfsrc_py.core.arguments import checked_int, one_of
from rfsrc_py.core.arrays import Floats
from rfsrc_py.core.choices import MODEL_KINDS
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import derived_seed
from rfsrc_py.fitting.cuts import CutRule
from rfsrc_py.fitting.finishing import Trained, calibrated_model
from rfsrc_py.fitting.unknown import as_new_rows, with_missing_settled
from rfsrc_py.forest.batches import cured, grow_arrays
from rfsrc_py.forest.faults import has_unordered_categories
from rfsrc_py.running.runner import Runner
from rfsrc_py.sampling.dataset import FOLDS, Dataset
from rfsrc_py.scoring.model import Model
from rfsrc_py.scoring.trees import TreeArrays

_USUAL_TREES = 500
_FEWEST_ROWS = 2 * FOLDS


def checked_kind(kind: str | None, ntree: int | None, called: str = "ntree") -> str:
    """The kind of model. Only a forest has a number of trees, so giving one asks for a forest."""
    if ntree is None:
        return one_of("kind", "boosted" if kind is None else kind, MODEL_KINDS)
    checked_int(called, ntree)
    if one_of("kind", kind or "forest", MODEL_KINDS) != "forest":
        raise InputError(f"{called} is for a forest. The boosted model chooses its own size.")
    return "forest"


def require_a_positive_class(cut_rule: CutRule, target: Hashable, has_two: bool) -> None:
    if cut_rule.given and not has_two:
        raise InputError(
            f"{cut_rule.given[0]} is for a target of two classes, and {target!r} is not. Of "
            "several classes, name one with positive= (--positive)."
        )


def _sampling(weights: Floats) -> dict[str, object]:
    if not np.ptp(weights):
        return {}
    return {"case_wt": weights, "samptype": "swr", "sampsize": np.count_nonzero(weights)}


def _forest(
    dataset: Dataset, ntree: int, seed: int, n_jobs: int | None
) -> tuple[TreeArrays, Floats]:
    """The trees, and each row's mean over those that did not see it; NaN if all did.

    Where rows come in groups, a tree that did not draw a row has seen others of its group. So each
    of the folds is then left out of its own share of the trees.
    """
    training = dataset.as_training()
    weights = dataset.weights * ~dataset.oversampled
    is_binary = dataset.target.positive is not None
    # RFQ's usual rule miscounts the rows of an unordered category.
    rule = "gini" if has_unordered_categories(training.table) else "auc"
    options: dict[str, object] = {"method": "rfq", "splitrule": rule} if is_binary else {}

    def grow_some(count: int, chances: Floats, own_seed: int) -> tuple[TreeArrays, Floats]:
        given = cured(training, options | _sampling(chances) | {"ntree": count})
        return grow_arrays(training, given, own_seed, n_jobs)

    if not dataset.has_related_rows:
        return grow_some(ntree, weights, seed)
    folds = dataset.folds
    parts = []
    shares = np.array_split(np.arange(ntree), min(folds.max() + 1, ntree))
    for k, share in enumerate(shares):
        parts.append(grow_some(len(share), weights * (folds != k), derived_seed(seed, k)))
    unseen = np.select(
        [folds[:, None] == k for k in range(len(parts))], [m for _, m in parts], np.nan
    )
    return TreeArrays.joined([trees for trees, _ in parts]), unseen


def _boosted(dataset: Dataset, loss: Loss, seed: int, n_jobs: int | None) -> Trained:
    """Pilots settle the number of stages, and then one model learns from every row."""
    with Runner.on(loss.pool.table, n_jobs) as runner:
        boosting = Boosting(loss, runner)
        pilots = boosting.pilots(dataset.splits(), ~dataset.oversampled)
        whole_pool = np.ones(loss.pool.table.n, dtype=bool)
        [tuning] = boosting.tune(pilots, [whole_pool], derived_seed(seed, 0))
        trees = boosting.trees(tuning, derived_seed(seed, 1))
    return Trained.boosted(trees, tuning.found, dataset.schema)


def require_enough_rows(dataset: Dataset) -> None:
    if dataset.n < _FEWEST_ROWS:
        raise InputError(f"A model needs at least {_FEWEST_ROWS} rows, to be calibrated on.")


def fit_model(
    dataset: Dataset,
    signs: Mapping[Hashable, int],
    kind: str,
    ntree: int | None,
    cut_rule: CutRule,
    seed: int,
    n_jobs: int | None,
) -> Model:
    """Of all the table's features. The arguments are as in ``Selection.fit``."""
    settled = with_missing_settled(dataset, signs)
    loss = loss_to_boost(settled, signs)
    if kind == "boosted":
        trained = _boosted(settled, loss, seed, n_jobs)
    else:
        trained = Trained.forest(*_forest(settled, ntree or _USUAL_TREES, seed, n_jobs), loss)
    columns = as_new_rows(dataset, settled.schema)
    return calibrated_model(trained, loss, settled, columns, cut_rule, seed)
