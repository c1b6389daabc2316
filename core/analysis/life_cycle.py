"""The life cycle behind any system, and its growth through good and bad years."""

from skerry.core.system.life_history import NoisyGrowth, Staged
from skerry.core.system.system import System
from skerry.core.time.system import ChangingSystem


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
