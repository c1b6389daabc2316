"""Heat maps of what each vital rate is worth."""

from collections.abc import Sequence

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import scale_of
from skerry.core.figures.figure import Figure, Image
from skerry.core.tables import Table

MOST_LETTERS = 32  # in the names of the columns, which beyond this would collide in a narrow pane
MOST_TICKS = 15


def heat_map(
    title: str, label: str, values: Array, x: tuple[str, Sequence[str]], y: tuple[str, Sequence[str]], numbers: Table
) -> Figure:
    """`values` is [row, column], with nan for no cell. An axis is its label and its names. The first row is on top."""
    (x_label, columns), (y_label, rows) = x, y
    named, ticked = len(columns) * max(map(len, columns)) <= MOST_LETTERS, len(columns) <= MOST_TICKS
    ticks = tuple(columns) if named else tuple(str(number + 1) for number in range(len(columns)))
    if columns == rows and not named:
        rows = [f"{name} ({number})" for number, name in enumerate(rows, 1)]
    image = Image(np.arange(len(columns)) + (0.0 if ticked else 1.0), np.arange(len(rows), dtype=float), values[::-1])
    return Figure(
        title,
        x_label if named else f"{x_label}, by number",
        y_label,
        [image],
        scale=scale_of(label, np.append(values, 0)),
        x_ticks=ticks if ticked else (),
        y_ticks=tuple(rows)[::-1],
        numbers=numbers,
    )
