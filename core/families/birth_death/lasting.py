"""What lasts when the rates change with time: a periodic orbit, or the late part of a long random history."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.families.birth_death import seasons
from skerry.core.numerics.roots import distinct
from skerry.core.solving.answers import Trajectory
from skerry.core.solving.starts import broad_starts, patchy_starts

if TYPE_CHECKING:
    from skerry.core.families.birth_death.system import BirthDeath

NEWTON_LIMIT = 60  # patches up to which the slopes of a whole period are computed
GONE = 1e-5  # individuals, or the share of a capacity below 1


def _starts(system: "BirthDeath") -> Array:
    if system.monotone and not system.switching.rate.groups:  # every other orbit stays below this one
        return system.upper[None]
    starts = np.vstack([broad_starts(system), patchy_starts(system)])
    return np.array(distinct(starts, 0.05))


def _floor(system: "BirthDeath") -> Array:
    return GONE * np.minimum(system.upper, 1)


def _gone(system: "BirthDeath", x: Array) -> Array:
    return np.asarray((x <= _floor(system)).all(axis=-1) & (system.threshold.side <= 0 and not system.immigration))


def _nobody(system: "BirthDeath") -> Trajectory:
    return Trajectory(np.array([0.0, 1.0]), np.zeros((2, system.size)))


def in_random_environment(system: "BirthDeath") -> Trajectory | None:
    """The best of the starts through one history, that of the project's own trajectory."""
    growth = system.threshold.value
    rate = max(system.shares @ system.switching.rates(np.zeros(1))[0].sum(axis=0), 1e-9)
    span = min(max(system.usual_span, 40 / max(abs(growth), 1e-9)), 600 / rate)
    span = max(span, min(200 / rate, 20 * span))
    times, starts = np.linspace(0, span, 801), _starts(system)
    starts = starts[: 4 if system.switching.rate.groups else 40]
    states = np.array(list(system.advance(starts, times, 1e-6)))
    sound = np.isfinite(states).all(axis=(0, 2))
    if not sound.any():
        return None
    if system.threshold.side <= 0 and not system.immigration:
        # A variable that still falls at a fair part of the rate near zero is on its way there.
        early, late = states[200:400].max(axis=0), states[600:].max(axis=0)
        holding = (late > early * np.exp(growth * span / 8)) & (states[-1] > _floor(system))
        sound &= holding.any(axis=1)
    if not sound.any():
        return _nobody(system)
    best = np.where(sound, states[200:].sum(axis=(0, 2)), -1).argmax()
    return Trajectory(times[201:], states[200:, best])


def with_seasons(system: "BirthDeath") -> Trajectory | None:
    """One period of the largest orbit that lasts; zero if all die, and None if that stays unclear."""
    starts = _starts(system)
    x = _after(system, starts, 4 if len(starts) == 1 else 16)
    x = x[np.isfinite(x).all(axis=1)]
    if not len(x):
        return None
    x = x[~_gone(system, x)]
    # The project's own start goes first, and then those that do best in a patch of their own or in total.
    order = [0, *np.argsort(-x.sum(axis=1))[:2], *x.argmax(axis=0), *np.argsort(-x.sum(axis=1))] if len(x) else []
    found, unclear = [], False
    for start in distinct(x[order], 0.1)[:8]:
        orbit = _orbit_from(system, start)
        unclear |= orbit is None
        found += [orbit] if orbit is not None and orbit.states.any() else []
        if len(found) == 3:
            break
    if not found:
        return None if unclear else _nobody(system)
    return max(found, key=lambda orbit: orbit.states.mean())


def _after(system: "BirthDeath", x: Array, periods: int) -> Array:
    *_, last = system.advance(x, np.array([0, periods * system.period]), 1e-8)
    return last


def _orbit_from(system: "BirthDeath", start: Array) -> Trajectory | None:
    period = system.period
    if system.size <= NEWTON_LIMIT:
        fixed = _relaxed(system, start)
    else:
        fixed = seasons.periodic_orbit(system, period) if system.monotone else None
    if fixed is not None:
        return system.path(np.linspace(0, period, 201), fixed) if fixed.any() else _nobody(system)
    # It may repeat only after several periods, or never.
    for _ in range(4):
        orbit = system.path(np.linspace(0, 96 * period, 96 * 16 + 1), start, tolerance=1e-6)
        if orbit.failure:
            raise NumericalError(orbit.failure)
        start, half = orbit.states[-1], len(orbit.times) // 2
        if _gone(system, start):
            return _nobody(system)
        early, late = orbit.states[:half].max(axis=0), orbit.states[half:].max(axis=0)
        if ((np.abs(late - early) <= 0.01 * early) | (late <= _floor(system))).all():
            return Trajectory(orbit.times[half:], orbit.states[half:])
    return None


def _linearized(system: "BirthDeath", x: Array) -> tuple[Array, Array]:
    """The state a period later, and its slopes. One solver takes all the rows, so its errors cancel in them."""
    nudge = -1e-5 * np.maximum(x, _floor(system)) * np.where(x > system.upper / 2, 1, -1)
    ends = _after(system, np.vstack([x, x + np.diag(nudge)]), 1)
    return ends[0], (ends[1:] - ends[0]).T / nudge


def _relaxed(system: "BirthDeath", x: Array) -> Array | None:
    """The stable state at the start of a period that the orbit from `x` ends at, if it ends at one.

    Each round leaps over as many periods as the linearized rule can be trusted for (pseudo-transient continuation).
    So it follows the orbit past places where it is slow, and becomes Newton's method at the end.
    """
    floor, identity, reach = _floor(system), np.eye(system.size), 0.25
    after, slopes = _linearized(system, x)
    for _ in range(200):
        if not np.isfinite(slopes).all():
            return None
        if _gone(system, after):
            return np.zeros(system.size)
        values = np.linalg.eigvals(slopes)
        limit = 0.9 if after.max() < 1e3 * floor.min() else reach
        slack = limit * after + 0.1 * floor
        slow = after > 0.5 * x
        # A longer leap would be drawn to an unstable orbit.
        periods = 0.5 / max(values.real.max() - 1, 1e-9)
        while True:
            leap = slopes @ np.linalg.solve(identity * (1 + 1 / periods) - slopes, after - x)
            if (np.abs(leap) <= slack)[slow].all():
                break
            periods /= 2
        guess = np.clip(after + leap, (1 - limit) * after, np.minimum(after + slack, system.upper))
        if (np.abs(guess - x) <= 1e-6 * x + 1e-5 * floor).all():
            return guess if np.abs(values).max() <= 1 + 1e-6 else None
        next_after, next_slopes = _linearized(system, guess)
        error = np.abs(next_after - after - slopes @ (guess - x))
        expected = np.abs(after - x) + np.abs(slopes - identity) @ np.abs(guess - x)
        if (error <= 0.5 * expected + 1e-7 * x + floor).all() or reach < 0.01:
            x, after, slopes, reach = guess, next_after, next_slopes, min(2 * reach, 0.5)
        else:
            reach /= 3
    return None
