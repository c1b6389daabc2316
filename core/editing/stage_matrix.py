"""Reading a projection matrix as papers print it: which entries are births, and which way it runs."""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError, quoted

MOST_STAGES = 100
_NOTHING = ("", "-", "–", "—", ".")
_MOST = 1 + 1e-9


class Transposed(InputError):
    """The matrix makes more sense with its rows as the source stages."""


@dataclass(frozen=True)
class Pasted:
    names: tuple[str, ...] | None
    numbers: Array


def read_matrix(text: str) -> Pasted:
    """Cells copied from a spreadsheet or a paper, with or without the stages' names."""
    lines = [line for line in text.splitlines() if line.strip() or "\t" in line]
    delimiter = next((mark for mark in "\t;" if mark in text), "")
    if not delimiter and any(", " in line or ("," in line and " " not in line.strip()) for line in lines):
        delimiter = ","
    try:
        return matrix_of(list(csv.reader(lines, delimiter=delimiter)) if delimiter else _split_at_spaces(lines))
    except csv.Error as error:
        raise InputError(f"these cells cannot be read ({error})") from None


def _split_at_spaces(lines: list[str]) -> list[list[str]]:
    """Spaces do not show where a blank cell was, so a short row cannot be filled up."""
    rows = [line.split() for line in lines]
    with_numbers = [row for row in rows if not all(map(_is_name, row))]
    lengths = {len(row) for row in with_numbers}
    if len(lengths) > 1:
        raise InputError(
            f"a matrix must be square, and these rows have from {min(lengths)} to {max(lengths)} entries: "
            "write 0 in each blank cell"
        )
    return rows


def _is_name(cell: str) -> bool:
    try:
        float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return cell not in _NOTHING
    return False


def matrix_of(cells: Sequence[Sequence[str]]) -> Pasted:
    """An empty cell is 0. Rows are put in the order of the columns' names."""
    rows = [[cell.strip() for cell in row] for row in cells]
    if not any(map(any, rows)):
        raise InputError("there is no matrix here")
    # Ages make names that are numbers, and then only the same names along both edges tell.
    down = [row[0] if row else "" for row in rows]
    both_edges = len(rows) > 2 and rows[0][1:] == down[1:] and len(set(down[1:]) - {"", "0"}) >= len(rows) - 2
    both_edges = both_edges and (not down[0] or _is_name(down[0])) and all(down[1:])
    has_header = both_edges or any(map(_is_name, rows[0][1:])) or (len(rows[0]) == 1 and len(rows) == 2)
    header = rows.pop(0) if has_header else None
    size = len(rows)
    if not 0 < size <= MOST_STAGES:
        raise InputError(f"a matrix needs from 1 to {MOST_STAGES} rows of numbers, and this has {size:,}")
    labelled = both_edges or all(row and _is_name(row[0]) for row in rows)
    labelled = labelled or (header is not None and len(header) == size + 1 and set(header[1:]) == set(down[1:]))
    row_names = [row.pop(0) if row else "" for row in rows] if labelled else None
    if header is not None and len(header) == size + 1 and labelled:
        header = header[1:]
    width = max(len(header or ()), *map(len, rows))
    if width != size or (header is not None and len(header) != size):
        raise InputError(f"a matrix must be square, and this has {size} rows and {width} columns")
    numbers = np.zeros((size, size))
    decimal_commas = any(cell.startswith("0,") for row in rows for cell in row)  # and so 4,665 is not 4665
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            numbers[at, column] = _number(
                cell.replace(",", ".") if decimal_commas else cell, f"row {at + 1}, column {column + 1}"
            )
    names = header or row_names
    if names is None:
        return Pasted(None, numbers)
    commonest, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"the stage {quoted(commonest)} stands twice")
    if row_names:
        missing = [name for name in names if name not in row_names]
        if missing:
            raise InputError(f"the stage {quoted(missing[0])} has a column, but no row")
        numbers = numbers[[row_names.index(name) for name in names]]
    return Pasted(tuple(names), numbers)


def _number(cell: str, place: str) -> float:
    try:
        number = 0.0 if cell in _NOTHING else typed_number(cell)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if number < 0:
        raise InputError(f"{place}: it is {number:g}, and must be 0 or more")
    return number


def births_in(numbers: Array) -> Array:
    """Which entries [to, from] are taken for fecundity. A matrix does not say, so show the user the result.

    They are those above 1, those into the first stage from a later one, and those into any earlier stage from one
    whose other entries cannot all be survival. So is the first entry, if the stages are ages or it has to be.
    """
    earlier = np.triu(np.ones(numbers.shape, bool), 1)
    births = numbers > 1
    births[0, 1:] = True
    many_kinds = ((numbers * ~births).sum(axis=0) > _MOST) | (numbers[1:] > 1).any(axis=0)
    births |= earlier & many_kinds
    ages = len(numbers) > 2 and not numbers.diagonal()[1:-1].any()
    births[0, 0] |= ages or (numbers[:, 0] * ~births[:, 0]).sum() > _MOST
    return births & (numbers > 0)


def open_to_doubt(numbers: Array) -> Array:
    """The entries that could as well be of the other kind: staying in the first stage, or going back to another."""
    doubtful = np.triu(np.ones(numbers.shape, bool), 1)
    doubtful[0] = np.arange(len(numbers)) == 0
    return doubtful & (numbers > 0) & (numbers <= 1)


def _misfit(numbers: Array) -> float:
    """How unlike a life cycle it is: 1 for each thing that can hardly be, and a quarter for each that is unusual."""
    forward = np.tril(numbers, -1)
    too_many = (numbers * ~births_in(numbers)).sum(axis=0) > _MOST
    never_reached = ~forward[1:].any(axis=1)
    unusual = np.count_nonzero(np.triu(numbers, 1)[1:]) + np.count_nonzero(np.tril(numbers, -2))
    return float((forward > 1).sum() + too_many.sum() + never_reached.sum() + unusual / 4)


def looks_transposed(numbers: Array) -> bool:
    """It takes the stages to be in the order of life. Two stages with all entries below 1 make sense either way."""
    return _misfit(numbers) >= _misfit(numbers.T) + 0.75
