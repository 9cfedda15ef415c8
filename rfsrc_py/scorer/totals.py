"""Adding up, for each row, what its leaves give. The work is cut into blocks for threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from rfsrc_py.core.arrays import Floats, Ints
from rfsrc_py.core.machine import thread_count
from rfsrc_py.scorer.leaf_tables import TREES_IN_A_TABLE, LeafTables, tables_pay
from rfsrc_py.scorer.walker import PATHS_AT_ONCE, Cells, Walker

_ROWS_IN_A_BLOCK = 60_000
_ROWS_IN_A_WALK = 15_000  # through so few trees that those stay in the processor's cache


def totals(
    walker: Walker, cells: Cells, add_up: Callable[[Ints], Floats], width: int, n_jobs: int | None
) -> Floats:
    """Rows by ``width``. ``add_up`` gives that from the nodes that rows end in, trees by rows."""
    looks_up = tables_pay(walker, len(cells))
    step = PATHS_AT_ONCE // TREES_IN_A_TABLE if looks_up else min(len(cells), _ROWS_IN_A_WALK)
    blocks = [
        (slice(first, first + _ROWS_IN_A_BLOCK), roots)
        for first in range(0, len(cells), _ROWS_IN_A_BLOCK)
        for roots in walker.shares(step)
    ]

    def total(block: tuple[slice, Ints]) -> Floats:
        rows, roots = cells[block[0]], block[1]
        ends = LeafTables(walker, roots).ends if looks_up else partial(walker.ends, roots)
        return np.concatenate([add_up(ends(rows[i : i + step])) for i in range(0, len(rows), step)])

    found = np.zeros((len(cells), width))
    threads = 1 if n_jobs is None and len(blocks) < 2 else thread_count(n_jobs)
    with ThreadPoolExecutor(threads) as pool:  # which starts no thread until it is used
        for (rows, _), part in zip(blocks, (pool.map if threads > 1 else map)(total, blocks)):
            found[rows] += part
    return found
