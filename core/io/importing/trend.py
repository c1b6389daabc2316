"""A trend from a table of times and values."""

from pathlib import Path

import numpy as np

from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.cells import read_cells
from skerry.core.io.importing.numbers import NUMERIC, decimal_mark, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request

MOST_POINTS = 100_000
Points = tuple[tuple[float, float], ...]


def read_points(source: Path | str, start: float = 0.0) -> Points:
    """From a file or from pasted text: a column of times, a column of values, and perhaps a header.

    `start` is the table's time at t = 0, such as a calendar year.
    """
    try:
        cells = read_cells(source, Request("", source), MOST_POINTS)
        first = 0 if NUMERIC.fullmatch(cells.rows[0][0]) else 1
        rows, lines = cells.rows[first:], cells.lines[first:]
        if not rows:
            raise InputError(f"{cells.name}: it has no rows of numbers")
        for row, line in zip(rows, lines, strict=True):
            if len(row) != 2:
                raise InputError(f"{cells.name}, line {line}: a trend needs just two cells, a time and a value")
        columns = list(zip(*rows, strict=True))
        mark = decimal_mark(cells.name, columns, lines)
    except Ambiguous as question:
        raise InputError(f"{question.cause}: save just the two columns, with decimal points") from None
    table = np.column_stack([numbers_of(column, mark) for column in columns])
    if np.isnan(table).any():
        at, column = np.argwhere(np.isnan(table))[0]
        raise InputError(f"{cells.name}, line {lines[at]}: {quoted(rows[at][column])} is not a number")
    order = np.argsort(table[:, 0], kind="stable")
    repeated = np.flatnonzero(np.diff(table[order, 0]) == 0)
    if len(repeated):
        at = order[repeated[0] + 1]
        raise InputError(f"{cells.name}, line {lines[at]}: the time {table[at, 0]:g} stands twice")
    if table[order[0], 0] < start:
        raise InputError(f"{cells.name}, line {lines[order[0]]}: it lies before {start:g}, when the runs start")
    return tuple((time - start, value) for time, value in table[order].tolist())
