"""Trends that reach a sampler as values for each run and patch, so that no system is built for each step."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.project.address import Address
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.system.sampler import Sampler
from skerry.core.system.system import System
from skerry.core.time.timeline.trends import Restart, trend_by_patch

KEPT_NUMBERS = 2_000_000  # of the trends' levels


class TrendValues:
    """The trends in those values that a sampler can read by itself."""

    def __init__(self, project: Project, sampler: Sampler) -> None:
        self.project, self.parameters = project, resolve_parameters(project.parameters)
        trends = [event for event in project.timeline if event.kind == "trend"]
        changed = {event.value for event in trends} | {key for each in project.catastrophes for key in each.restarts}
        # Such a spell is written into the system, and must come after the trends.
        rebuilds = any(each.value for each in project.catastrophes)
        addresses = [] if rebuilds else sorted(changed & sampler.reads)
        self.trends = {address: [event for event in trends if event.value == address] for address in addresses}
        self._own = Recent[tuple[str, System], Array](2)
        self._levels = Recent[tuple[str, float], Array](KEPT_NUMBERS // max(len(project.patches), 100))

    def rest(self) -> Project:
        """The project without what is followed here."""
        timeline = tuple(event for event in self.project.timeline if event.value not in self.trends)
        catastrophes = tuple(
            each.model_copy(update={"restarts": {a: b for a, b in each.restarts.items() if a not in self.trends}})
            for each in self.project.catastrophes
        )
        return replace(self.project, timeline=timeline, catastrophes=catastrophes)

    def values(self, address: str, plain: System, t: float, restart: Restart | None) -> Array:
        """The value at t by patch, or as [run, patch] if its trend has restarted anywhere."""
        own = self._own.get((address, plain), lambda: plain.values.patch(Address.of(address).key))
        if restart is None:
            factor, added = self._level(address, t)
            return _changed(own, factor, added)
        ages, which = np.unique(t - restart.began, return_inverse=True)
        levels = np.array([_changed(own, *self._level(address, age)) for age in ages.tolist()])
        trended = np.take_along_axis(levels, which.reshape(restart.began.shape), axis=0)
        return np.maximum(trended + _changed(own, restart.share - 1, 0.0), 0)

    def _level(self, address: str, t: float) -> Array:
        """The factor and what is added, by patch, from all the trends on this value."""

        def combined() -> Array:
            level = np.array([[1.0], [0.0]]).repeat(len(self.project.patches), axis=1)
            for event in self.trends[address]:
                rows, factor, added = trend_by_patch(event, self.project, t, self.parameters)
                level[:, rows] *= factor
                level[1, rows] += added
            return level

        return self._levels.get((address, t), combined)


def _changed(own: Array, factor: Array, added: Array | float) -> Array:
    """A factor of 0 replaces the value, also one that is empty."""
    return np.where(factor == 0, 0.0, own * factor) + added
