"""The life cycle behind any system, and its growth through good and bad years."""

import math

import numpy as np

from skerry.core.system.life_history import NoisyGrowth, Staged
from skerry.core.system.system import System
from skerry.core.time.system import ChangingSystem

HARDLY_ANY_BIRTHS = 1e-5  # in a step, as a share of the population


def staged_at_start(system: System) -> Staged | None:
    return Staged.of(system.base if isinstance(system, ChangingSystem) else system)


def noisy_growth(system: System) -> NoisyGrowth | None:
    """None unless the vital rates vary between steps."""
    if isinstance(system, ChangingSystem):
        return system.noisy_growth
    staged = Staged.of(system)
    return staged.noisy_growth() if staged else None


def noise_cautions(system: System) -> list[str]:
    """For a result that rests on the threshold value or on equilibria, which know only the mean rates."""
    staged, noisy = staged_at_start(system), noisy_growth(system)
    cautions = staged.cautions() if staged else []
    if noisy:
        cautions.append(
            f"Threshold values and totals here are for mean rates ({system.threshold}), and so are too hopeful. "
            f"With good and bad years: {noisy.rare}. Verdicts and risks allow for them."
        )
    return cautions


def only_the_released_are_left(system: System) -> bool:
    """Whether births end in spite of endless releases, as they may if only males or only the old are released."""
    if not (isinstance(system, ChangingSystem) and Staged.of(system.base)):
        return False
    life_cycle = Staged.required(system.at(system.cycle.since))
    steps = system.cycle.length * math.ceil(2 + system.layout.depth / system.cycle.length)
    from_nobody = system.path(system.cycle.since + np.arange(steps + 1), np.zeros(system.size))
    if life_cycle.births(from_nobody.states).any():
        return False
    orbit = system.long_run_orbit
    if orbit is None or np.isinf(orbit.states).any():
        return False
    births = life_cycle.births(orbit.states)
    last = births[-max(len(births) // 4, int(system.cycle.length)) :]
    return bool(last.max() <= HARDLY_ANY_BIRTHS * system.total(orbit.states).max())
