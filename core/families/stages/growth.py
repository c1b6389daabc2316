"""The stochastic growth factor: the long-run growth of a rare population through random years."""

from typing import TYPE_CHECKING

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.families.stages.rare import RarePopulation
from skerry.core.families.stages.weather import Years
from skerry.core.solving.answers import Threshold

if TYPE_CHECKING:
    from skerry.core.families.stages.system import Stages

SEED = 1  # one for all, so that like models differ by their values and not by luck
SETTLING, COUNTED = 100, 300  # steps
FEWEST, MOST = 12, 128  # histories
WORK = 6000  # entries of matrices drawn in a step, over all histories


def stochastic_growth(system: "Stages", rare: RarePopulation) -> Threshold:
    """Each group of patches is followed alone, and the best one gives the growth of the whole."""
    logs = _mean_logs(system, rare, int(np.clip(WORK // rare.survival.size, FEWEST, MOST)))
    best = logs[:, 0]
    if logs.shape[1] > 1:  # the best of many estimates is partly luck, so it is judged on other histories
        choosing, judging = np.array_split(logs, 2)
        best = judging[:, choosing.mean(axis=0).argmax()]
    value, error = 0.0, 0.0
    if np.isfinite(best).all():
        value = float(np.exp(best.mean()))
        error = value * float(best.std(ddof=1) / np.sqrt(len(best)))
    return Threshold(value, 1.0, "Stochastic growth factor λs", error=error, sampled=True)


def _mean_logs(system: "Stages", rare: RarePopulation, count: int) -> Array:
    """[history, group]: the mean logarithm of a step's growth."""
    years, generator, dispersal = Years(system), np.random.default_rng(SEED), system.dispersal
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
