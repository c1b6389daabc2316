"""Heat maps of what each vital rate is worth."""

from collections.abc import Sequence

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import scale_of
from skerry.core.figures.figure import Figure, Image
from skerry.core.tables import Table

MOST_NAMED = 12  # columns; beyond this their names would collide


def heat_map(
    title: str, label: str, values: Array, x: tuple[str, Sequence[str]], y: tuple[str, Sequence[str]], numbers: Table
) -> Figure:
    """`values` is [row, column], with nan for no cell. An axis is its label and its names. The first row is on top."""
    (x_label, columns), (y_label, rows) = x, y
    named = len(columns) <= MOST_NAMED
    image = Image(np.arange(len(columns)) + (0.0 if named else 1.0), np.arange(len(rows), dtype=float), values[::-1])
    return Figure(
        title,
        x_label if named else f"{x_label}, by number",
        y_label,
        [image],
        scale=scale_of(label, np.append(values, 0)),
        x_ticks=tuple(columns) if named else (),
        y_ticks=tuple(rows)[::-1],
        numbers=numbers,
    )
