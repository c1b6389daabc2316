"""Random runs of the ceiling model."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import listed
from skerry.core.numerics import matrices
from skerry.core.random_runs.offspring import OffspringSampler
from skerry.core.random_runs.sampling import Split

if TYPE_CHECKING:
    from skerry.core.families.ceiling.system import Ceiling


class CeilingSampler(OffspringSampler):
    """Survivors are the part of a patch's growth that was there before. Migrants are drawn like recruits."""

    system: "Ceiling"
    takes = frozenset({"patches/growth", "patches/capacity"})

    def __init__(self, system: "Ceiling") -> None:
        super().__init__(system)
        rows = np.flatnonzero(self.survival > system.growth * (1 + 1e-12))
        if len(rows):
            names = listed(system.names[row] for row in rows)
            self.notes.append(f"Growth is below survival in {names}: there it is the survival, with no recruits.")
        self.usual_survival = self.survival * (system.upper > 0)
        self.survival = np.minimum(self.usual_survival, system.growth)

    def recruits(self, x: Array, weather: Array | float, living: Array) -> Array:
        grown = matrices.apply(self.system.matrix, x * weather)
        if self.factors:
            grown += (self.factor("patches/growth") - 1) * self.system.growth * (self.system.upper > 0) * x * weather
        return np.maximum(grown - living, 0)

    def living_share(self, x: Array, weather: Array | float) -> Array:
        if not self.factors:
            return super().living_share(x, weather)
        growth = self.system.growth * self.factor("patches/growth")
        return np.minimum(self.usual_survival, growth) * np.minimum(weather, 1)

    def confined(self, x: Array) -> Array:
        if not self.factors:
            return super().confined(x)
        return np.minimum(x, np.floor(self.system.upper * self.factor("patches/capacity") + 1e-9))


class MovingSampler(CeilingSampler):
    """For links that move: survivors and recruits disperse in the same shares."""

    def __init__(self, system: "Ceiling") -> None:
        super().__init__(system)
        self.split = Split(system.project.links.source)
        self.arriving = matrices.Tally(system.project.links.target, system.size)

    def recruits(self, x: Array, weather: Array | float, living: Array) -> Array:
        grown = self.system.growth * self.factor("patches/growth") * x * weather
        return matrices.apply(self.system.dispersal, np.maximum(grown - living, 0))

    def settled(self, survivors: Array, x: Array, generator: np.random.Generator) -> Array:
        stayers, movers = self.split.draw(generator, survivors, self.system.stay, self.system.rates)
        return stayers + self.arriving(movers).astype(np.int64)
