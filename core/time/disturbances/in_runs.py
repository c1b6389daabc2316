"""The state of the environment, and the catastrophes under way, in each run of a chunk.

Every catastrophe is a process for the region, or one for each patch: it strikes, and is then idle until its spell ends.
"""

from collections.abc import Sequence

import numpy as np

from skerry.core.arrays import Array
from skerry.core.random_runs.chains import Spells
from skerry.core.time.disturbances import random_streams
from skerry.core.time.disturbances.environment import EnvironmentSwitching
from skerry.core.time.timeline.hazards import Hazard


class CatastropheProcesses:
    """The catastrophes as columns: one for a regional one, and one for each patch that a local one can strike."""

    def __init__(self, hazards: Sequence[Hazard], patches: Sequence[str]) -> None:
        self.patches = [np.flatnonzero(hazard.exposed) for hazard in hazards]
        names = [
            [f"{hazard.name}/{patches[row]}" for row in rows.tolist()] if hazard.local else [hazard.name]
            for hazard, rows in zip(hazards, self.patches, strict=True)
        ]
        ends = np.cumsum([len(each) for each in names], dtype=int).tolist()
        self.columns = [slice(end - len(each), end) for each, end in zip(names, ends, strict=True)]
        self.labels = random_streams.labels_of(f"catastrophes/{name}" for each in names for name in each)
        self.size = len(patches)

    def rates(self, hazards: Sequence[Hazard]) -> tuple[Array, Array]:
        """For each column, how often it strikes, and how fast its spell ends: 0 if it has none."""
        striking, ending = np.zeros((2, len(self.labels)))
        for hazard, columns, rows in zip(hazards, self.columns, self.patches, strict=True):
            striking[columns] = hazard.patch_rates[rows] if hazard.local else hazard.rate
            ending[columns] = 1 / hazard.lasts if hazard.lasts else 0.0
        return striking, ending

    def last_strikes(self, times: Array, index: int) -> Array:
        """One catastrophe's part of `times[run, column]`, as [run, patch]; −1 where it cannot strike."""
        by_patch = np.full((len(times), self.size), -1.0)
        by_patch[:, self.patches[index]] = times[:, self.columns[index]]
        return by_patch

    def target(self, column: int) -> tuple[int, tuple[int, ...]]:
        """The catastrophe of a column, and the patches that it strikes."""
        index = next(index for index, columns in enumerate(self.columns) if column < columns.stop)
        columns, rows = self.columns[index], self.patches[index].tolist()
        return index, tuple(rows) if columns.stop - columns.start == 1 else (rows[column - columns.start],)

    def by_patch(self, flags: Array, index: int) -> Array:
        """One catastrophe's part of `flags[run, column]`, as [run, patch]."""
        hit = np.zeros((len(flags), self.size), bool)
        hit[:, self.patches[index]] = flags[:, self.columns[index]]
        return hit


class Disturbances:
    """The state of the environment and the spells under way, in each run of a chunk."""

    def __init__(self, keys: Array, shares: Array, processes: CatastropheProcesses) -> None:
        """`shares` are the chances of the states of the environment at time 0."""
        start, self.waits, self.picks = random_streams.streams(
            keys, random_streams.labels_of(["start", "wait", "switch"])
        ).T
        self.states = np.minimum(np.cumsum(shares).searchsorted(random_streams.uniform(start, 0)), len(shares) - 1)
        self.processes, self.streams = processes, random_streams.streams(keys, processes.labels)
        self.under = np.zeros(self.streams.shape, bool)
        """[run, column]: whether a spell is under way."""
        self.struck_at = np.full(self.streams.shape, -1)
        """[run, column]: the step of the last strike, or −1. It is kept only in discrete time."""

    def switch(self, rows: Array, picks: Array, room: Array, switching: EnvironmentSwitching, totals: Array) -> None:
        """Each switch has `room[run, switch]` on a line, and happens if the pick falls within its rate there."""
        begins = np.cumsum(room, axis=1) - room
        rates = np.minimum(switching.rates_of_switches(totals), room)
        taken = (picks[:, None] >= begins) & (picks[:, None] < begins + rates)
        runs, switches = np.nonzero(taken)
        self.states[rows[runs]] = switching.target[switches]


