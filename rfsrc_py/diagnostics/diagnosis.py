"""``diagnose``: is a table doubly imbalanced, and how hard is its minority?"""

import html
import textwrap
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from rfsrc_py.core.arguments import checked_int, checked_keywords, one_of
from rfsrc_py.core.arrays import Array, Floats, Ints
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.seeds import RandomState, root_seed
from rfsrc_py.core.text import NOT_MATH, aligned, printable
from rfsrc_py.depth.null_law import p_star, psi, sizes_and_ratios
from rfsrc_py.diagnostics.neighbours import Space
from rfsrc_py.table.encoded import RColumn, RTable
from rfsrc_py.table.features.base import Column
from rfsrc_py.table.frames import NameOrValues, TableLike, warn_if_misaligned, with_target
from rfsrc_py.table.training import prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The paper asks for IR and n/p "much greater" than 1. These cut-offs are ours.
IMBALANCED_FROM = 1.5
ASYMMETRIC_FROM = 100
EXAMPLE_TYPES = {"safe": "4 or 5", "borderline": "2 or 3", "rare": "1", "outlier": "0"}
_NEIGHBOURS = 5
# By how many of the neighbours share the row's class.
_TYPE_BY_NEIGHBOURS = np.array(["outlier", "rare", "borderline", "borderline", "safe", "safe"])
# Minority rows times all rows, beyond which only a sample is typed; and its least size.
_MOST_PAIRS = 1_500_000_000
_LEAST_TYPED = 500


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """The result of :func:`diagnose`. Print it for a summary.

    Attributes
    ----------
    n, p : int
        The numbers of rows and of features.
    ir, da, psi, p_star : float
        Largest class over smallest, n/p, and the paper's ψ and p*.
    doubly_imbalanced : bool
        Whether IR is at least 1.5 and DA at least 100.
    class_counts : dict
        The number of rows in each class.
    minority : label
        The smallest class.
    example_types : Series
        'safe', 'borderline', 'rare' or 'outlier' for each minority row, under the
        table's own index. On a very large table, for a random sample of them.
    """

    n: int
    p: int
    ir: float
    da: float
    psi: float
    p_star: float
    doubly_imbalanced: bool
    class_counts: dict[Hashable, int]
    minority: Hashable
    example_types: pd.Series
    _space: Space
    _groups: dict[str, Ints]
    _seed: int

    @property
    def type_counts(self) -> pd.Series:
        """The number of minority rows of each type."""
        return self.example_types.value_counts(sort=False)

    def _sample(self, size: int) -> tuple[Floats, Array]:
        """Up to ``size`` rows, half of them minority: their distances and groups."""
        rng = np.random.default_rng(self._seed)
        halves = [rng.permutation(self._groups[k])[: size // 2] for k in ("other", "typed")]
        kinds = dict(zip(self._groups["typed"], self.example_types))
        rows = np.concatenate(halves)
        return self._space.distances(rows), np.array([kinds.get(r, "other") for r in rows])

    @checked_keywords
    def plot(
        self, ax: "Axes | None" = None, *, method: Literal["mds", "tsne"] = "mds", size: int = 600
    ) -> "Axes":
        """Map a sample of the rows, so that similar ones lie close, and mark their types.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default in a new figure.
        method : {'mds', 'tsne'}, default 'mds'
            Classical scaling keeps the large distances, and t-SNE the small ones.
        size : int, default 600
            The most rows drawn. Half of them are minority rows, if there are enough.

        Returns
        -------
        Axes
        """
        from rfsrc_py.figures.example_map import plot_example_map

        one_of("method", method, ("mds", "tsne"))
        distances, groups = self._sample(checked_int("size", size, 10, 5000))
        return plot_example_map(distances, groups, method, self._seed, ax)

    def _headline(self) -> str:
        return "   ".join(sizes_and_ratios(self.n, self.p, self.ir))

    def __repr__(self) -> str:
        sentences = [textwrap.fill(text, 88) for text in sentences_of(self)]
        return "\n".join(
            [self._headline(), "", *sentences, "", *aligned(type_table_of(self), "<>")]
        )

    def _repr_html_(self) -> str:
        header, *rows = type_table_of(self)
        text = "".join(f"<p>{html.escape(t)}</p>" for t in [self._headline(), *sentences_of(self)])
        table = pd.DataFrame(rows, columns=header).to_html(index=False)
        return f'<div class="{NOT_MATH}">{text}{table}</div>'


def sentences_of(diagnosis: Diagnosis) -> list[str]:
    verdict = "is" if diagnosis.doubly_imbalanced else "is not"
    total = diagnosis.class_counts[diagnosis.minority]
    typed = len(diagnosis.example_types)
    sample = f", judged on a sample of {typed:,}" if typed < total else ""
    return [
        f"The table {verdict} doubly imbalanced: that takes IR ≥ {IMBALANCED_FROM} "
        f"and DA ≥ {ASYMMETRIC_FROM}, and here IR is {diagnosis.ir:.2f} and DA is "
        f"{diagnosis.da:,.1f}.",
        f"The minority class is {printable(diagnosis.minority)} ({total:,} rows{sample}). "
        "By how many of a row's five nearest neighbours share its class:",
    ]


def type_table_of(diagnosis: Diagnosis) -> list[list[str]]:
    return [["type", "neighbours", "rows", "share"]] + [
        [kind, EXAMPLE_TYPES[kind], f"{count:,}", f"{count / len(diagnosis.example_types):.1%}"]
        for kind, count in diagnosis.type_counts.items()
    ]


def _with_missing(column: Column, encoded: RColumn) -> RColumn:
    """The distance has its own rule for missing values, so they go back in."""
    if column.stand_in is None:
        return encoded
    values = np.where(encoded.values == column.stand_in, np.nan, encoded.values)
    return replace(encoded, values=values)


@checked_keywords
def diagnose(data: TableLike, target: NameOrValues, *, random_state: RandomState = 0) -> Diagnosis:
    """Measure a table's two imbalances, and sort its minority rows by difficulty.

    A minority row is safe, borderline, rare or an outlier according to how many of its
    five nearest neighbours share its class (Napierala and Stefanowski, 2016). No R is
    needed. The distance is the heterogeneous value difference metric. Beyond 1.5 billion pairs of
    rows, only a sample of the minority is typed.

    Parameters
    ----------
    data : DataFrame, array or polars frame
        The rows. Text and categorical columns need no encoding.
    target : column name or array-like
        Their classes.
    random_state : int, NumPy generator or None, default 0
        Settles ties between neighbours, and draws the samples.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, _ = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=0,
    ...                                 random_state=0)
    >>> rf.diagnose(data, "Class").doubly_imbalanced
    True
    """
    warn_if_misaligned(data, {"target": target})
    frame, name = with_target(data, target)
    training = prepare(frame, [name], None, "na.separate", "class")
    n = training.table.n
    p = training.table.p
    classes = training.table.classes
    if n <= _NEIGHBOURS:
        raise InputError(f"Five neighbours need at least six rows, and there are {n}.")
    with_missing = tuple(map(_with_missing, training.schema.predictors, training.table.predictors))
    space = Space(RTable(training.table.targets, with_missing))

    seed = root_seed(random_state) % 2**32
    counts = np.bincount(classes)
    rng = np.random.default_rng(seed)
    minority = int(counts.argmin())
    most = max(_MOST_PAIRS // n, _LEAST_TYPED)
    rows = np.sort(rng.permutation(np.flatnonzero(classes == minority))[:most])
    same_class = (classes[space.nearest(rows, _NEIGHBOURS, rng)] == minority).sum(axis=1)
    kinds = pd.Categorical(_TYPE_BY_NEIGHBOURS[same_class]).set_categories(list(EXAMPLE_TYPES))
    labels = training.schema.targets[0].levels
    ir = float(counts.max() / counts.min())
    return Diagnosis(
        n=n,
        p=p,
        ir=ir,
        da=n / p,
        psi=psi(n, p),
        p_star=p_star(n, p),
        doubly_imbalanced=ir >= IMBALANCED_FROM and n / p >= ASYMMETRIC_FROM,
        class_counts=dict(zip(labels, map(int, counts))),
        minority=labels[minority],
        example_types=pd.Series(kinds, training.index[training.used][rows], name="type"),
        _space=space,
        _groups={"typed": rows, "other": np.flatnonzero(classes != minority)},
        _seed=seed,
    )
