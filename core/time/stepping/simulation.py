"""Takes a chunk of random runs through the seasons, the environment, catastrophes and the timeline.

At a date the events come first, then the record, then the strikes, and then the model's own step or flow.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.project.dates import dates, present, tidy
from skerry.core.random_runs.chains import ChainSampler, Leg, Spells
from skerry.core.random_runs.sampling import DispersingSampler, StepSampler
from skerry.core.solving.answers import Strike
from skerry.core.system.sampler import Batch, Runs, Sampler, Shifts
from skerry.core.time.disturbances import random_streams
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.disturbances.in_runs import Disturbances, FlowDisturbances, MapDisturbances
from skerry.core.time.stepping.restocking import Restocking
from skerry.core.time.stepping.sampler_at_time import SamplerAtTime, SamplerSnapshot
from skerry.core.time.timeline.events import apply_early_events, apply_events, early_events, without_early_events

MOST_RECORDED = 2_000_000  # counts that one leg of a chunk may record
MOST_FORESEEN = 100_000  # switches of the environment in one leg of a chunk


class SimulationInputs(NamedTuple):
    samplers: SamplerAtTime
    switching: EnvironmentSwitching
    shares: Array
    """The chances of the states of the environment at time 0."""


class Simulation(ABC):
    disturbances: Disturbances

    def __init__(self, inputs: SimulationInputs, batch: Batch, shifts: Shifts | None = None) -> None:
        samplers, self.switching, self.batch = inputs.samplers, inputs.switching, batch
        self.samplers, self.project, self.shifts = samplers, samplers.model.project, shifts
        self.until, self.every, self.keys = (
            float(batch.times[-1]),
            np.arange(batch.count),
            random_streams.keys_of(batch),
        )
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
        self.late, self.totals = without_early_events(self.project), samplers.first.total(self.x)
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

    def observe(self, t: float) -> None:
        self.totals = self.samplers.first.observe(self.runs, self.x, t, self.batch)

    def manage(self, t: float) -> None:
        """The events of this date."""
        if tidy(t) in self.dates:
            for rows, snapshot, sampler in self.groups_with_samplers(self.every, t):
                before = self.x[rows]
                after = apply_events(self.late, snapshot.plain, before, t, self.chance)
                # A map leaves it to its next step to remove residents for whom there is no longer room.
                staying = np.minimum(before, after) if snapshot.plain.discrete else 0
                self.x[rows] = np.maximum(sampler.confined(after), staying)
            self.restocking.after_events(self.runs, self.x.sum(axis=1), t)
        if t:
            self.x = self.samplers.first.at_census(self.x)
        self.observe(t)

    def strike(self, rows: Array, snapshot: SamplerSnapshot, strikes: Array, t: float) -> None:
        """What the new `strikes[run, column]` do to the numbers. `t` is the first run's time, if it is among them."""
        processes = self.samplers.processes
        for index, hazard in enumerate(snapshot.hazards):
            struck = strikes[:, processes.columns[index]].any(axis=1)
            if struck.any():
                hit, members = processes.by_patch(strikes[struck], index), rows[struck]
                self.x[members] = hazard.strike(snapshot.plain, self.x[members], hit, self.chance)
        if self.batch.keep and rows[0] == 0:
            self.note_first(t, strikes[0])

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


class MapSimulation(Simulation):
    disturbances: MapDisturbances

    def __init__(self, inputs: SimulationInputs, batch: Batch, shifts: Shifts | None = None) -> None:
        super().__init__(inputs, batch, shifts)
        self.disturbances = MapDisturbances(self.keys, inputs.shares, self.samplers.processes)
        self.early_dates = set(dates(early_events(self.project), self.until).tolist())

    def walk(self) -> None:
        now = 0
        self.manage(0.0)
        for index, time in enumerate(self.batch.times):
            while now < time:
                self.step(now)
                now += 1
                if now in self.dates and self.samplers.first.lows_before_events:
                    self.observe(now)
                self.manage(float(now))
            self.record(index)

    def step(self, now: int) -> None:
        t = float(now)
        if self.project.catastrophes:
            for rows, snapshot in self.groups(self.every, t):
                chances = self.disturbances.chances(rows, now, snapshot.striking, snapshot.hazards)
                self.strike(rows, snapshot, self.disturbances.strike(rows, now, chances, snapshot.ending), t)
        for rows, snapshot, sampler in self.groups_with_samplers(self.every, t):
            together = len(rows) == len(self.x)  # then the states, which may be large, are not copied
            x = self.x if together else self.x[rows]
            after = self.stepped(x, snapshot, sampler, self.draws(rows, now + 1), now + 1)
            if not snapshot.present.all():
                after = after * snapshot.present
            if together:
                self.x = np.asarray(after, float)
            else:
                self.x[rows] = after
            if self.project.catastrophes:
                self.disturbances.end_spells(rows, now, snapshot.ending)
            if len(self.switching.source):
                self.disturbances.move(rows, now, self.switching, snapshot.plain.total(x))
        self.note_first(t + 1)

    def stepped(
        self, x: Array, snapshot: SamplerSnapshot, sampler: Sampler, draws: np.random.Generator, time: int
    ) -> Array:
        if time not in self.early_dates:
            assert isinstance(sampler, StepSampler)
            return sampler.step(x, draws, time)
        assert isinstance(sampler, DispersingSampler)
        events = partial(apply_early_events, self.project, snapshot.plain, t=time, generator=self.chance)
        return sampler.step_around(x, draws, time, events)


