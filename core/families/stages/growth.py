"""The stochastic growth factor: the long-run growth of a rare population through random years."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.families.stages.rare import RarePopulation
from skerry.core.solving.answers import Threshold
from skerry.core.time.rare_growth.exponents import best_of_groups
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
    numbers = np.tile(rare.settled, (count, 1, 1))
    logs = np.zeros((count, dispersal.group_sums.size))
    for step in range(SETTLING + COUNTED):
        jobs.check()
        survival, fecundity = years.draw(generator, count, rare.survival, rare.fecundity)
        drawn = survival + fecundity * system.rates.mated(numbers)[..., None, None]
        numbers = dispersal.within_groups(np.einsum("rpij,rjp->rip", drawn, numbers)).clip(0)
        sums = dispersal.group_sums(numbers.sum(axis=1))
        numbers /= np.where(sums > 0, sums, 1)[:, None, dispersal.group_of]
        if step >= SETTLING:
            logs += np.log(sums, out=np.full(sums.shape, -np.inf), where=sums > 0)
    return logs / COUNTED
