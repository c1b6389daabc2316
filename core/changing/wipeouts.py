"""Whether events can wipe out a population that grows while it is small, as a quota above some level can."""

import math
from typing import TYPE_CHECKING

import numpy as np

from skerry.core.changing.cycle import endless
from skerry.core.changing.theory import keeps_order
from skerry.core.project.project import Project
from skerry.core.solving.answers import Wipeout
from skerry.core.solving.starts import broad_starts

if TYPE_CHECKING:
    from skerry.core.changing.system import Changing

GROWTH_NEEDED = math.log(1e9)  # for the smallest start to reach the level at which an event acts
MORE_CYCLES = 100
MOST_STEPS, MOST_FLOW_CYCLES = 3000, 300


def can_wipe_out(project: Project) -> bool:
    """Whether an endless event may take all of a population, although it would spare a smaller one."""
    taking = (event for event in endless(project) if event.kind in ("harvest", "translocate"))
    return any(not keeps_order(event) and not event.leave for event in taking)


def wipeout_of(system: "Changing") -> Wipeout:
    """From many starts with every patch occupied, through one history. This is a search, and no proof."""
    if not can_wipe_out(system.project):
        return "never"
    cycle, value = system.cycle, system.rough_threshold.value
    growth = math.log(max(value, 1e-300)) if system.discrete else value
    most = max(MOST_STEPS / cycle.length, 20) if system.discrete else MOST_FLOW_CYCLES
    cycles = math.ceil(min(GROWTH_NEEDED / max(growth * cycle.length, 1e-9) + MORE_CYCLES, most))
    starts = broad_starts(system)[1:]
    *_, ends = system.advance(starts, cycle.since + cycle.length * np.array([0, cycles]), 1e-6)
    gone = (ends == 0).all(axis=1)[starts.any(axis=1)]
    if not gone.any():
        return "never"
    return "always" if gone.all() else "sometimes"
