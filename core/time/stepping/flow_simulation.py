"""Random runs in continuous time, through a changing world."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.project.dates import tidy
from skerry.core.random_runs.chains import ChainSampler, Leg, Spells
from skerry.core.system.sampler import Batch, Shifts
from skerry.core.time.disturbances.in_runs import FlowDisturbances
from skerry.core.time.stepping.sampler_at_time import SamplerSnapshot
from skerry.core.time.stepping.simulation import Simulation, SimulationInputs

MOST_RECORDED = 2_000_000  # counts that one leg of a chunk may record
MOST_FORESEEN = 100_000  # switches of the environment in one leg of a chunk


class FlowSimulation(Simulation):
    """Each run goes from one stop of its own to the next, and the runs wait for each other only at dates."""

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
            self.arrive(begin)
            while self.times[self.written[0]] <= begin:
                self.record(self.written[0])
                self.written += 1
            while end is not None and (self.now < end).any():
                advance(np.flatnonzero(self.now < end), (begin + end) / 2, end)

    def advance(self, going: Array, middle: float, end: float) -> None:
        """Take each run to its next stop."""
        disturbances, groups = self.disturbances, list(self.groups_with_samplers(going, middle))
        rows, sizes = np.concatenate([members for members, _, _ in groups]), [len(each[0]) for each in groups]
        group_of = np.repeat(np.arange(len(groups)), sizes)
        striking = np.array([snapshot.striking for _, snapshot, _ in groups])[group_of]
        ending = np.array([snapshot.ending for _, snapshot, _ in groups])[group_of]

        speeds = disturbances.speeds(rows, striking, ending, self.switching)
        waits, columns = disturbances.next_acts(rows, speeds)
        begins, pauses = self.now[rows], self.pauses(rows, end)
        acts, stops = begins + waits < pauses, np.minimum(begins + waits, pauses)
        for number, (members, _, sampler) in enumerate(groups):
            assert isinstance(sampler, ChainSampler)
            self.follow(sampler, members, stops[group_of == number], end)
        disturbances.run_down(rows, speeds, stops - begins)
        if not acts.any():
            return

        acting = rows[acts]
        totals = self.model.base.total(self.x[acting]) if self.switching.feedback else np.zeros(len(acting))
        strikes = disturbances.act(acting, columns[acts], ending[acts], self.switching, totals)
        if len(groups) > 1 and all(_same_strikes(groups[0][1], snapshot) for _, snapshot, _ in groups[1:]):
            groups, group_of = groups[:1], 0 * group_of
        for number, (_, snapshot, _) in enumerate(groups):
            own = group_of[acts] == number
            if own.any():
                self.strike(self.x, acting[own], snapshot, strikes[own], float(self.now[0]))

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
        """Take runs to their stops. The leg begins by removing those whom the last stop left without room."""
        runs, states = self.runs, sampler.confined(self.x[rows])
        # What is recorded at `end` must wait for the events of that date.
        written = self.written[rows]
        passed = np.minimum(self.times.searchsorted(stops, "right"), self.times.searchsorted(end))
        most_records = int((passed - written).max())
        times = stops.reshape(-1, 1)
        if most_records:
            indices = written[:, None] + np.arange(most_records + 1)
            times = np.minimum(self.times.take(indices, mode="clip"), times)
        leg = Leg(states, self.now[rows], times, self.until, float(self.batch.floor), len(rows), spells)
        part = sampler.advance(leg, self.seed.spawn(1)[0])
        if most_records:
            members, columns = np.nonzero(indices < passed[:, None])
            runs.totals[rows[members], indices[members, columns]] = part.totals[members, columns]
            kept = rows[members] < len(runs.paths)
            members, columns = members[kept], columns[kept]
            runs.paths[rows[members], indices[members, columns]] = part.paths[members, columns]
            self.written[rows] = passed
        self.x[rows], self.now[rows] = part.paths[:, -1], stops
        runs.extinct_at[rows] = np.minimum(runs.extinct_at[rows], part.extinct_at)
        runs.low_at[rows] = np.minimum(runs.low_at[rows], part.low_at)
        runs.minimum[rows] = np.minimum(runs.minimum[rows], part.minimum)
        runs.events += part.events


def _same_strikes(first: SamplerSnapshot, second: SamplerSnapshot) -> bool:
    """Whether strikes do the same to the numbers in both. One that adds individuals depends on the room too."""
    pairs = zip(first.hazards, second.hazards, strict=True)
    return all(np.array_equal(one.numbers, other.numbers) and one.numbers.max() <= 1 for one, other in pairs)
