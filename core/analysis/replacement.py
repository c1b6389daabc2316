"""How near a population with an Allee effect is to lasting, while its total is still zero.

Write each variable's change as gain − D·x, where D is its rate of loss when rare. At each density there is a
spread over the patches at which gain = R·D·x everywhere, and R = 1 is an equilibrium. The replacement is the
largest R over all densities. It is found by a search, so it guides advice and never decides a verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics import matrices
from skerry.core.system.capabilities import Varying
from skerry.core.system.system import System

LOWEST = 1e-6  # the lowest density tried, as a share of the extent
MOST_ROUNDS = 200


@dataclass(frozen=True)
class Replacement:
    value: float
    when_rare: float
    state: Array
    """Where the value is reached."""

    @property
    def crowding_helps(self) -> bool:
        return self.value > 1.001 * self.when_rare + 1e-9


def replacement(system: System) -> Replacement:
    gain, extent = _gain_per_loss(system), np.maximum(system.extent, 1e-300)
    levels = np.geomspace(LOWEST, 1, 29)
    values, spreads = _settled(gain, levels[:, None] * extent, np.ones(system.size))
    when_rare, best = float(values[0]), int(values.argmax())
    for _ in range(2):
        levels = np.geomspace(levels[max(best - 1, 0)], levels[min(best + 1, len(levels) - 1)], 13)
        values, spreads = _settled(gain, levels[:, None] * extent, spreads[best])
        best = int(values.argmax())
    return Replacement(float(values[best]), when_rare, levels[best] * extent * spreads[best])


def _gain_per_loss(system: System) -> Callable[[Array], Array]:
    """The map from a stack of states to gain / D. Seasons and states of the environment are averaged."""
    varying = Varying.of(system)
    if varying:
        slopes, residual = matrices.scaled(system.perron.matrix, diagonal=-system.discrete), varying.mean_residual
    else:
        slopes, residual = system.residual_jacobian(np.zeros(system.size)), system.residual
    # A patch that grows when rare has no net loss. The floor gives it a large, finite replacement.
    loss = np.maximum(-slopes.diagonal(), 1e-6 * (abs(matrices.stored(slopes)).max() or 1))
    return lambda x: x + residual(x) / loss


def _settled(gain: Callable[[Array], Array], scales: Array, spread: Array) -> tuple[Array, Array]:
    """R and the spread for each row of scales, by a damped power iteration that holds the fullest patch at 1."""
    spreads, values = np.tile(spread, (len(scales), 1)), np.zeros(len(scales))
    damping, step = np.full(len(scales), 0.4), np.zeros_like(spreads)
    with np.errstate(all="ignore"):
        for count in range(MOST_ROUNDS):
            jobs.check()
            gains = np.nan_to_num(gain(spreads * scales) / scales, posinf=0).clip(0)
            before, values = values, (gains * spreads).sum(axis=1) / (spreads**2).sum(axis=1)
            leading = values >= 0.9 * values.max()
            if count >= 5 and np.abs(values - before)[leading].max() <= 1e-7 * values.max():
                break
            previous, step = step, gains / np.maximum(gains.max(axis=1, keepdims=True), 1e-300) - spreads
            # Crowding makes the spread swing to and fro, which shorter steps cure.
            swinging = (step * previous).sum(axis=1) < -0.5 * (previous**2).sum(axis=1)
            damping[swinging] /= 2
            spreads = spreads + damping[:, None] * step
            spreads /= spreads.max(axis=1, keepdims=True)
    return values, spreads
