"""What the birth-death rates must obey at every time and density, settled by bounds."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import rows_where
from skerry.core.errors import InputError, quoted
from skerry.core.families.common.shares import check_sums, links_by_source
from skerry.core.formula import claims
from skerry.core.formula.algebra import ZERO, total
from skerry.core.formula.parse import Tree, substitute
from skerry.core.formula.profile import Profile

if TYPE_CHECKING:
    from skerry.core.families.birth_death.rates import Rates

RATE_FIELDS = ("birth", "death", "emigration", "immigration", "crowding")


def check(rates: "Rates") -> list[str]:
    """Refuse what is shown to be impossible, and give the places that bounds could not settle.

    Without a period only the start is checked. Simulation checks each value again as it uses it.
    """
    values, year, unsettled = rates.values, rates.year if rates.period else claims.NOWHERE, list[str]()
    places = (*map(values.patch_place, RATE_FIELDS), values.link_place)
    for place, profile in zip(places, rates.profiles, strict=True):
        if not profile.groups:
            continue
        counts = (0.0, rates.capacity if "n" in profile.variables else 0.0)
        found = claims.within(profile, -claims.ROUNDING, 1e300, counts, year)
        if found.fails.any():
            row = int(found.fails.argmax())
            value = profile(**found.point(row))[row]
            raise InputError(f"{place(row)}: it is {value:.4g}{found.witness(row)}, and must be 0 or more")
        unsettled += map(place, rows_where(found.unknown))
    unsettled += check_sums(values.project, rates.share, Profile(np.zeros(rates.size)), claims.NOWHERE, year)
    if rates.own_crowding:
        found, ids = claims.within(_growth_when_full(rates, year), -np.inf, 1e-9, t=year), values.project.patches.ids
        if found.fails.any():
            raise InputError(
                f"patch {quoted(ids[found.fails.argmax()])}, crowding: births outrun losses when the patch "
                "is full, so it would overflow: raise the capacity or let crowding fall to 0"
            )
        unsettled += map(values.patch_place("crowding"), rows_where(found.unknown))
    return unsettled


def _growth_when_full(rates: "Rates", year: tuple[float, float]) -> Profile:
    """With every patch full; 0 for a patch whose deaths plainly outweigh its births."""
    full = (rates.capacity, rates.capacity)
    births = rates.birth.bounds(full, year)[1] * np.maximum(rates.crowding.bounds(full, year)[1], 0)
    trees = [ZERO] * rates.size
    suspects = rows_where(~(rates.capacity * (births - rates.death.bounds(full, year)[0]) <= 1e-9))
    links = links_by_source(rates.values.project) if len(suspects) else []
    for row in suspects:
        birth, death, emigration, _, crowding = (profile.tree(row) for profile in rates.profiles[:5])
        back = ZERO if rates.blocked_die else total(map(rates.share.tree, links[row]))
        gain: Tree = ("+", ("*", birth, crowding), ("*", emigration, back))
        count = ("number", float(rates.capacity[row]))
        trees[row] = total([substitute(("*", count, ("-", gain, ("+", death, emigration))), {"n": count})])
    return Profile.of(trees)
