"""Gillespie's direct method for any chain of events, all runs of a chunk at once."""

from collections.abc import Mapping

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.random_runs.chains import ChainSampler, Leg
from skerry.core.system.capabilities import Chained
from skerry.core.system.chain import EventChain
from skerry.core.system.sampler import Runs
from skerry.core.system.system import System


class DirectSampler(ChainSampler):
    method = "Exact simulation of the Markov chain (Gillespie's direct method)"
    holds_gil = True

    def __init__(self, system: System) -> None:
        chain = Chained.required(system).event_chain()
        self.system, self.notes, self.start = system, chain.notes, chain.start

    def chunk_size(self, until: float) -> int:
        return int(np.clip(5000 // max(self.system.size, 1), 1, 500))

    def work(self, until: float) -> float:
        """The events of a run are taken to come as fast as in a landscape that is a quarter full."""
        rates = Chained.required(self.system).event_chain().rates(self.system.extent[None] / 4, 0.0, 0)
        return (0.5 + 0.05 * rates.size) * float(rates.sum()) * until

    def rates(self, chain: EventChain, x: Array, seasonal: Mapping[str, Array], runs: Array) -> Array:
        """The rate of each event in these runs. A sampler that follows seasons or takes factors replaces this.

        No rate may fall as a seasonal value rises, so that bounds on the values bound the rates.
        """
        return chain.rates(x, 0.0, 0)

    def confined(self, x: Array) -> Array:
        return np.floor(self.system.possible(x) + 1e-9)

    def advance(self, leg: Leg, seed: np.random.SeedSequence) -> Runs:
        chain, generator = Chained.required(self.system).event_chain(), np.random.default_rng(seed)
        runs, (count, steps), seasons = leg.blank(), leg.times.shape, self.seasons
        # The last column takes the gains and losses of "nobody".
        padded = np.column_stack([leg.states, np.zeros(count)])
        x, every = padded[:, :-1], np.arange(count)
        gains = chain.gains if self.absent is None else np.where(self.absent[chain.gains], -1, chain.gains)
        now, written, cell_ends, highest = leg.begins, np.zeros(count, int), np.full(count, np.inf), {}
        while (written < steps).any():
            jobs.check()
            totals = x.sum(axis=1)
            runs.observe(totals, now, leg.floor)
            if seasons:
                cells, cell_ends = seasons.cells_at(np.where(written < steps, now, 0))
                highest = {address: bounds[cells] for address, bounds in seasons.cells.bounds.items()}
            cumulative = np.cumsum(self.rates(chain, x, highest, every), axis=1)
            with np.errstate(divide="ignore"):
                now = np.minimum(now + generator.standard_exponential(count) / cumulative[:, -1], cell_ends)
            while True:
                due = every[(written < steps) & (leg.times[every, np.minimum(written, steps - 1)] < now)]
                if not len(due):
                    break
                runs.totals[due, written[due]] = totals[due]
                kept = due[due < len(runs.paths)]
                runs.paths[kept, written[kept]] = x[kept]
                written[due] += 1
            trying = every[(written < steps) & (now < cell_ends)]
            pick, cumulative = generator.random(len(trying)) * cumulative[trying, -1], cumulative[trying]
            if seasons and len(trying):
                cumulative = np.cumsum(self.rates(chain, x[trying], seasons.at(now[trying]), trying), axis=1)
            accepted = pick < cumulative[:, -1]
            moving, chosen = trying[accepted], (cumulative <= pick[:, None]).sum(axis=1)[accepted]
            padded[moving, gains[chosen]] += 1
            padded[moving, chain.losses[chosen]] -= 1
            runs.events += len(moving)
        runs.end_with(x)
        return runs
