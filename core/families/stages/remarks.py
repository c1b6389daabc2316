"""What someone who edits a matrix must know of how the model uses it."""

import numpy as np

from skerry.core.errors import counted, listed
from skerry.core.families.stages.rates import Rates
from skerry.core.system.values import Values


def about_matrix(values: Values, name: str) -> list[str]:
    """The main matrix has no name."""
    rates, ids = Rates(values), values.project.patches.ids
    number = ["", *(matrix.name for matrix in values.project.matrices)].index(name)
    uses, remarks = rates.matrix_of == number, list[str]()
    if rates.variation == "years":
        uses = np.ones(len(ids), bool)
        remarks.append(f"Drawn in {100 * rates.year_chances[number]:.3g}% of steps; SDs are not used.")
    elif ids and not uses.any():
        remarks.append("⚠ No patch uses this matrix.")
    elif not uses.all():
        remarks.append(f"Used in {listed([ids[row] for row in np.flatnonzero(uses)], 3)}.")
    scaled = uses & ((rates.survival_factor != 1) | (rates.fecundity_factor != 1))
    if scaled.any():
        remarks.append(f"Relative rates multiply it in {counted(int(scaled.sum()), 'patch')}.")
    pinned = uses & (rates.has("contest") | rates.has("scramble")) & ~np.isnan(rates.max_growth)
    if pinned.any():
        remarks.append(
            f"⚠ In {counted(int(pinned.sum()), 'patch')}, Rmax and K set the growth factor, so it barely follows "
            "a change here. Change Rmax as well."
        )
    return remarks
