"""The threshold value of a changing model: the long-run growth of a rare population."""

import math

import numpy as np

from skerry.core.errors import InputError
from skerry.core.numerics import matrices
from skerry.core.numerics.perron import Perron
from skerry.core.solving.answers import Threshold
from skerry.core.system.features import features_of_changes, named
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.rare_growth.exponents import NOBODY_LEFT, Exponent
from skerry.core.time.rare_growth.floquet import floquet_exponent
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.values.model_at_time import Regime

COVERED_BY_MATRICES = (
    named("catastrophe", "name rate reach lasts patches numbers rates capacity value factor added")
    | named("catastrophe", "patch_rates patch_factors class_factors pair_factors")
    | named("catastrophe", "restarts")  # only those that a small population does not feel
)


def matrices_suffice(linear: LinearModel) -> bool:
    """Whether the quick methods cover the project. For anything else, a small population takes the real steps.

    The matrices of events are read from the real ones and checked against them, so only catastrophes need a list.
    """
    _, uneven = sorted_catastrophes(linear)
    features = features_of_changes(linear.model.project.catastrophes[index] for index in uneven)
    is_covered = COVERED_BY_MATRICES.issuperset(features) and not (linear.feels_restarts or linear.model.coupled)
    return is_covered and linear.is_linear


def long_run_growth(linear: LinearModel, switching: EnvironmentSwitching, *, rough: bool = False) -> Threshold:
    """The growth when rare at mean vital rates: a factor per step for a map, and a rate for a flow.

    With `rough`, an estimate from random histories may be quicker and less precise.
    """
    even, uneven = sorted_catastrophes(linear)
    sampled = (bool(uneven) or len(linear.shares) > 1) and even > -math.inf
    if even == -math.inf:
        exponent = NOBODY_LEFT
    elif not matrices_suffice(linear):
        exponent = _followed(linear, switching, uneven)
    elif sampled:
        from skerry.core.time.rare_growth.lyapunov import lyapunov_exponent

        exponent = Exponent(*lyapunov_exponent(linear, switching.when_rare, uneven, rough=rough))
    else:
        exponent = Exponent(*steady_growth(linear))
    exponent = exponent.shifted(even)
    sampled = sampled and exponent.value > -math.inf
    if linear.discrete:
        return exponent.as_factor("Long-run growth factor", "per step", sampled=sampled)
    label = "Lyapunov exponent" if linear.hazards[0] or len(linear.shares) > 1 else "Floquet exponent r"
    return exponent.as_rate(label, f"per {linear.model.project.units.time}", sampled=sampled)


def _followed(linear: LinearModel, switching: EnvironmentSwitching, catastrophes: list[int]) -> Exponent:
    from skerry.core.time.rare_growth.small_flow import exponent_through_real_events
    from skerry.core.time.rare_growth.small_population import followed_exponent

    if linear.discrete:
        return followed_exponent(linear, switching, catastrophes, years=False)
    if catastrophes or len(linear.shares) > 1:
        raise InputError(
            "an endless event is not in proportion to a small population in its own patch, or a spell changes an event "
            "or another catastrophe. In continuous time a verdict cannot follow that through random changes: go by "
            "the risk"
        )
    return exponent_through_real_events(linear)


def sorted_catastrophes(linear: LinearModel) -> tuple[float, list[int]]:
    """What those that strike everyone alike add to the exponent, and the indices of the others."""
    shares = [_even_share(linear, index) for index in range(len(linear.hazards[0]))]
    return sum(filter(None, shares), 0.0), [index for index, share in enumerate(shares) if share is None]


def steady_growth(linear: LinearModel, state: int = 0) -> tuple[float, float]:
    """The exponent without chance, and its numerical error. Only the first state may have seasons or events."""
    year = linear.over_cycle(Regime(state))
    scale = 1.0 if linear.discrete else float(np.diff(linear.edges) @ year.speeds / linear.cycle.length)
    if linear.cycle.repeats:
        exponent, error = floquet_exponent(linear)
        return exponent, max(error, (1e-9 if linear.discrete else 1e-8) * scale)
    live = np.flatnonzero(linear.group_of >= 0)
    if not len(live):
        return -math.inf, 0.0
    perron = Perron(matrices.block(year.mean, live))
    if not linear.discrete:
        return perron.value, max(perron.error, 1e-12 * scale)
    return (math.log(perron.value), perron.error / perron.value + 1e-12) if perron.value > 0 else (-math.inf, 0.0)


def _even_share(linear: LinearModel, index: int) -> float | None:
    """What a catastrophe adds to the exponent, if it multiplies everyone alike and so commutes with all else."""
    if linear.model.coupled or (linear.feels_restarts and linear.model.project.catastrophes[index].restarts):
        return None
    share, live = 0.0, linear.group_of >= 0
    for weight, known in zip(linear.shares, linear.hazards, strict=True):
        hazard = known[index]
        factors, rate = hazard.numbers[live], hazard.patch_rates.max(initial=0) if hazard.local else hazard.rate
        if not (rate and weight and len(factors)):
            continue
        if hazard.chances is not None and len(linear.shares) > 1:  # its frequency then depends on the order of states
            return None
        if hazard.local or hazard.lasts or (factors != factors[0]).any():
            return None
        share += weight * rate * (math.log(factors[0]) if factors[0] else -math.inf)
    return share
