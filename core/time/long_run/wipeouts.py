"""Whether events can wipe out a population that grows while it is small, as a quota above some level can."""

import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.solving.answers import Wipeout
from skerry.core.solving.starts import broad_starts
from skerry.core.system.system import System
from skerry.core.time.long_run.theorems import keeps_order
from skerry.core.time.values.cycle import Cycle, endless

GROWTH_NEEDED = math.log(1e9)  # for the smallest start to reach the level at which an event acts
MORE_CYCLES = 200
LOOKS = 40  # at each orbit
FALL = 0.8  # in each quarter of the time, of a variable that fades
FAR_ABOVE = 10  # times the usual level
SMALL = 0.01  # of the usual level
DEEP = 1e-7  # of the usual level
MOST_STEPS, MOST_FLOW_CYCLES = 3000, 300


def can_wipe_out(project: Project) -> bool:
    """Whether an endless event may take all of a population, although it would spare a smaller one."""
    taking = (event for event in endless(project) if event.kind in ("harvest", "translocate"))
    return any(not keeps_order(event) and not _always_spares_some(event) for event in taking)


def _always_spares_some(event: Event) -> bool:
    is_part = event.by == "share" and isinstance(event.amount, float) and event.amount < 1
    return is_part or (isinstance(event.leave, float) and event.leave > 0)


def wipeout_of(system: System, cycle: Cycle, structures: Array, *, is_random: bool) -> Wipeout:
    """How many of a spread of starts are wiped out in one history. This is a search, and no proof.

    Small populations of these `structures` [start, variable] are tried too. Such a start may hold only a sink,
    so it can show that some population lasts, but not that an event ends one.
    """
    value = system.rough_threshold.value
    growth = math.log(max(value, 1e-300)) if system.discrete else value
    most = max(MOST_STEPS / cycle.length, 20) if system.discrete else MOST_FLOW_CYCLES
    cycles = math.ceil(min(GROWTH_NEEDED / max(growth * cycle.length, 1e-9) + MORE_CYCLES, most))
    times = cycle.since + cycle.length * math.ceil(cycles / LOOKS) * np.arange(LOOKS + 1)
    broad = broad_starts(system)[1:]
    broad = broad[broad.any(axis=1)]
    starts = np.vstack([broad, SMALL * system.extent * structures / (structures.max() or 1)])
    states = np.array(list(system.advance(starts, times, 1e-6)))
    gone, totals = _is_fading(states), states.sum(axis=2)
    usual = np.minimum(totals.max(axis=0), system.extent.sum())
    # A huge start may only be on its way down to the usual level, and a run of bad years looks like fading too.
    gone &= totals[-1] <= (DEEP if is_random else 1) * usual
    # A start that has grown steadily all along has yet to meet the event.
    undecided = (totals[1:] > 1.001 * totals[:-1]).all(axis=0)
    # Crowding alone can end a start far above the usual level, as scramble does. That says nothing of the events.
    is_ordinary = broad.sum(axis=1) <= FAR_ABOVE * system.extent.sum()
    if not (gone[: len(broad)] & is_ordinary).any():
        return "never"
    return "always" if (gone | undecided).all() else "sometimes"


def _is_fading(states: Array) -> Array:
    """For each start of [time, start, variable], whether every variable is empty or on its way there.

    An event that takes all the breeders may leave a sink, or the other sex, to dwindle without ever reaching zero.
    """
    early, middle, late = (part.max(axis=0) for part in np.array_split(states[len(states) // 4 :], 3))
    falling = (late <= FALL * middle) & (middle <= FALL * early)
    return np.asarray((falling | (late == 0)).all(axis=1) | (states[-1] == 0).all(axis=1))
