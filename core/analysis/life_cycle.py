"""The life cycle behind any system, and its growth through good and bad years."""

import math

import numpy as np

from skerry.core.solving.answers import Wipeout
from skerry.core.system.life_history import NoisyGrowth, Staged
from skerry.core.system.system import System
from skerry.core.time.system import ChangingSystem

HARDLY_ANY_BIRTHS = 1e-5  # in a step, as a share of the population
SMALL_START = 1e-6  # of the usual level
STEPS_IN_A_THIRD = 150
FAR_FALL = 0.1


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


def where_births_end(system: System) -> Wipeout:
    """From how many starts births end in spite of endless releases, as they may if only males are released."""
    if not (isinstance(system, ChangingSystem) and Staged.of(system.base)):
        return "never"
    life_cycle = Staged.required(system.at(system.cycle.since))
    steps = system.cycle.length * math.ceil(2 + system.layout.depth / system.cycle.length)
    from_nobody = system.path(system.cycle.since + np.arange(steps + 1), np.zeros(system.size))
    if life_cycle.births(from_nobody.states).any():
        return "never"

    orbit = system.long_run_orbit
    if orbit is not None and np.isfinite(orbit.states).all():
        births = life_cycle.births(orbit.states)
        last = births[-max(len(births) // 4, int(system.cycle.length)) :]
        if last.max() <= HARDLY_ANY_BIRTHS * system.total(orbit.states).max():
            return "always"
    return "sometimes" if _births_end_from_a_small_start(system, life_cycle) else "never"


def _births_end_from_a_small_start(system: ChangingSystem, life_cycle: Staged) -> bool:
    """They do if they fall from each third of a long orbit to the next, and by far in all."""
    third = system.cycle.rounded_up(STEPS_IN_A_THIRD)
    orbit = system.path(system.cycle.since + np.arange(3 * third + 1), SMALL_START * system.extent)
    if orbit.failure:
        return False
    early, middle, late = (part.max() for part in np.array_split(life_cycle.births(orbit.states), 3))
    return bool(late <= middle <= early and late <= FAR_FALL * early)
