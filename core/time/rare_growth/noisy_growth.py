"""The long-run growth of life stages through good and bad years, in a model that also changes with time."""

import math
from dataclasses import replace

from skerry.core.solving.answers import Theorem, Threshold
from skerry.core.system.life_history import NoisyGrowth
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.rare_growth.growth import sorted_catastrophes
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.rare_growth.small_population import followed_exponent


def under_even_catastrophes(found: NoisyGrowth, exponent: float, theorem: Theorem) -> NoisyGrowth:
    """Catastrophes that strike everyone alike add their own `exponent`, whatever else happens."""
    factor = math.exp(exponent)

    def lowered(growth: Threshold) -> Threshold:
        return replace(growth, value=growth.value * factor, error=growth.error * factor)

    return NoisyGrowth(lowered(found.rare), lowered(found.uncrowded), found.uncrowded_mean * factor, theorem)


def through_real_steps(
    linear: LinearModel, switching: EnvironmentSwitching, at_mean_rates: Threshold, theorem: Theorem, *, has_allee: bool
) -> NoisyGrowth:
    even, uneven = sorted_catastrophes(linear)

    def growth(*, years: bool, allee: bool) -> Threshold:
        exponent = followed_exponent(linear, switching, uneven, years=years, allee=allee)
        return exponent.shifted(even).as_stochastic_factor()

    when_rare = growth(years=True, allee=True)
    if not has_allee:
        return NoisyGrowth(when_rare, when_rare, at_mean_rates.value, theorem)
    return NoisyGrowth(when_rare, growth(years=True, allee=False), growth(years=False, allee=False).value, theorem)
