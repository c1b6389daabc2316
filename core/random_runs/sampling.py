"""The pieces that samplers share: whole steps, correlated noise and whole individuals."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import listed
from skerry.core.project.geometry import distances_for_weather
from skerry.core.project.project import Project
from skerry.core.system.sampler import Batch, Runs, Sampler

EXTINCT_AT_ONCE = ", and count as extinct at once"
"""Said of runs that start empty. It does not hold if a release is to come."""
LEAST_AREA = 1e-12  # the factor that stands for an area of 0, which has no negative powers


class StepSampler(Sampler):
    """For models in whole time steps. All the runs of a chunk advance together."""

    size: int

    @abstractmethod
    def begin(self, generator: np.random.Generator, count: int) -> Array: ...

    @abstractmethod
    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        """From any states to those at `time`. Variants share weather that is drawn as `standard_normal((runs, …))`."""

    def chunk_size(self, until: float) -> int:
        return int(np.clip(20_000 // max(self.size, 1), 4, 1000))

    def work(self, until: float) -> float:
        return 0.2 * self.size * until

    def run(self, batch: Batch) -> Runs:
        generator = np.random.default_rng(batch.seed)
        runs = Runs.blank(batch.count, len(batch.times), batch.keep, self.size)
        x, now = self.begin(generator, batch.count), 0
        totals = self.observe(runs, x, 0.0, batch)
        for index, time in enumerate(batch.times):
            while now < time:
                jobs.check()
                now += 1
                x = self.at_census(self.step(x, generator, now))
                totals = self.observe(runs, x, now, batch)
            runs.totals[:, index], runs.paths[:, index] = totals, x[: len(runs.paths)]
        runs.end_with(x)
        return runs


class DispersingSampler(StepSampler):
    """Of a `Dispersing` system."""

    @abstractmethod
    def step_around(
        self, x: Array, generator: np.random.Generator, time: int, events: Callable[[Array], Array] | None
    ) -> Array:
        """A step in which the events change the states between growth and dispersal."""

    def step(self, x: Array, generator: np.random.Generator, time: int) -> Array:
        return self.step_around(x, generator, time, None)


class Weather:
    """Lognormal factors with mean 1, whose logarithms have correlation exp(−distance / reach)."""

    def __init__(self, project: Project, spread: float, reach: float) -> None:
        self.spread: Array | float = spread
        self.size = len(project.patches)
        self.mixing: Array | None = None
        if spread and reach and self.size > 1:
            jobs.require_memory(48.0 * self.size**2, "correlated noise", "set its distance to 0, or use fewer patches")
            correlation = np.exp(-distances_for_weather(project) / reach)
            try:
                self.mixing = np.linalg.cholesky(correlation).T
            except np.linalg.LinAlgError:  # patches at one point, or a table of distances that no map could have
                values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
                root = vectors * np.sqrt(np.maximum(values, 0))
                self.mixing = (root / np.linalg.norm(root, axis=1, keepdims=True)).T

    def draw(self, generator: np.random.Generator | None, count: int, *, shared: bool = False) -> Array | float:
        """A row for each run; with `shared`, one factor for all patches. Without a generator the year is average."""
        if not np.any(self.spread) or generator is None:
            return 1.0
        normal = generator.standard_normal((count, 1 if shared else self.size))
        return np.exp(self.spread * (normal if self.mixing is None else normal @ self.mixing) - self.spread**2 / 2)


class Split:
    """Shares out the individuals of each patch between staying, its links and death, by one multinomial draw."""

    def __init__(self, source: Array) -> None:
        order = np.argsort(source, kind="stable")
        place = np.arange(len(source)) - np.searchsorted(source[order], source[order])
        self.source = source
        self.rounds = [order[place == number] for number in range(place.max(initial=-1) + 1)]
        """Links that can be drawn together, since no two leave one patch."""

    def draw(self, generator: np.random.Generator, counts: Array, stay: Array, share: Array) -> tuple[Array, Array]:
        """Those that stay in each patch, and those that take each link; a row for each run."""
        stay = np.broadcast_to(np.clip(stay, 0, 1), counts.shape)
        stayers, movers = generator.binomial(counts, stay), np.zeros((len(counts), len(self.source)))
        left, chance_left = counts - stayers, 1 - stay
        for links in self.rounds:
            patches = self.source[links]
            chance = np.clip(share[..., links] / np.maximum(chance_left[:, patches], 1e-300), 0, 1)
            movers[:, links] = taken = generator.binomial(left[:, patches], chance)
            left[:, patches] -= taken
            chance_left[:, patches] -= share[..., links]
        return stayers, movers


def whole_counts(
    names: tuple[str, ...], values: Array, what: str, notes: list[str], limit: Array | None = None
) -> Array:
    """Values rounded to whole individuals. Any change is added to `notes`."""
    counts = np.floor(values + 0.5) if limit is None else np.minimum(np.floor(values + 0.5), limit)
    changed = np.flatnonzero(np.abs(counts - values) > 1e-9)
    if len(changed):
        changes = listed(f"{names[row]} from {values[row]:g} to {counts[row]:g}" for row in changed)
        notes.append(f"Random runs count whole individuals, so the {what} was changed: {changes}.")
    return counts
