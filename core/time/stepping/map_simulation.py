"""Random runs in whole steps, through a changing world."""

from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.random_runs.sampling import DispersingSampler, StepSampler
from skerry.core.system.sampler import Batch, Sampler, Shifts
from skerry.core.time.disturbances.in_runs import MapDisturbances
from skerry.core.time.stepping.sampler_at_time import SamplerSnapshot
from skerry.core.time.stepping.simulation import Simulation, SimulationInputs
from skerry.core.time.stepping.step import Step
from skerry.core.time.timeline.events import Management


class MapSimulation(Simulation, Step):
    """All the runs of a chunk take each step together."""

    disturbances: MapDisturbances

    def __init__(self, inputs: SimulationInputs, batch: Batch, shifts: Shifts | None = None) -> None:
        super().__init__(inputs, batch, shifts)
        self.disturbances = MapDisturbances(self.keys, inputs.shares, self.samplers.processes)
        self._stepping: list[tuple[Array, SamplerSnapshot]] = []
        """The groups of runs that shared a plain system in the present step."""

    def walk(self) -> None:
        now = 0
        self.arrive(0.0)
        for index, time in enumerate(self.batch.times):
            while now < time:
                self.x = self.samplers.first.at_census(self.take(self.x, float(now), now + 1.0))
                now += 1
                self.observe(self.x, float(now))
            self.record(index)

    def after_strikes(self, x: Array, now: float) -> Array:
        for rows, snapshot in self.groups(self.every, now) if self.project.catastrophes else ():
            chances = self.disturbances.chances(rows, int(now), snapshot.striking, snapshot.hazards)
            self.strike(x, rows, snapshot, self.disturbances.strike(rows, int(now), chances, snapshot.ending), now)
        return x

    def after_growth(self, x: Array, now: float, before_dispersal: Management | None) -> Array:
        groups = list(self.groups_with_samplers(self.every, now))
        self._stepping = [(rows, snapshot) for rows, snapshot, _ in groups]
        if len(groups) == 1:  # then the states, which may be large, are not copied
            return np.asarray(self._grown(x, *groups[0], int(now) + 1, before_dispersal), float)
        after = np.empty(x.shape)
        for rows, snapshot, sampler in groups:
            after[rows] = self._grown(x[rows], rows, snapshot, sampler, int(now) + 1, before_dispersal)
        return after

    def _grown(
        self, x: Array, rows: Array, snapshot: SamplerSnapshot, sampler: Sampler, time: int, events: Management | None
    ) -> Array:
        jobs.check()
        draws = self.draws(rows, time)
        if events is None:
            assert isinstance(sampler, StepSampler)
            return sampler.step(x, draws, time)
        assert isinstance(sampler, DispersingSampler)
        return sampler.step_around(x, draws, time, partial(events, snapshot.plain, generator=self.chance))

    def change_environment(self, x: Array, time: float) -> None:
        step = int(time) - 1
        for rows, snapshot in self._stepping:
            if self.project.catastrophes:
                self.disturbances.end_spells(rows, step, snapshot.ending)
            if len(self.switching.source):
                totals = snapshot.plain.total(x[rows]) if self.switching.feedback else np.zeros(len(rows))
                self.disturbances.move(rows, step, self.switching, totals)
        self.note_first(time)

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        if self.samplers.first.lows_before_events:
            self.observe(x, date)
        return self.managed(x, date, events)
