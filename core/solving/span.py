"""How long a first plot should be: until the orbit from the project's start has shown what it does."""

import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.solving.dynamics import Dynamics

SETTLED = 0.02  # of the whole way that the orbit travels


def span_of(system: Dynamics) -> float:
    """The family's usual span, unless the orbit needs longer or, in continuous time, far less."""
    usual = system.usual_span
    if not (system.size and system.autonomous):
        return usual
    try:
        needed = _time_to_settle(system, usual)
    except NumericalError:
        return usual
    if needed <= usual and (system.discrete or needed >= usual / 5):
        return usual
    return round_up(1.3 * needed)


def round_up(span: float) -> float:
    power = math.floor(math.log10(span))
    round_numbers = (float(f"{digit}e{power}") for digit in (1, 1.5, 2, 3, 5, 7, 10))
    return next(value for value in round_numbers if value >= span)


def _time_to_settle(system: Dynamics, usual: float) -> float:
    """The usual span for an orbit that fails, oscillates or grows without bound."""
    times, states = np.zeros(1), system.initial[None]
    ahead = np.arange(usual + 1) if system.discrete else np.append(0, np.geomspace(1e-16 * usual, usual, 200))
    for _ in range(4 if system.discrete else 8):
        piece = system.path(ahead, states[-1], tolerance=1e-5)
        if piece.failure or (piece.states[-1] > np.maximum(system.extent, system.initial.sum())).any():
            return usual
        times, states = np.append(times, ahead[1:]), np.vstack([states, piece.states[1:]])
        left = np.abs(states - states[-1]).sum(axis=1)
        if left.max() <= 1e-9 * states[-1].sum():
            return usual
        needed = float(times[np.flatnonzero(left > SETTLED * left.max())[-1] + 1])
        if needed <= 0.7 * times[-1]:
            return needed
        if _oscillates(states[times >= 0.25 * times[-1]]):
            break
        ahead = np.linspace(times[-1], 4 * times[-1], 151)
    return float(times[-1])


def _oscillates(states: Array) -> bool:
    return bool(np.abs(np.diff(states, axis=0)).sum() > 2.5 * np.ptp(states, axis=0).sum())
