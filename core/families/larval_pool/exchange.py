"""The larval pool as an exchange: habitats send the pool their net gain of larvae, and the pool offers its larvae."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.exchange import Exchange
from skerry.core.system.layout import Layout

if TYPE_CHECKING:
    from skerry.core.families.larval_pool.system import LarvalPool


def _state(adults: Array, larvae: Array) -> Array:
    return np.concatenate([adults.reshape(len(larvae), -1), larvae], axis=1)


@dataclass(frozen=True)
class _PoolRoutes:
    """Each habitat is joined to the pool both ways, so these routes are their own transpose."""

    layout: Layout

    def arrivals(self, sent: Array) -> Array:
        from_habitats, from_pool = self.layout.grid(sent), self.layout.pooled(sent)
        return _state(np.broadcast_to(from_pool[..., None], from_habitats.shape), from_habitats.sum(axis=-1))

    def worth_of_sending(self, worth_of_arriving: Array) -> Array:
        return self.arrivals(worth_of_arriving)


def pool_exchange(system: "LarvalPool", states: Array) -> Exchange:
    _, usual_larvae, usual_vacant = system.split(states)
    settling_rate = usual_vacant @ system.settlement.T  # [history, species], for each larva

    def sent(x: Array) -> Array:
        adults, larvae, vacant = system.split(x)
        settling = system.settlement * vacant[:, None, :] * usual_larvae[..., None]
        return _state(system.fertility * adults - settling, larvae)

    def rule(x: Array, arrivals: Array) -> Array:
        adults, larvae, vacant = system.split(x)
        offered, gained = system.layout.grid(arrivals), system.layout.pooled(arrivals)
        pool = gained - system.larval_death * larvae - settling_rate * (larvae - usual_larvae)
        return _state(system.settlement * vacant[:, None, :] * offered - system.death * adults, pool)

    return Exchange(sent, _PoolRoutes(system.layout), rule)
