"""A model with seasons and a random environment as one chain of single events."""

import math
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.solving.timing import schedule_of
from skerry.core.system.capabilities import Chained
from skerry.core.system.chain import EventChain
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.values.model_at_time import ModelAtTime, Regime


def chain_of(model: ModelAtTime, switching: EnvironmentSwitching, shares: Array) -> EventChain:
    first = Chained.required(model.base).event_chain()
    states = [model.seasons(0.0, Regime(state)) for state in range(len(shares))]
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
        period=(model.period or math.inf) if profiles else None,
        schedule=schedule_of(profiles, model.period, model.base.upper),
        environment_start=shares,
        switch_rates=switching.rates if len(states) > 1 else None,
    )
