"""The stochastic growth factor: the long-run growth of a rare population through random years."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.families.stages.rare import RarePopulation
from skerry.core.numerics.graphs import balancing
from skerry.core.solving.answers import Threshold
from skerry.core.time.rare_growth.exponents import best_of_groups, once_steady
from skerry.core.time.rare_growth.small_population import COUNTED, SEED, SETTLING

if TYPE_CHECKING:
    from skerry.core.families.stages.system import Stages

FEWEST, MOST = 12, 128  # histories
WORK = 6000  # entries of matrices drawn in a step, over all histories


def stochastic_growth(system: "Stages", rare: RarePopulation) -> Threshold:
    """Each group of patches is followed alone, and the best one gives the growth of the whole."""
    logs = _mean_logs(system, rare, int(np.clip(WORK // rare.survival.size, FEWEST, MOST)))
    return best_of_groups(logs).as_stochastic_factor()


def _mean_logs(system: "Stages", rare: RarePopulation, count: int) -> Array:
    """[history, group]: the mean logarithm of a step's growth."""
    years, generator, dispersal = system.years, np.random.default_rng(SEED), system.dispersal
    units = balancing(dispersal.flow)  # or a river would take very long to forget its start
    numbers = np.tile(_start(rare, units), (count, 1, 1))

    def mean_over(steps: int) -> Array:
        nonlocal numbers
        logs = np.zeros((count, dispersal.group_sums.size))
        for _ in range(steps):
            jobs.check()
            survival, fecundity = years.draw(generator, count, rare.survival, rare.fecundity)
            drawn = survival + fecundity * system.rates.mated(numbers)[..., None, None]
            numbers = dispersal.within_groups(np.einsum("rpij,rjp->rip", drawn, numbers)).clip(0)
            sums = dispersal.group_sums(numbers.sum(axis=1) / units)
            numbers /= np.where(sums > 0, sums, 1)[:, None, dispersal.group_of]
            logs += np.log(sums, out=np.full(sums.shape, -np.inf), where=sums > 0)
        return logs / steps

    mean_over(SETTLING)
    return once_steady(lambda: mean_over(COUNTED // 2))


def _start(rare: RarePopulation, units: Array) -> Array:
    """Half of each group is as it settles at mean rates. Bad years may put any patch in the lead, so half is even."""
    dispersal = rare.dispersal
    halves = (rare.settled, np.tile(units, (len(rare.settled), 1)))
    totals = [dispersal.group_sums(half.sum(axis=0) / units)[dispersal.group_of] for half in halves]
    return np.asarray(sum(half / np.where(total > 0, total, 1) for half, total in zip(halves, totals, strict=True)))
