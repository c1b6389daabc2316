"""Gillespie's direct method for any chain of events with constant rates, all runs of a chunk at once."""

import numpy as np

from skerry.core import jobs
from skerry.core.system.capabilities import Chained
from skerry.core.system.sampler import Batch, Runs, Sampler
from skerry.core.system.system import System


class DirectSampler(Sampler):
    method = "Exact simulation of the Markov chain (Gillespie's direct method)"
    holds_gil = True

    def __init__(self, system: System) -> None:
        self.system, self.notes = system, Chained.required(system).event_chain().notes

    def chunk_size(self, until: float) -> int:
        return int(np.clip(5000 // max(self.system.size, 1), 1, 500))

    def run(self, batch: Batch) -> Runs:
        events, generator = Chained.required(self.system).event_chain(), np.random.default_rng(batch.seed)
        runs, times, every = Runs.blank(batch, self.system.size), batch.times, np.arange(batch.count)
        # The last column takes the gains and losses of "nobody".
        padded = np.tile(np.append(events.start, 0.0), (batch.count, 1))
        x = padded[:, :-1]
        now, written = np.zeros(batch.count), np.zeros(batch.count, int)
        while (written < len(times)).any():
            jobs.check()
            totals = x.sum(axis=1)
            runs.observe(totals, now, batch.floor)
            cumulative = np.cumsum(events.rates(x, 0.0, 0), axis=1)
            with np.errstate(divide="ignore"):
                now = now + generator.standard_exponential(batch.count) / cumulative[:, -1]
            while len(due := every[(written < len(times)) & (times[np.minimum(written, len(times) - 1)] < now)]):
                runs.totals[due, written[due]] = totals[due]
                kept = due[due < len(runs.paths)]
                runs.paths[kept, written[kept]] = x[kept]
                written[due] += 1
            going = every[written < len(times)]
            pick = generator.random(len(going)) * cumulative[going, -1]
            chosen = (cumulative[going] <= pick[:, None]).sum(axis=1)
            padded[going, events.gains[chosen]] += 1
            padded[going, events.losses[chosen]] -= 1
            runs.events += len(going)
        runs.occupied = (x > 0).sum(axis=0)
        return runs
