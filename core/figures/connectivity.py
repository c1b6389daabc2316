"""Figures of the connectivity indices."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import BLUE, GREEN, GREY, RED
from skerry.core.figures.figure import Figure, Layer, Line, Points, Shapes, Texts, boxes
from skerry.core.tables import Table

MOST_BARS = 15
MOST_NAMES = 12


def parts_figure(names: list[str], intra: Array, flux: Array, connector: Array) -> Figure:
    """Stacked bars for the first patches, which come in order of importance."""
    count = min(len(names), MOST_BARS)
    parts = {"Intra": intra, "Flux": flux, "Connector": connector}
    level, left, layers = np.arange(count)[::-1], np.zeros(count), list[Layer]()
    for (label, values), color in zip(parts.items(), (GREY, BLUE, RED), strict=True):
        layers.append(Shapes(boxes(left, left + values[:count], level - 0.4, level + 0.4), [color], label=label))
        left = left + values[:count]
    return Figure(
        "Parts of dPC",
        "Loss in PC without the patch (%)",
        "",
        layers,
        x_range=(0, 1.05 * float(left.max())),
        y_ticks=tuple(names[:count][::-1]),
        numbers=Table("Parts of dPC", {"Patch": names, **parts}),
    )


def lead_categories(top: int) -> tuple[tuple[str, str], ...]:
    """In the order of `Leads`."""
    return (
        ("Other patches", GREY),
        (f"Top {top} by dPC only", BLUE),
        (f"Top {top} in the model only", RED),
        (f"Top {top} in both", GREEN),
    )


def ranks_figure(ids: tuple[str, ...], structure: Array, dynamics: Array, leads: Array, top: int, by: str) -> Figure:
    last = len(ids)
    layers: list[Layer] = [Line([1, last], [1, last], "Same rank", GREY, style="dashed")]
    for code, ((label, color), symbol) in enumerate(zip(lead_categories(top), "ostd", strict=True)):
        rows = leads == code
        if rows.any():
            layers.append(Points(structure[rows], dynamics[rows], label, color, symbol, 9 if code else 5))
    gaps = np.nan_to_num(np.abs(structure - dynamics)) * (leads > 0)
    named = [row for row in np.argsort(-gaps, kind="stable")[:MOST_NAMES].tolist() if gaps[row] >= top]
    if named:
        layers.append(Texts(structure[named], dynamics[named], [ids[row] for row in named]))
    x_label, y_label = "Rank by dPC (1 matters most)", f"Rank by {by}"
    numbers = Table("Two rankings", {"Patch": ids, x_label: structure, y_label: dynamics})
    return Figure("Two rankings", x_label, y_label, layers, x_range=(0, 1.03 * last + 0.5), numbers=numbers)
