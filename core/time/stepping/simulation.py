"""Takes a chunk of random runs through the seasons, the environment, catastrophes and the timeline.

This is what maps and flows share: the random numbers, the events, the strikes and the record of each run.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.project.dates import dates, present, tidy
from skerry.core.random_runs.chains import ChainSampler
from skerry.core.random_runs.sampling import StepSampler
from skerry.core.solving.answers import Strike
from skerry.core.system.sampler import Batch, Runs, Sampler, Shifts
from skerry.core.time.disturbances import random_streams
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.disturbances.in_runs import Disturbances
from skerry.core.time.stepping.restocking import Restocking
from skerry.core.time.stepping.sampler_at_time import SamplerAtTime, SamplerSnapshot
from skerry.core.time.timeline.events import Events, Management


class SimulationInputs(NamedTuple):
    """What all the chunks of runs of one project share."""

    samplers: SamplerAtTime
    switching: EnvironmentSwitching
    shares: Array
    """The chances of the states of the environment at time 0."""


class Simulation(ABC):
    """One chunk of random runs. `finished` takes them to their end, and gives their record."""

    disturbances: Disturbances

    def __init__(self, inputs: SimulationInputs, batch: Batch, shifts: Shifts | None = None) -> None:
        samplers, self.switching, self.batch = inputs.samplers, inputs.switching, batch
        self.samplers, self.project, self.shifts = samplers, samplers.model.project, shifts
        self.until = float(batch.times[-1])
        self.every = np.arange(batch.count)
        self.keys = random_streams.keys_of(batch)
        # Births and deaths, and the counts in events and strikes, have streams of their own. Child 0 is for callers.
        self.seed, events_seed = (
            np.random.SeedSequence(batch.seed.entropy, spawn_key=(*batch.seed.spawn_key, child)) for child in (1, 2)
        )
        self.generator = np.random.default_rng(self.seed)
        self.chance = samplers.first.counting(np.random.default_rng(events_seed))
        assert isinstance(samplers.first, StepSampler | ChainSampler)
        existing = samplers.model.base.layout.spread(present(self.project, 0.0, before=True), pools=True)
        self.x = samplers.first.begin(self.draws(self.every, 0), batch.count).astype(float) * existing
        self.runs = Runs.blank(batch.count, len(batch.times), batch.keep, self.x.shape[1])
        self.restocking = Restocking(self.project, min(self.until, batch.refills_until), self.x)
        self.dates = set(dates(self.project.timeline, self.until).tolist())
        self.model, self.events = samplers.model, Events(self.project, self.until)
        self.totals = samplers.first.total(self.x)
        self._shifted = Recent[tuple[Sampler, bytes], Sampler](1)
        self.spells: list[tuple[float, str]] = []
        self.strikes: list[Strike] = []
        self.open_strikes: dict[int, int] = {}
        """For each spell that the first run is under, its place in `strikes`, by its column."""

    @abstractmethod
    def walk(self) -> None: ...

    def finished(self) -> Runs:
        self.note_first(0.0)
        self.walk()
        spells = tuple(self.spells) if len(self.switching.names) > 1 else ()
        self.runs.end_with(self.x)
        return replace(self.runs, spells=spells, strikes=tuple(self.strikes))

    def draws(self, rows: Array, step: int) -> np.random.Generator:
        return random_streams.StepDraws(self.generator, self.keys[rows], step, self.samplers.patch_labels)

    def groups(self, rows: Array, t: float) -> list[tuple[Array, SamplerSnapshot]]:
        """These runs, in groups that share a plain system."""
        disturbances = self.disturbances
        regimes = self.samplers.regimes(
            disturbances.states[rows], disturbances.under[rows], disturbances.struck_at[rows]
        )
        return [(rows[members], self.samplers.at(t, regime, self.until)) for members, regime in regimes]

    def groups_with_samplers(self, rows: Array, t: float) -> Iterator[tuple[Array, SamplerSnapshot, Sampler]]:
        for members, snapshot in self.groups(rows, t):
            jobs.check()
            sampler = self.samplers.sampler_under(snapshot, self.disturbances.under[members])
            sampler = self.samplers.following(sampler, snapshot.plain, t, self.disturbances.struck_at[members])
            yield members, snapshot, self.with_own_settings(sampler, members)

    def with_own_settings(self, sampler: Sampler, rows: Array) -> Sampler:
        shifts = self.shifts
        if shifts is None:
            return sampler
        return self._shifted.get((sampler, rows.tobytes()), lambda: sampler.shifted(shifts.among(rows)))

    def observe(self, x: Array, t: float) -> None:
        """Note the totals, the lows and the extinctions."""
        self.totals = self.samplers.first.observe(self.runs, x, t, self.batch)

    def arrive(self, t: float) -> None:
        """Let the events of this time act, if it has any, and observe the runs."""
        if tidy(t) in self.dates:
            self.x = self.managed(self.x, t, self.events.after_step(t))
        self.observe(self.x, t)

    def managed(self, x: Array, t: float, events: Management) -> Array:
        """The states of all the runs after these events. They are changed in place."""
        for rows, snapshot, sampler in self.groups_with_samplers(self.every, t):
            before = x[rows]
            after = events(snapshot.plain, before, self.chance)
            # A map leaves it to its next step to remove residents for whom there is no longer room.
            staying = np.minimum(before, after) if snapshot.plain.discrete else 0
            x[rows] = np.maximum(sampler.confined(after), staying)
        self.restocking.after_events(self.runs, x.sum(axis=1), t)
        return x

    def strike(self, x: Array, rows: Array, snapshot: SamplerSnapshot, strikes: Array, t: float) -> None:
        """Let the new `strikes[run, column]` act on these rows of `x`. `t` is the time of the chunk's first run."""
        processes = self.samplers.processes
        for index, hazard in enumerate(snapshot.hazards):
            struck = strikes[:, processes.columns[index]].any(axis=1)
            if struck.any():
                hit, members = processes.by_patch(strikes[struck], index), rows[struck]
                x[members] = hazard.strike(snapshot.plain, x[members], hit, self.chance)
        if self.batch.keep and rows.min() == 0:
            self.note_first(t, strikes[rows.argmin()])

    def note_first(self, t: float, strikes: Array | None = None) -> None:
        """Keep the first run's history, for a plot."""
        if not self.batch.keep:
            return
        name = self.switching.names[self.disturbances.states[0]]
        if not self.spells or self.spells[-1][1] != name:
            self.spells.append((t, name))
        under, new = self.disturbances.under[0], [] if strikes is None else np.flatnonzero(strikes).tolist()
        for column in [column for column in self.open_strikes if column in new or not under[column]]:
            place = self.open_strikes.pop(column)
            self.strikes[place] = replace(self.strikes[place], until=t)
        for column in new:
            if under[column]:
                self.open_strikes[column] = len(self.strikes)
            self.strikes.append(Strike(t, *self.samplers.processes.target(column), np.inf if under[column] else t))

    def record(self, index: int) -> None:
        self.runs.totals[:, index], self.runs.paths[:, index] = self.totals, self.x[: len(self.runs.paths)]
