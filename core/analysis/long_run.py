"""What the orbit from the project's start does in the end: a point, a cycle, or something irregular."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from skerry.core.analysis.orbits import (
    CHAOTIC,
    EXTINCT,
    FAILED,
    IRREGULAR,
    find_periods,
    lyapunov_exponents,
    plain_rounds,
)
from skerry.core.analysis.simulate import trajectory
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError, counted
from skerry.core.numerics.integrate import FOR_THE_EYE, SKETCH
from skerry.core.solving.fates import follow
from skerry.core.system.system import System

NEAR = 0.01
LARGE = 500  # variables


@dataclass(frozen=True)
class LongRun:
    kind: Literal["extinction", "point", "cycle", "irregular", "unbounded", "unsettled", "failed", "forced"]
    text: str
    period: float | None = None
    exponent: float | None = None
    settling_time: float | None = None


def long_run(system: System, *, lasts: bool = True) -> LongRun:
    """`lasts` is false if the verdict's longer search found that nothing does."""
    if system.project.timeline:
        return _by_the_horizon(system)
    if not system.initial.any() and not system.immigration:
        return LongRun("extinction", "Nobody is there at the start.")
    if not system.autonomous:
        return _by_the_horizon(system) if lasts and system.threshold.side < 0 else LongRun("forced", "")
    try:
        found = _of_map(system) if system.discrete else _of_flow(system)
        if system.discrete and not lasts and found.kind != "extinction":
            return _late_end(system)
    except NumericalError as error:
        found = LongRun("failed", f"The orbit from the start fails: {error}.")
    if found.settling_time is None and np.isinf(system.upper).all() and found.kind not in ("cycle", "extinction"):
        fates = follow(system, system.initial[None])
        if any(fate.kind == "unbounded" for fate in fates):
            return LongRun("unbounded", "From the start it grows without bound.")
    return found


def _tolerance(system: System) -> float:
    return 10 * FOR_THE_EYE if system.size > LARGE and system.monotone else FOR_THE_EYE


def _by_the_horizon(system: System) -> LongRun:
    """The verdict is about the landscape, and this start or the timeline may leave nobody to live in it."""
    until = float(np.ceil(system.horizon))
    try:
        orbit = trajectory(system, until, tolerance=SKETCH if system.accuracy else FOR_THE_EYE)
    except NumericalError as error:
        return LongRun("failed", f"The orbit from the start fails: {error}.")
    if orbit.failure:
        return LongRun("failed", f"The orbit from the start fails: {orbit.failure}.")
    totals = orbit.states.sum(axis=1)
    fading = system.threshold.side < 0 and totals[-1] <= NEAR * totals.max()
    if system.immigration or (totals[-1] > 0 and not fading):
        return LongRun("forced", "")
    return LongRun("extinction", f"From this start, next to nobody is left by t = {until:g}.")


def _late_end(system: System) -> LongRun:
    """An orbit can seem settled or irregular for long, and still be on its way to zero."""
    steps = int(np.clip(2e6 / system.size, 200, 30_000))
    if system.end_of(system.initial, steps).max() <= NEAR * min(system.initial.max(), 1):
        return LongRun("extinction", "From the start it dies out, but only after a long time.")
    return LongRun("unsettled", f"From the start it has not yet died out after {steps:,} steps.")


def _yardstick(system: System, target: Array) -> Array:
    """Each patch is measured against its own level, and an empty one against the largest level or start."""
    return np.where(target > 0, np.maximum(target, 1e-4 * target.max()), target.max() or system.initial.max())


def _distance(system: System, states: Array, target: Array) -> Array:
    return np.asarray((np.abs(states - target) / _yardstick(system, target)).max(axis=-1))


def _settling_time(system: System, times: Array, states: Array, target: Array) -> float:
    """When the orbit is near for good. A flow is followed again between the two samples round that moment."""
    for _ in range(8):
        outside = np.flatnonzero(_distance(system, states[:-1], target) > NEAR)
        if not len(outside):
            return float(times[0])
        before, time = outside[-1], float(times[outside[-1] + 1])
        if system.discrete or time - times[before] <= 1e-3 * time:
            break
        closer = system.path(np.linspace(times[before], time, 41), states[before], tolerance=_tolerance(system))
        if closer.failure:
            break
        times, states = closer.times, closer.states
    return time


def _arrived(system: System, times: Array, states: Array, target: Array, place: str = "at a point") -> LongRun:
    time = _settling_time(system, times, states, target)
    span = counted(int(time), "step") if system.discrete else f"t = {time:.3g}"
    if target.any():
        return LongRun("point", f"From the start it settles {place}, and is within 1% after {span}.", 1, None, time)
    return LongRun("extinction", f"From the start it dies out, and is below 1% after {span}.", None, None, time)


