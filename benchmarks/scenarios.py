"""Synthetic tables, whose relevant features are known. The 0/1 target is last, as y."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import rfsrc_py as rf


class Scenario(NamedTuple):
    data: pd.DataFrame
    relevant: list[str]


def simulation(seed: int, n: int = 25_000, ir: float = 6) -> Scenario:
    data, relevant = rf.make_two_class_sim(n, ir=ir, random_state=seed)
    classes = data.pop("Class")
    return Scenario(data.assign(y=(classes == classes.value_counts().idxmin()) * 1), relevant)


def mixed_noise(rng: np.random.Generator, n: int, copies: int = 1) -> pd.DataFrame:
    """Continuous, binary and 30-level columns that mean nothing."""
    columns: dict[str, object] = {}
    for i in range(copies):
        columns[f"noise_continuous{i}"] = rng.standard_normal(n)
        columns[f"noise_binary{i}"] = rng.integers(0, 2, n) * 1.0
        columns[f"noise_levels{i}"] = rng.choice([f"L{k}" for k in range(30)], n)
    return pd.DataFrame(columns)


def _normals(rng: np.random.Generator, n: int, prefix: str, count: int) -> pd.DataFrame:
    return pd.DataFrame(rng.standard_normal((n, count))).add_prefix(prefix)


def _labelled(
    rng: np.random.Generator, relevant: pd.DataFrame, noise: pd.DataFrame, log_odds: pd.Series
) -> Scenario:
    y = (rng.logistic(size=len(noise)) < log_odds) * 1
    return Scenario(pd.concat([relevant, noise], axis=1).assign(y=y), list(relevant))


def no_signal(seed: int, n: int) -> Scenario:
    rng = np.random.default_rng(seed)
    noise = pd.concat([_normals(rng, n, "noise", 9), mixed_noise(rng, n, 2)], axis=1)
    return _labelled(rng, noise[[]], noise, pd.Series(np.full(n, -1.8)))


def mixed_cardinality(seed: int, n: int) -> Scenario:
    """Binary signals, which have few split points, among noise that has many."""
    rng = np.random.default_rng(seed)
    flags = (_normals(rng, n, "flag", 5) > 0) * 1.0
    return _labelled(rng, flags, mixed_noise(rng, n, 5), flags @ [1.6, 1.3, 1, 0.8, 0.6] - 5)


def xor(seed: int, n: int) -> Scenario:
    rng = np.random.default_rng(seed)
    pair = _normals(rng, n, "pair", 2)
    return _labelled(rng, pair, _normals(rng, n, "noise", 18), 3.5 * (pair.prod(axis=1) > 0) - 4.5)


def correlated_copies(seed: int, n: int) -> Scenario:
    """Three causes with two noisy copies each. Copies count as relevant."""
    rng = np.random.default_rng(seed)
    causes = _normals(rng, n, "cause", 3)
    copies = [(causes + 0.5 * rng.standard_normal((n, 3))).add_suffix(s) for s in "ab"]
    relevant = pd.concat([causes, *copies], axis=1)
    return _labelled(rng, relevant, _normals(rng, n, "noise", 11), causes @ [1.5, 1, 0.7] - 2.7)


def weak_beside_strong(seed: int, n: int) -> Scenario:
    """One flag does most of the work, and six weak features the rest."""
    rng = np.random.default_rng(seed)
    relevant = _normals(rng, n, "weak", 6).assign(flag=(rng.random(n) < 0.4) * 1.0)
    log_odds = relevant @ ([0.3] * 6 + [2.2]) - 4.3
    return _labelled(rng, relevant, _normals(rng, n, "noise", 14), log_odds)


def small_and_wide(seed: int, new_rows: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table of 600 to 5,000 rows and 20 to 300 columns, and new rows like it.

    It has 4 to 15 causes of unequal strength. In some tables the columns are correlated, and in
    some a few causes act as steps or as a product.
    """
    rng = np.random.default_rng(seed)
    n, p = (round(np.exp(rng.uniform(*np.log(ends)))) for ends in [(600, 5000), (20, 300)])
    X = _normals(rng, n + new_rows, "x", p)
    causes = rng.integers(4, 16)
    if rng.random() < 0.5:
        X += 0.7 * rng.standard_normal((len(X), 5))[:, rng.integers(5, size=p)]
    terms = X.iloc[:, :causes] / X.iloc[:, :causes].std()
    if rng.random() < 0.5:
        terms = terms.assign(x0=2.0 * (terms["x0"] > 0.5), x1=terms["x1"] * terms["x2"])
    signal = terms @ (rng.uniform(0.4, 1, causes) * rng.choice([-1, 1], causes))
    log_odds = (signal - signal.mean()) / signal.std() * rng.uniform(1, 2) - rng.uniform(1.5, 3)
    data = _labelled(rng, X, X[[]], log_odds).data
    return data[:n], data[n:]


# By seed. Most leave about 3,000 rows to select on.
SCENARIOS: dict[str, Callable[[int], Scenario]] = {
    "Simulation": lambda seed: simulation(seed, 5000),
    "Simulation, IR 50": lambda seed: simulation(seed, 9000, 50),
    "Simulation, small": lambda seed: simulation(seed, 900),
    "Mixed cardinality": lambda seed: mixed_cardinality(seed, 5000),
    "Weak beside strong": lambda seed: weak_beside_strong(seed, 5000),
    "Correlated copies": lambda seed: correlated_copies(seed, 5000),
    "XOR pair": lambda seed: xor(seed, 5000),
    "No signal": lambda seed: no_signal(seed, 5000),
}
