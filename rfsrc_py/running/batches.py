"""How a forest is cut into batches, so that R holds only a few trees at a time."""

_ROWS_TIMES_TREES = 2_400_000  # in one batch
_LEAST_BATCH = 8  # trees
_LARGEST_BATCH = 48  # trees


def batch_size(n: int) -> int:
    """Trees per batch: about 250 MB in R, and a multiple of eight to fill the cores.

    It depends on the table alone, so that every machine grows the same forest.
    """
    return min(max(_ROWS_TIMES_TREES // n // _LEAST_BATCH, 1) * _LEAST_BATCH, _LARGEST_BATCH)


def split_into_batches(ntree: int, size: int) -> list[int]:
    """The sizes of the batches that make up ``ntree`` trees."""
    return [min(size, ntree - done) for done in range(0, ntree, size)]