def _arrival(system: System, times: Array, states: Array) -> LongRun | None:
    """The result, if the orbit ends near an equilibrium that holds it."""
    for point in system.equilibria.points:
        near = _distance(system, states[-1], point.state) < (NEAR / 10 if point.stability == "stable" else 1e-9)
        if near and (point.state.any() or _stays_gone(system, states[-1])):
            return _arrived(system, times, states, point.state)
    return None


def _stays_gone(system: System, state: Array) -> bool:
    """A thousandth of a huge start may still be a refuge that lasts, and a crash may be followed by recovery."""
    if system.threshold.side < 0 and not system.largest.any():
        return True
    return next(follow(system, state[None]), None) is None


def _of_map(system: System) -> LongRun:
    budget = int(np.clip(2e6 / system.size, 200, 30_000 if system.monotone else 1000))
    states = system.initial[None]
    while len(states) <= budget:
        more = system.path(np.arange(len(states) - 1, min(3 * len(states) + 50, budget + 1)), states[-1])
        if more.failure:
            raise NumericalError(more.failure)
        states = np.vstack([states, more.states[1:]])
        if found := _arrival(system, np.arange(len(states)), states):
            return found
        if (np.abs(states[-33:-1] - states[-1]).max(axis=1) <= 1e-12 * states[-1].max()).any():
            break
    periods, ends = find_periods(plain_rounds(lambda rows: system.rule), states[-1:], min(budget, 1000))
    if periods[0] == FAILED:
        system.end_of(states[-1], 1100)
    if periods[0] == EXTINCT:
        return LongRun("extinction", "From the start it dies out.")
    if periods[0] == 1:
        return LongRun("point", "From the start it settles at a point.", 1)
    if periods[0] != IRREGULAR:
        return LongRun("cycle", f"From the start it ends in a cycle of period {periods[0]}.", int(periods[0]))
    exponent = float(lyapunov_exponents(system.rule, ends, min(budget, 1500))[0])
    if system.monotone or exponent < -0.005:
        return LongRun(
            "unsettled", f"It is still settling, or on a long cycle, after {budget:,} steps.", None, exponent
        )
    kind = "chaotic" if exponent > CHAOTIC else "quasi-periodic or close to a bifurcation"
    return LongRun(
        "irregular", f"From the start it stays irregular: Lyapunov exponent {exponent:.2f} ({kind}).", None, exponent
    )


def _of_flow(system: System) -> LongRun:
    # Finding the horizon would follow a large model's orbit twice.
    span, points = (4 * system.usual_span, 201) if system.size > LARGE else (system.horizon, 1001)
    longest = 4000 * max(span, system.usual_span)
    times, states = np.zeros(1), system.initial[None]
    while times[-1] < longest:
        piece = system.path(times[-1] + np.linspace(0, span, points), states[-1], tolerance=_tolerance(system))
        if piece.failure:
            raise NumericalError(piece.failure)
        times, states = np.concatenate([times, piece.times[1:]]), np.vstack([states, piece.states[1:]])
        if found := _arrival(system, times, states):
            return found
        found = None if system.monotone else _oscillation(system, piece.times, piece.states)
        if found:
            return found
        span *= 4
    if states[-1].any() and _distance(system, piece.states, states[-1]).max() < NEAR / 100:
        return _arrived(system, times, states, states[-1], "at a level that is no listed equilibrium")
    return LongRun("unsettled", f"It is still settling at t = {times[-1]:.3g}.")


def _oscillation(system: System, times: Array, states: Array) -> LongRun | None:
    """A cycle if the orbit returns to the same state where its total rises through its mean; else chaos, if it is."""
    total = states.sum(axis=1)
    swing, level = np.ptp(total[len(total) // 2 :]), total.mean()
    rising = np.flatnonzero((total[:-1] < level) & (total[1:] >= level))
    if len(rising) < 8 or swing < 1e-3 * level or swing < 0.98 * np.ptp(total[: len(total) // 2]):
        return None
    part = (level - total[rising]) / (total[rising + 1] - total[rising])
    moments = times[rising] + part * (times[1] - times[0])
    returns = states[rising] + part[:, None] * (states[rising + 1] - states[rising])
    for lag in range(1, len(rising) // 2):
        if np.abs(returns[-1] - returns[-1 - lag]).max() < 2e-3 * swing:
            period = float(moments[-1] - moments[-1 - lag])
            return LongRun("cycle", f"From the start it ends in a cycle of period {period:.4g}.", period)
    turn = float(np.diff(moments).mean())
    exponent = float(lyapunov_exponents(lambda x: system.end_of(x[0], turn)[None], states[-1:], 100)[0]) / turn
    return LongRun("irregular", f"From the start it stays irregular: Lyapunov exponent {exponent:.2g}.", None, exponent)