class MapDisturbances(Disturbances):
    """Disturbances in whole steps, where each rate is a chance in a step."""

    def chances(self, rows: Array, step: int, striking: Array, hazards: Sequence[Hazard]) -> Array:
        """The chances of a strike: `striking`, or [run, column] if they depend on the time since the last one."""
        if all(hazard.chances is None for hazard in hazards):
            return striking
        chances = np.tile(striking, (len(rows), 1))
        for hazard, columns, patches in zip(hazards, self.processes.columns, self.processes.patches, strict=True):
            if hazard.chances is not None:
                own, last = patches if hazard.local else np.zeros(1, int), self.struck_at[rows, columns]
                calm = np.where(last < 0, hazard.since[own] + step, step - last - 1)
                chances[:, columns] = hazard.chance_after(calm, own)
        return chances

    def strike(self, rows: Array, step: int, striking: Array, ending: Array) -> Array:
        """The new strikes [run, column]."""
        if not striking.any():
            return np.zeros((len(rows), len(ending)), bool)
        strikes = ~self.under[rows] & (random_streams.uniform(self.streams[rows], 2 * step) < striking)
        self.under[rows] |= strikes & (ending > 0)
        self.struck_at[rows] = np.where(strikes, step, self.struck_at[rows])
        return strikes

    def end_spells(self, rows: Array, step: int, ending: Array) -> None:
        if self.under.any():
            self.under[rows] &= random_streams.uniform(self.streams[rows], 2 * step + 1) >= ending

    def move(self, rows: Array, step: int, switching: EnvironmentSwitching, totals: Array) -> None:
        chances = switching.rates_of_switches(totals)
        room = chances * (switching.source == self.states[rows, None])
        self.switch(rows, random_streams.uniform(self.picks[rows], step), room, switching, totals)


class FlowDisturbances(Disturbances):
    """Disturbances in continuous time.

    Each process has an exponential store that runs down at its present rate, and acts when that is used up.
    This stays exact when the rates change, and a stop for some other reason costs no random number.
    The last store is the environment's.
    It runs down at a bound on the rates of the switches, since those may depend on the total.
    """

    def __init__(self, keys: Array, shares: Array, processes: CatastropheProcesses) -> None:
        super().__init__(keys, shares, processes)
        self.streams = np.column_stack([self.streams, self.waits])
        self.counts = np.zeros(self.streams.shape, np.int64)
        self.stores = -np.log(random_streams.uniform(self.streams, self.counts))

    def speeds(self, rows: Array, striking: Array, ending: Array, switching: EnvironmentSwitching) -> Array:
        return np.column_stack([np.where(self.under[rows], ending, striking), switching.leaving[self.states[rows]]])

    def next_acts(self, rows: Array, speeds: Array) -> tuple[Array, Array]:
        """For each run, how long it is until a process acts, and which."""
        waits = np.divide(self.stores[rows], speeds, out=np.full(speeds.shape, np.inf), where=speeds > 0)
        return waits.min(axis=1), waits.argmin(axis=1)

    def run_down(self, rows: Array, speeds: Array, spans: Array) -> None:
        self.stores[rows] = np.maximum(self.stores[rows] - speeds * spans[:, None], 0)

    def foresee(
        self, rows: Array, now: Array, pauses: Array, count: int, switching: EnvironmentSwitching
    ) -> tuple[Spells, Array]:
        """Take the environment through `count` switches at once, or up to the pauses. Gives its spells, and the stops.

        They are the spells that `act` would give one by one. No rate may depend on the population.
        """
        counts, runs = self.counts[rows, -1] + np.arange(1, count + 1)[:, None], np.arange(len(rows))
        states = switching.visited(self.states[rows], random_streams.uniform(self.picks[rows], counts))
        stores = np.vstack([self.stores[rows, -1], -np.log(random_streams.uniform(self.streams[rows, -1], counts))])
        speeds, begins = switching.leaving[states], np.full((count + 2, len(rows)), np.inf)
        begins[0] = now
        np.divide(stores[:-1], speeds[:-1], out=begins[1:-1], where=speeds[:-1] > 0)
        np.cumsum(begins, axis=0, out=begins)
        stops = np.minimum(begins[-2], pauses)
        made = (begins[1:] <= stops).sum(axis=0)
        used = speeds[made, runs] * (stops - begins[made, runs])
        self.stores[rows, -1], self.states[rows] = np.maximum(stores[made, runs] - used, 0), states[made, runs]
        self.counts[rows, -1] += made
        return Spells(np.ascontiguousarray(begins.T), np.ascontiguousarray(states.T)), stops

    def act(self, rows: Array, columns: Array, ending: Array, switching: EnvironmentSwitching, totals: Array) -> Array:
        """One process acts in each of these runs. `ending` and the new strikes are [run, column]."""
        self.counts[rows, columns] += 1
        self.stores[rows, columns] = -np.log(
            random_streams.uniform(self.streams[rows, columns], self.counts[rows, columns])
        )
        acting = columns[:, None] == np.arange(ending.shape[1])
        strikes = acting & ~self.under[rows]
        self.under[rows] = (self.under[rows] & ~acting) | (strikes & (ending > 0))
        moves = columns == ending.shape[1]
        if moves.any():
            moving = rows[moves]
            room = switching.bounds * (switching.source == self.states[moving, None])
            picks = random_streams.uniform(self.picks[moving], self.counts[moving, -1]) * room.sum(axis=1)
            self.switch(moving, picks, room, switching, totals[moves])
        return strikes