class FlowSimulation(Simulation):
    """The runs wait for each other only at dates. In between each goes from one stop of its own to the next."""

    disturbances: FlowDisturbances

    def __init__(self, inputs: SimulationInputs, batch: Batch, shifts: Shifts | None = None) -> None:
        super().__init__(inputs, batch, shifts)
        self.disturbances = FlowDisturbances(self.keys, inputs.shares, self.samplers.processes)
        self.times = np.array([*map(tidy, batch.times.tolist()), np.inf])
        self.now, self.written = np.zeros(batch.count), np.zeros(batch.count, int)
        self.ahead = MOST_RECORDED // max(self.x.size, 1)
        """How many recorded times a run may pass without a stop."""
        first, self.pace = self.samplers.first, float(inputs.shares @ self.switching.leaving)
        foreseeable = self.pace > 0 and not (self.switching.feedback or self.project.catastrophes)
        self.foresees = foreseeable and isinstance(first, ChainSampler) and first.switches
        """Whether the switches are drawn ahead, for the sampler to go through."""

    def walk(self) -> None:
        edges = self.samplers.pieces.edges(self.until).tolist()
        advance = self.advance_through_switches if self.foresees else self.advance
        for begin, end in zip(edges, [*edges[1:], None], strict=True):
            self.manage(begin)
            while self.times[self.written[0]] <= begin:
                self.record(self.written[0])
                self.written += 1
            while end is not None and (self.now < end).any():
                advance(np.flatnonzero(self.now < end), (begin + end) / 2, end)

    def advance(self, going: Array, middle: float, end: float) -> None:
        """Take each run to its next stop."""
        disturbances = self.disturbances
        for rows, snapshot, sampler in self.groups_with_samplers(going, middle):
            assert isinstance(sampler, ChainSampler)
            speeds = disturbances.speeds(rows, snapshot.striking, snapshot.ending, self.switching)
            (waits, columns), begins = disturbances.next_acts(rows, speeds), self.now[rows]
            pauses = self.pauses(rows, end)
            acts, stops = begins + waits < pauses, np.minimum(begins + waits, pauses)
            self.follow(sampler, rows, stops, end)
            disturbances.run_down(rows, speeds, stops - begins)
            if acts.any():
                acting = rows[acts]
                totals = snapshot.plain.total(self.x[acting])
                strikes = disturbances.act(acting, columns[acts], snapshot.ending, self.switching, totals)
                self.strike(acting, snapshot, strikes, float(self.now[0]))

    def advance_through_switches(self, going: Array, middle: float, end: float) -> None:
        jobs.check()
        begins, pauses = self.now[going], self.pauses(going, end)
        expected = self.pace * float((pauses - begins).max())
        count = int(min(expected + 3 * expected**0.5, MOST_FORESEEN / len(going))) + 4
        spells, stops = self.disturbances.foresee(going, begins, pauses, count, self.switching)
        self.follow(self.samplers.switching(middle, self.until), going, stops, end, spells)
        if self.batch.keep and going[0] == 0:
            met = zip(spells.begins[0, 1:-1].tolist(), spells.states[0, 1:].tolist(), strict=True)
            self.spells += [(time, self.switching.names[state]) for time, state in met if time <= stops[0]]

    def pauses(self, rows: Array, end: float) -> Array:
        return np.minimum(self.times.take(self.written[rows] + self.ahead, mode="clip"), end)

    def follow(
        self, sampler: ChainSampler, rows: Array, stops: Array, end: float, spells: Spells | None = None
    ) -> None:
        """The leg begins by removing those whom the last stop left without room, and by noting the total."""
        runs, states = self.runs, sampler.confined(self.x[rows])
        # What is recorded at `end` must wait for the events of that date.
        passed = np.minimum(self.times.searchsorted(stops, "right"), self.times.searchsorted(end))
        indices = self.written[rows, None] + np.arange((passed - self.written[rows]).max() + 1)
        times = np.minimum(self.times.take(indices, mode="clip"), stops[:, None])
        leg = Leg(states, self.now[rows], times, self.until, float(self.batch.floor), len(rows), spells)
        part = sampler.advance(leg, self.seed.spawn(1)[0])
        members, columns = np.nonzero(indices < passed[:, None])
        runs.totals[rows[members], indices[members, columns]] = part.totals[members, columns]
        kept = rows[members] < len(runs.paths)
        members, columns = members[kept], columns[kept]
        runs.paths[rows[members], indices[members, columns]] = part.paths[members, columns]
        self.x[rows], self.now[rows], self.written[rows] = part.paths[:, -1], stops, passed
        runs.extinct_at[rows] = np.minimum(runs.extinct_at[rows], part.extinct_at)
        runs.low_at[rows] = np.minimum(runs.low_at[rows], part.low_at)
        runs.minimum[rows] = np.minimum(runs.minimum[rows], part.minimum)
        runs.events += part.events
