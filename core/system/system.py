"""The small interface that every analysis is written against."""

from abc import abstractmethod

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.caching import cached_property
from skerry.core.project.project import Project
from skerry.core.solving import search
from skerry.core.solving.answers import Assumption, Equilibria, Fate, Findings, Levels, Theorem, Threshold, Wipeout
from skerry.core.solving.dynamics import Dynamics
from skerry.core.solving.span import span_of
from skerry.core.solving.starts import levels_of
from skerry.core.system.family import Family
from skerry.core.system.features import COVERED_BY_ALL, covering, features_of_model, named
from skerry.core.system.sampler import Sampler
from skerry.core.system.values import Values


class System(Dynamics):
    """A project's model, ready to compute. It never changes, so threads may share it.

    The constructor only checks values, and sets `initial` and `upper`. Whatever only some models have is a capability.
    """

    def __init__(self, project: Project, family: "Family[System]") -> None:
        self.project, self.family = project, family
        self.values = Values(project, family)
        self.values.check_keys()
        self.layout = family.layout(project)
        self.names = self.layout.names

    # What every family supplies, beside `rule` and `jacobian`.

    @abstractmethod
    def find_threshold(self) -> Threshold: ...

    @abstractmethod
    def find_theorem(self) -> Theorem:
        """The theorem that bears on this side of the threshold, with its assumptions checked."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """The random version of the model."""

    # What a family replaces when it knows better.

    wipeout: Wipeout = "never"

    def find_equilibria(self) -> Equilibria:
        return search.find_equilibria(self)

    def findings(self) -> Findings:
        return Findings()

    def survives_somehow(self) -> bool:
        """Whether there is a start that lasts. Asked only below the threshold."""
        if "fates" not in self.__dict__:  # the first that is found will do
            if next(search.fates(self), None) is not None:
                return True
            self.fates = []
        return bool(self.fates) or search.has_stable_equilibrium(self)

    def lasting_level(self) -> Array:
        """The largest long-run mean that a search finds: infinite where growth is unbounded."""
        return max((fate.level for fate in self.fates), key=self.total, default=np.zeros(self.size))

    def fullness(self, x: Array) -> Array:
        """How full each patch is, from 0 to 1."""
        room = self.layout.per_patch(self.extent)
        return self.layout.per_patch(x) / np.where(room > 0, room, 1)

    def offers(self, capability: type) -> bool:
        """A system whose capability depends on its values says so here."""
        return isinstance(self, capability)

    # The same for all.

    @cached_property
    def threshold(self) -> Threshold:
        return self.find_threshold()

    def theorem(self) -> Theorem:
        return self._covered_theorem

    @cached_property
    def _covered_theorem(self) -> Theorem:
        return self.within_its_cover(self.find_theorem())

    def within_its_cover(self, theorem: Theorem) -> Theorem:
        """The theorem, withdrawn if the project has a feature for which the family's theorems do not allow."""
        covered = COVERED_BY_ALL | named("field", self.family.theorems_cover)
        return covering(theorem, features_of_model(self.project, self.family), covered)

    @cached_property
    def equilibria(self) -> Equilibria:
        return self.find_equilibria()

    @cached_property
    def horizon(self) -> float:
        """A span of time that suits a first plot."""
        return span_of(self)

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self)

    @cached_property
    def fates(self) -> list[Fate]:
        """Every way to last that a search finds."""
        return list(search.fates(self)) if self.size and not search.surely_dies(self) else []

    @cached_property
    def largest(self) -> Array:
        """The equilibrium with the largest total. If there is none above zero, the level of what lasts regardless."""
        top = max((point.state for point in self.equilibria.points), key=self.total, default=np.zeros(self.size))
        return top if top.any() else self.lasting_level()

    @property
    def cost(self) -> float:
        return self.size + self.layout.depth * len(self.project.links) + self.size**2 * self.family.uses_kernel / 20

    def named_levels(self) -> Array:
        rows = [np.zeros((0, len(self.project.patches)))]
        for key, field in self.values.fields.items():
            for group in self.values.patch_profile(key).groups if "n" in field.variables else ():
                numbers = np.full((len(group.slots), rows[0].shape[1]), np.nan)
                numbers[:, group.rows] = np.reshape(list(group.slots.values()), (-1, len(group.rows)))
                rows.append(numbers)
        numbers = -np.sort(-np.abs(np.vstack(rows)), axis=0)  # the gaps go last
        return self.layout.spread(numbers[np.isfinite(numbers).any(axis=1)], pools=np.nan)

    def total(self, x: Array) -> Array:
        return self.layout.total(x)

    @property
    def counted(self) -> Array:
        """1 for each variable that is part of the total, and 0 for the others."""
        return (self.layout.patch_of >= 0).astype(float)

    def named(self, mask: Array) -> list[str]:
        """The patches in a mask of patches."""
        return [self.layout.patches[row] for row in rows_where(mask)]

    def all_connected(self) -> Assumption:
        apart = np.ones(self.size, bool)
        apart[max((root.rows for root in self.perron.roots), key=len, default=np.zeros(0, int))] = False
        return Assumption.unless("Every patch can reach every other", self.named(self.layout.per_patch(apart)))
