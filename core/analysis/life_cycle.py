"""The life cycle behind any system, and its growth through good and bad years."""

from dataclasses import replace

from skerry.core.changing.cycle import last_change
from skerry.core.changing.system import Changing
from skerry.core.solving.answers import Threshold
from skerry.core.system.life_history import NoisyGrowth, Staged
from skerry.core.system.system import System


def staged_at_start(system: System) -> Staged | None:
    return Staged.of(system.base if isinstance(system, Changing) else system)


def noisy_growth(system: System) -> NoisyGrowth | None:
    """None unless the vital rates vary between steps.

    In a model that also changes with time, its own long-run factor is lowered by the share that the noise takes from
    the plain model after the timeline's last change. That is exact for catastrophes that strike everyone alike.
    """
    if not isinstance(system, Changing):
        staged = Staged.of(system)
        return staged.noisy_growth() if staged else None
    if not Staged.of(system.base) or system.immigration:
        return None
    plain = system.at(last_change(system.project))
    found = noisy_growth(plain)
    if found is None:
        return None
    whole, usual = system.threshold, plain.threshold.value
    factor = whole.value / usual if usual > 0 else 1.0

    def changed(growth: Threshold) -> Threshold:
        error = ((growth.error * factor) ** 2 + whole.error**2) ** 0.5
        return replace(growth, value=growth.value * factor, error=error, label="Approximate stochastic growth λs")

    return NoisyGrowth(changed(found.rare), changed(found.uncrowded), found.uncrowded_mean * factor, system.theorem())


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
