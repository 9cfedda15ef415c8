"""Finding many rows' leaves in blocks that suit the processor's cache, and adding them up.

Small trees' leaves are looked up, which for many rows is quicker than walking to them. Each leaf is
one bit of its tree's words. A value rules out the leaves on the far side of each split on its
column, and a row's values together rule out every leaf but its own. This is the idea of QuickScorer
(Lucchese and others, 2015), here with a table of those bits for each column.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from rfsrc_py.core.arrays import Array, Floats, Ints
from rfsrc_py.core.machine import thread_count
from rfsrc_py.scoring.walker import Cells, Walker

TREES_IN_A_TABLE = 60  # a table has an entry for each split point, so it grows as this squared
_BITS = 64  # in a word
_MOST_WORDS = 4  # for a tree, which keeps a set of tables under 30 MB
# Measured on boosted models: the rows that repay building the tables, and the words that can be
# looked up in the time that a row takes to walk a tree.
_FEWEST_ROWS = 4000
_MOST_LOOKUPS = 150
_PATHS_AT_ONCE = 120_000  # rows times trees
_ROWS_IN_A_WALK = 15_000
_ROWS_FOR_A_THREAD = 60_000


def _words(walker: Walker) -> int:
    return int(walker.sizes.max()) // 2 // _BITS + 1


def tables_pay(walker: Walker, rows: int) -> bool:
    most_words = min(_MOST_LOOKUPS // len(walker.codings), _MOST_WORDS)
    return rows >= _FEWEST_ROWS and _words(walker) <= most_words


class LeafTables:
    """For the trees with these roots."""

    def __init__(self, walker: Walker, roots: Ints) -> None:
        self._walker = walker
        lefts = walker.lefts
        levels = walker.splits_by_depth(roots)
        self._tree = np.empty(len(lefts), np.intp)  # of each node
        self._tree[roots] = np.arange(len(roots))
        for splits in levels:
            self._tree[lefts[splits]] = self._tree[lefts[splits] + 1] = self._tree[splits]
        nodes = np.concatenate([roots, *(lefts[s] + side for s in levels for side in (0, 1))])
        nodes = nodes[np.argsort(self._tree[nodes], kind="stable")]
        self._leaves = nodes[walker.is_leaf[nodes]]
        splits = nodes[~walker.is_leaf[nodes]]
        self._first_leaves = np.searchsorted(self._tree[self._leaves], self._tree[roots])

        bits = np.arange(len(self._leaves)) - self._first_leaves[self._tree[self._leaves]]
        words = int(bits.max()) // _BITS + 1
        self._below = np.zeros((len(lefts), words), np.uint64)  # each node's leaves
        self._below[self._leaves, bits // _BITS] = 1 << (bits % _BITS).astype(np.uint64)
        for level in reversed(levels):
            self._below[level] = self._below[lefts[level]] | self._below[lefts[level] + 1]

        self._tables = []
        for column, coding in enumerate(walker.codings):
            ruling_out = self._by_level if coding.levels else self._by_interval
            entries, ruled_out = ruling_out(splits[walker.columns[splits] == column], column)
            self._tables.append((entries, (self._below[roots] ^ ruled_out).swapaxes(1, 2).copy()))

    def _gathered(self, count: int, entries: Array, nodes: Array) -> Array:
        """``count`` entries by trees by words, with the leaves below each node in its entry."""
        found = np.zeros((count, len(self._first_leaves), self._below.shape[1]), np.uint64)
        np.bitwise_or.at(found, (entries, self._tree[nodes]), self._below[nodes])
        return found

    def _by_level(self, splits: Ints, column: int) -> tuple[Ints, Array]:
        """Each of a category's levels has an entry. Returns those, and what they rule out."""
        codes = np.arange(self._walker.codings[column].levels)
        goes_right = self._walker.goes_right(splits, column, codes.astype(float))
        not_taken = self._walker.lefts[splits, None] + ~goes_right
        return codes, self._gathered(len(codes), codes, not_taken)

    def _by_interval(self, splits: Ints, column: int) -> tuple[Ints, Array]:
        """A number's ranks share an entry if none of these splits parts them. A split rules out its
        right side up to its point, and its left side from there on."""
        points, entries = np.unique(self._walker.points(splits, column), return_inverse=True)
        count = len(points) + 1
        lefts = self._walker.lefts[splits]
        up_to = np.bitwise_or.accumulate(self._gathered(count, entries, lefts + 1)[::-1])[::-1]
        beyond = np.bitwise_or.accumulate(self._gathered(count, entries + 1, lefts))
        ranks = np.append(self._walker.codings[column].grid, np.inf)
        return points.searchsorted(ranks), up_to | beyond

    def _allowed(self, column: int, cells: Cells) -> Array:
        entries, table = self._tables[column]
        places = self._walker.codings[column].places(cells[:, column])
        return table.take(entries.take(places), axis=0)

    def ends(self, cells: Cells) -> Ints:
        """Trees by rows: the node that each row ends in."""
        words = self._allowed(0, cells)
        for column in range(1, len(self._tables)):
            words &= self._allowed(column, cells)
        # One bit is left in a tree's words. As a number they are a power of 2, which says which.
        powers = np.einsum("rwt,w->rt", words, 2.0 ** (_BITS * np.arange(words.shape[1])))
        return np.asarray(self._leaves.take(self._first_leaves + np.frexp(powers)[1] - 1).T)


