"""The thesis's theorems for the birth-death model, with their assumptions checked."""

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.families.birth_death.rates import Rates
from skerry.core.models.answers import Assumption, Theorem
from skerry.core.models.system import System


def theorem_for(system: System, states: list[Rates]) -> Theorem:
    project, side = system.project, system.threshold.side
    links = project.links
    reverse = links.find(links.target, links.source)
    unbalanced, helped, moody = np.zeros(len(links), bool), np.zeros(system.size, bool), np.zeros(system.size, bool)
    for rates in states:
        flux = np.atleast_2d(rates.rare(rates.sample_times)[1] * rates.capacity[links.source])
        unbalanced |= ~np.isclose(flux, np.where(reverse >= 0, flux[:, reverse], 0), rtol=1e-9, atol=0).all(axis=0)
        helped |= rates.own_crowding and _crowding_fails(rates)
        for group in rates.emigration.groups:
            moody[group.rows] |= "n" in rates.emigration.variables
    common = (
        Assumption.unless("Births per head fall as a patch fills, to zero when it is full", system.named(helped)),
        Assumption.unless("Emigration per head does not depend on density", system.named(moody)),
    )
    if not system.immigration and side < 0 and len(states) == 1 and not states[0].seasonal and all_sinks(states[0]):
        return Theorem("If every patch loses more than it breeds, every population dies out.", common)
    balance = Assumption.unless(
        "Balance: φ·λ·N is the same both ways on every link",
        [project.link_name(row) for row in rows_where(unbalanced)],
    )
    stay = Assumption("Migrants that meet a full patch stay home", not states[0].blocked_die)
    assumptions = (system.all_connected(), balance, *common, stay)
    attractor = "periodic orbit" if states[0].seasonal else "equilibrium"
    if len(states) > 1:
        if side < 0 and not system.immigration:
            return Theorem("With balance, a negative exponent means extinction.", assumptions)
        negative = Assumption("The exponent is negative, and there is no immigration", False)
        return Theorem("In a random environment the theorem covers extinction only.", (negative,))
    if system.immigration:
        return Theorem(f"With balance and immigration, one positive {attractor} attracts every start.", assumptions)
    if side > 0:
        return Theorem(f"With balance and r > 0, one positive {attractor} attracts every start but zero.", assumptions)
    return Theorem("With balance and r ≤ 0, every population dies out.", assumptions)


def net_growth(rates: Rates) -> tuple[Array, Array]:
    """When rare: births less deaths and lost emigrants, and births less deaths and all emigrants."""
    own, moved = rates.rare()
    return own + rates.leaving(moved), own


def all_sinks(rates: Rates) -> bool:
    return bool((net_growth(rates)[0] < 0).all())


def quick_test(rates: Rates) -> list[str]:
    counting_arrivals, alone = net_growth(rates)
    if (alone > 0).any():
        name = rates.values.project.patches.ids[int(alone.argmax())]
        return [f"Quick test: in {name} births exceed deaths and all emigration, which is enough for r > 0."]
    if (counting_arrivals > 0).all():
        return ["Quick test: in every patch births exceed deaths and lost emigrants, so r > 0."]
    return ["Quick test: in every patch deaths and lost emigrants exceed births, so r < 0."] if all_sinks(rates) else []


def _crowding_fails(rates: Rates) -> Array:
    times = rates.sample_times[::8]
    counts = np.broadcast_to(rates.sample_counts(129)[:, None, :], (129, len(times), rates.size))
    crowding = rates.room(counts, times)[1]
    return ((np.diff(crowding, axis=0) > 1e-12).any(axis=0) | (crowding[-1] > 1e-12)).any(axis=0)
