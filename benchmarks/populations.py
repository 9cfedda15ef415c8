"""Populations that a model is trained on, and that batches like its training rows are drawn
from."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import tables

Draw = Callable[[int, int], pd.DataFrame]  # takes the number of rows and a seed

_CLINICS = 12
_ROWS_OF_A_CUSTOMER = 5
_ROLES = {"event": "event", "groups": "group", "sample_weight": "weight", "time": "day"}
_ROWS_FOR_THE_TRUTH = 400_000
_REAL_TRAINING_ROWS = 4000
BASELINE = "old score"


class Population(NamedTuple):
    train: pd.DataFrame
    draw: Draw
    whole: pd.DataFrame  # whose scores are the true ones
    most_rows: int = 10_000  # in a batch

    @property
    def roles(self) -> dict[str, Any]:
        return {role: name for role, name in _ROLES.items() if name in self.train}


def _targets(kind: str, score: pd.Series, rng: np.random.Generator) -> dict[str, Any]:
    if kind == "survival":
        time = np.exp(-score)
        censoring = rng.exponential(size=len(score))
        return {"y": np.minimum(time, censoring), "event": time < censoring}
    by_kind = {
        "rare": score > 5.2,
        "three classes": np.digitize(score, [0, 3]),
        "four classes": np.digitize(score, [-0.5, 1.5, 5.2]),
        "quantity": score,
        "amount": np.exp(score / 2) * (score > 1),
    }
    return {"y": by_kind.get(kind, score > 3)}


def simulated(kind: str, rows: int, seed: int) -> pd.DataFrame:
    """About a tenth of two classes is positive, and a hundredth is in a rare one.

    A customer's rows share their features, and half of what those leave unexplained. A clinic's
    share a fifth of the variance of one feature, and a twentieth of what is unexplained.
    """
    rng = np.random.default_rng(seed)
    owner = np.arange(rows) // (_ROWS_OF_A_CUSTOMER if kind == "customers" else 1)
    table = pd.DataFrame(rng.normal(size=(rows, 4))[owner]).add_prefix("x")
    shop = rng.integers(400 if kind == "many levels" else 8, size=rows)[owner]
    table["shop"] = pd.Categorical(shop)
    noise = rng.normal(size=rows)[owner] + rng.normal(size=rows)
    if kind == "customers":
        table["group"] = owner + seed * 10**6
    if "clinics" in kind:
        is_new = kind == "new clinics"
        count = rows // 100 if is_new and rows == _ROWS_FOR_THE_TRUTH else _CLINICS
        effects = np.random.default_rng([1, seed * is_new]).normal(size=(2, count))
        clinic = rng.integers(count, size=rows)
        table["x0"] += effects[0, clinic] / 2
        noise += effects[1, clinic] / 3
        table["group"] = clinic + seed * is_new * 10**6
    if kind == "counts":
        table = table.assign(**table.filter(like="x").clip(-1, 1).round())
    score = table["x0"] + 0.7 * table["x1"] + 0.5 * table["x2"] * table["x3"] + shop % 2 + noise
    table["x1"] = table["x1"].mask(rng.random(rows)[owner] < 0.15)
    table = table.assign(**_targets(kind, score, rng))
    if kind == "survey weights":
        table["weight"] = rng.lognormal(table["x0"] / 3, 0.6)
    if kind == "time":
        table["day"] = np.arange(rows)
    if kind == "counts":
        table = (
            table.groupby(list(table), observed=True, dropna=False)
            .size()
            .reset_index(name="weight")
        )
    return table.assign(**{BASELINE: table["x0"] + table["x2"] / 2})


def _of_simulation(kind: str, _: str | None) -> Population:
    draw = partial(simulated, kind)
    train = draw(12_000 if kind == "rare" else 4000, 0).drop(columns=BASELINE)
    return Population(train, draw, draw(_ROWS_FOR_THE_TRUTH, 1))


def _of_table(name: str, data_dir: str | None) -> Population:
    """Batches are drawn with replacement from the rows that training did not have."""
    data = tables.load(name, data_dir).sample(frac=1, random_state=0)
    count = min(max(_REAL_TRAINING_ROWS, len(data) // 20), len(data) // 2)
    rest = data[count:]
    numbers = tables.features_of(data).select_dtypes("number")
    if len(numbers.columns):
        rest = rest.assign(**{BASELINE: numbers[numbers.corrwith(data["y"].rank()).abs().idxmax()]})

    def draw(rows: int, seed: int) -> pd.DataFrame:
        return rest.sample(rows, replace=True, random_state=seed, ignore_index=True)

    return Population(data[:count], draw, rest, len(rest) // 3)


_KINDS = [
    "two classes",
    "rare",
    "many levels",
    "customers",
    "same clinics",
    "new clinics",
    "counts",
]
_KINDS += [
    "survey weights",
    "time",
    "three classes",
    "four classes",
    "quantity",
    "amount",
    "survival",
]
_TABLES = "Adult", "Bank", "Flights", "Lectures", "Diamonds", "Claims", "Serum"
POPULATIONS: dict[str, Callable[[str | None], Population]] = {
    **{kind: partial(_of_simulation, kind) for kind in _KINDS},
    **{name: partial(_of_table, name) for name in _TABLES},
}