class _Plan:
    """``shares`` are the roots of the trees that are taken together."""

    def __init__(self, walker: Walker, rows: int) -> None:
        self._walker = walker
        self._looks_up = tables_pay(walker, rows)
        count = len(walker.roots)
        walking = _PATHS_AT_ONCE // min(rows + 1, _ROWS_IN_A_WALK)
        trees = min(TREES_IN_A_TABLE if self._looks_up else walking, count)
        self.shares = [walker.roots[first : first + trees] for first in range(0, count, trees)]

    def ends(self, roots: Ints, cells: Cells) -> Iterator[Ints]:
        """For each run of the rows, these trees by those rows: the node that each ends in."""
        walker = self._walker
        step = _PATHS_AT_ONCE // len(self.shares[0])
        find = LeafTables(walker, roots).ends if self._looks_up else partial(walker.ends, roots)
        return (find(cells[first : first + step]) for first in range(0, len(cells), step))


def leaves_of(walker: Walker, cells: Cells) -> Ints:
    """Trees by rows: the entry of ``TreeArrays.leaves`` for the leaf that each row ends in."""
    plan = _Plan(walker, len(cells))
    ends = np.block([list(plan.ends(roots, cells)) for roots in plan.shares])
    return np.ascontiguousarray(walker.leaf_rows[ends], np.intp)


def totals(
    walker: Walker, cells: Cells, add_up: Callable[[Ints], Floats], width: int, n_jobs: int | None
) -> Floats:
    """Rows by ``width``. ``add_up`` gives that from the nodes that rows end in, trees by rows."""
    plan = _Plan(walker, len(cells))
    found = np.zeros((len(cells), width))
    firsts = range(0, len(cells), _ROWS_FOR_A_THREAD)
    blocks = [(slice(i, i + _ROWS_FOR_A_THREAD), roots) for i in firsts for roots in plan.shares]

    def total(block: tuple[slice, Ints]) -> Floats:
        rows, roots = block
        return np.concatenate([add_up(ends) for ends in plan.ends(roots, cells[rows])])

    threads = 1 if n_jobs is None and len(blocks) < 2 else thread_count(n_jobs)
    with ThreadPoolExecutor(threads) as pool:  # which starts no thread until it is used
        for (rows, _), part in zip(blocks, (pool.map if threads > 1 else map)(total, blocks)):
            found[rows] += part
    return found
