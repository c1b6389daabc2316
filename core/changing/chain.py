"""A model with seasons and a random environment as one chain of single events."""

import math
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.changing.moments import Moments, Regime
from skerry.core.changing.switching import Switching
from skerry.core.errors import InputError
from skerry.core.solving.timing import schedule_of
from skerry.core.system.capabilities import Chained
from skerry.core.system.chain import EventChain


def chain_of(moments: Moments, switching: Switching, shares: Array) -> EventChain:
    first = Chained.required(moments.base).event_chain()
    states = [moments.seasons(0.0, Regime(state)) for state in range(len(shares))]
    chains = [Chained.required(seasons.first).event_chain() for seasons in states]
    if any(not np.array_equal(chain.limits, first.limits) for chain in chains):
        raise InputError(
            "the environment changes a capacity, so this is no chain of single events: simulate it instead"
        )

    def rates(x: Array, t: float, state: int) -> Array:
        seasons = states[state]
        chain = Chained.required(seasons.quick(t)).event_chain() if seasons.frozen else chains[state]
        return chain.rates(x, t, 0)

    profiles = [profile for seasons in states for profile in seasons.profiles]
    return replace(
        first,
        rates=rates,
        period=(moments.period or math.inf) if profiles else None,
        schedule=schedule_of(profiles, moments.period, moments.base.upper),
        environment_start=shares,
        switch_rates=switching.rates if len(states) > 1 else None,
    )
