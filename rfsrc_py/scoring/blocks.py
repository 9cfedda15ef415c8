"""Finding many rows' leaves in blocks that suit the processor's cache, and adding them up."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.machine import thread_count
from rfsrc_py.scoring.leaf_tables import TREES_IN_A_TABLE, LeafTables, tables_pay
from rfsrc_py.scoring.walker import Cells, Walker

_PATHS_AT_ONCE = 120_000  # rows times trees
_ROWS_IN_A_WALK = 15_000
_ROWS_FOR_A_THREAD = 60_000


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
