"""The paper's simulation: caret's two-class model with the second class thinned."""

import math

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_int, checked_keywords, checked_number
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import RandomState, root_seed


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{i:0{len(str(count))}}" for i in range(1, count + 1)]


@checked_keywords
def make_two_class_sim(
    n: int = 25_000,
    *,
    ir: float | None = 6.0,
    linear_vars: int = 20,
    noise_vars: int = 20,
    random_state: RandomState = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Draw from the model of ``caret::twoClassSim``, then make it imbalanced.

    Parameters
    ----------
    n : int, default 25000
        Rows drawn before thinning. The defaults leave about 15,500.
    ir : float or None, default 6
        Class1 rows for each Class2 row that is kept. None keeps every row.
    linear_vars, noise_vars : int, default 20
        The numbers of linear and of pure noise predictors.
    random_state : int or NumPy generator, optional
        Makes the draw repeatable.

    Returns
    -------
    data : DataFrame
        The predictors, and the target ``Class``.
    informative : list of str
        The predictors that affect the outcome. As in caret, the linear coefficients
        start one column late, so the first linear variable is not among them.

    Examples
    --------
    >>> data, informative = make_two_class_sim(2000, random_state=0)
    >>> data.shape[1] - 1, len(informative)
    (45, 24)
    """
    n = checked_int("n", n)
    linear = _numbered("Linear", checked_int("linear_vars", linear_vars, 0))
    noise = _numbered("Noise", checked_int("noise_vars", noise_vars, 0))
    rng = np.random.default_rng(root_seed(random_state))

    first, other = math.sqrt(2) * rng.standard_normal((2, n))
    second = 0.65 * first + math.sqrt(1 - 0.65**2) * other
    a = rng.uniform(-1, 1, n)
    b = rng.random(n)
    c = rng.random(n)
    columns = {"TwoFactor1": first, "TwoFactor2": second}
    columns |= {name: rng.standard_normal(n) for name in linear}
    columns |= {"Nonlinear1": a, "Nonlinear2": b, "Nonlinear3": c}
    informative = [name for name in columns if name not in linear[:1]]
    columns |= {name: rng.standard_normal(n) for name in noise}

    log_odds = -5 + 4 * (second - first) + 2 * first * second
    log_odds += a**3 + 2 * np.exp(-6 * (a - 0.3) ** 2) + 2 * np.sin(np.pi * b * c)
    sizes = np.linspace(2.5, 0.25, len(linear))
    for i, (size, name) in enumerate(zip(sizes, [*linear[1:], "Nonlinear1"])):
        log_odds += (size if i % 2 else -size) * columns[name]
    is_second = rng.logistic(size=n) < log_odds

    data = pd.DataFrame({**columns, "Class": np.where(is_second, "Class2", "Class1")})
    if ir is not None:
        wanted = round(int((~is_second).sum()) / checked_number("ir", ir, 1))
        if not 0 < wanted <= is_second.sum():
            raise InputError(
                f"ir={ir} needs {wanted:,} Class2 rows, and the draw has "
                f"{is_second.sum():,}. Change n or ir, or pass ir=None."
            )
        surplus = rng.permutation(np.flatnonzero(is_second))[wanted:]
        data = data.drop(index=surplus).reset_index(drop=True)
    return data, informative
