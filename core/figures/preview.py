"""A formula's curve, small enough for a menu."""

from dataclasses import replace

import numpy as np

from skerry.core.errors import InputError
from skerry.core.figures.colors import BLUE
from skerry.core.figures.figure import Figure, Line
from skerry.core.formula.parse import names_used
from skerry.core.project.columns import Column
from skerry.core.system.family import Field
from skerry.core.system.system import System


def preview(system: System, formula: object, field: Field, largest: float, period: float) -> Figure | None:
    """Against t over one period if it depends on t, and else against n up to `largest`. None if it cannot be drawn."""
    if not isinstance(formula, str):
        return None
    field = replace(field, variables=field.variables + "t")  # any value may have seasons
    try:
        profile, seasonal = system.values.profile(Column.of([formula]), field, str), "t" in names_used(formula)
    except InputError:
        return None
    x = np.linspace(0, period if seasonal else largest, 80)
    with np.errstate(all="ignore"):
        y = profile(np.full((80, 1), largest / 2), x[:, None]) if seasonal else profile(x[:, None])
    y = np.nan_to_num(np.broadcast_to(y, (80, 1))[:, 0], nan=0, posinf=0, neginf=0)
    top = float(y.max()) or 1.0
    return Figure(
        "",
        "t" if seasonal else "n",
        "",
        [Line(x, y, color=BLUE)],
        (0, x[-1]),
        (min(y.min(), 0) - 0.08 * abs(top), 1.1 * abs(top)),
    )
