"""Holds a verdict against the model's own orbits, which are computed by other code than the threshold value is."""

import math

import numpy as np

from skerry.core.analysis.verdict import Verdict
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.system.system import System
from skerry.core.tables import shown
from skerry.core.time.system import ChangingSystem

CHANGE_EXPECTED = math.log(1e8)  # by which a small population should grow or shrink during the check
MOST_STEPS, MOST_FLOW_CYCLES = 1500, 40
MOST_WORK = 2e6  # in `System.cost` times steps; a cycle of a flow counts as a hundred steps
CRASH_STEPS = 100
LEFT = 0.01  # of the largest total, above which a population has not died out


def contradiction(system: System, verdict: Verdict) -> str:
    """Says how an orbit contradicts the verdict; empty if it does not, or if no affordable orbit could.

    One random history cannot contradict extinction, since a doomed population may be lucky for very long.
    Persistence is contradicted only by a map that steps to nobody at all: a flow gets there by rounding alone.
    """
    is_random = verdict.noisy or (isinstance(system, ChangingSystem) and system.random)
    claims_extinction = verdict.outcome == "extinct" and verdict.theorem.applies and not is_random
    claims_persistence = verdict.outcome == "persists" and system.discrete
    if not system.size or system.immigration or not (claims_extinction or claims_persistence):
        return ""
    times = _times(system, verdict)
    if times is None:
        return ""
    start = system.initial if claims_extinction else system.possible(0.01 * system.extent)
    try:
        orbit = system.path(np.union1d([0.0], times) if claims_extinction else times, start, tolerance=1e-6)
    except NumericalError:  # `long_run` reports an orbit that fails
        return ""
    totals, end = orbit.states.sum(axis=1), float(orbit.times[-1])
    if orbit.failure:
        return ""
    if claims_extinction and totals[-1] > max(LEFT * totals.max(), 1e-4):
        return f"The verdict is in doubt: the project's own trajectory still holds {shown(totals[-1])} at t = {end:g}."
    if not claims_extinction and not totals[-1] and totals[0]:
        return f"The verdict is in doubt: with every patch occupied at first, nobody is left by t = {end:g}."
    return ""


def _times(system: System, verdict: Verdict) -> Array | None:
    """From the start of the long run until the verdict should be plain; None if that would take too long."""
    threshold = verdict.threshold
    since, length = (system.cycle.since, system.cycle.length) if isinstance(system, ChangingSystem) else (0.0, 1.0)
    if not threshold.side:
        return None
    if not system.discrete and threshold.critical:  # a capacity or an R₀ says nothing of the pace
        return None
    if system.discrete and threshold.critical != 1:
        return None
    growth = math.log(max(threshold.value, 1e-300)) if system.discrete else max(threshold.value, -1e3)
    # A matrix of stages may pass its individuals along for as many steps before it shrinks them.
    cycles = math.ceil(CHANGE_EXPECTED / (abs(growth) * length) + (system.size / length if system.discrete else 2))
    if verdict.outcome == "persists":  # a crash may come only after many cycles
        cycles = max(cycles, math.ceil(min(CRASH_STEPS, MOST_WORK / 2 / system.cost) / length))
    steps = cycles * length + since if system.discrete else 100 * (cycles + since / length)
    if steps > (MOST_STEPS if system.discrete else 100 * MOST_FLOW_CYCLES) or steps * system.cost > MOST_WORK:
        return None
    return since + length * np.arange(cycles + 1)
