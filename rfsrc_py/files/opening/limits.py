"""How large a table may be. Each limit is checked before the work that it would cost."""

from rfsrc_py.core.errors import InputError

ROWS = 20_000_000
COLUMNS = 50_000
CELLS = 1_000_000_000
ROW_BYTES = 10_000_000  # and so the limit of one cell
BYTES = 4_000_000_000
# Real tables shrink some 3 to 50 times. Past the floor, far more than that is a mistake or a bomb.
EXPANSION = 100
EXPANSION_FLOOR = 500_000_000


def check_shape(rows: int = 0, columns: int = 0) -> None:
    sizes = {"rows": (rows, ROWS), "columns": (columns, COLUMNS), "cells": (rows * columns, CELLS)}
    for what, (size, limit) in sizes.items():
        if size > limit:
            advice = "Keep fewer columns" if what == "columns" else "Read a sample of its rows"
            raise InputError(f"The table is over the limit of {limit:,} {what}. {advice}.")


def check_row(size: int, line: int) -> None:
    if size > ROW_BYTES:
        raise InputError(
            f"Line {line:,} is over the limit of {ROW_BYTES // 10**6} MB for a cell or a row."
        )


def check_size(size: int, name: str) -> None:
    if size > BYTES:
        raise InputError(
            f"{name} is over the limit of {BYTES // 10**9} GB of data. Read a sample of its rows."
        )


def check_bytes(size: int, stored: int, name: str) -> None:
    """Check what a file of ``stored`` bytes has come to so far."""
    check_size(size, name)
    if size > max(EXPANSION_FLOOR, EXPANSION * stored):
        raise InputError(
            f"{name} unpacks to over {EXPANSION_FLOOR // 10**6} MB and {EXPANSION} times its size, "
            "which is the limit. If it really is a table, decompress it or save it as CSV."
        )
