"""Where a new patch would do most for the outcome of the random model.

The mean field carries a silent patch at every place at once, each of which is colonized but sends nobody.
Its pass back then says what each would add. The best few places are compared in paired runs, if those can be afforded.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.siting import Effort, Siting, Trials, check_siting, search_places, with_patch, with_patches
from skerry.core.analysis.survival.mean_field import FEWEST_HISTORIES, MeanField, usual_histories
from skerry.core.analysis.survival.outcomes import RISK, Yardstick, tells_apart, typical_yardstick
from skerry.core.analysis.survival.paired import PairedRuns, Purpose
from skerry.core.analysis.survival.variants import Variant, unchanged
from skerry.core.arrays import Array

EFFORT = Effort(cells=24, patches=200, climbs=0, close_up_cells=15)
PLACES_AT_ONCE = 1000
FINALISTS, FEWEST_RUNS, MOST_RUNS, WORK = 6, 500, 2000, 3e6


@dataclass(frozen=True)
class SurvivalSiting:
    siting: Siting
    """Its gains are estimated rises in the mean log total."""
    yardstick: Yardstick
    typical: Yardstick
    histories: int
    runs: int = 0
    """For each of the best few places; 0 if they were not run."""


class _SilentPatches(Trials):
    """Every batch of places meets the same histories, so that their gains compare."""

    def __init__(self, paired: PairedRuns, area: float) -> None:
        super().__init__(paired.system, area)
        project, setup = paired.system.project, paired.setup
        self.histories = min(usual_histories(project, setup.until), 2 * FEWEST_HISTORIES)
        self._follow = partial(MeanField, until=setup.until, count=self.histories, seed=setup.seed)
        field = self._follow(project)
        self.since, self._worth = field.since, field.prices(field.since).worth_of_patches()

    def weights(self) -> Array:
        return self._worth

    def gains_at(self, points: Array) -> Array:
        project, gains = self.system.project, []
        batches = np.array_split(points, 1 + len(points) // PLACES_AT_ONCE)
        for done, batch in enumerate(batches):
            jobs.progress(done / len(batches))
            silent = np.arange(len(project.patches) + len(batch)) >= len(project.patches)
            field = self._follow(with_patches(project, batch, self.area), silent=silent)
            gains.append(field.prices(self.since).worth_of_patches()[silent])
        return np.concatenate(gains)


def adding(point: Array, area: float) -> Variant:
    return partial(with_patch, point=point, area=area)


def site_for_survival(paired: PairedRuns, area: float, cells: int | None, runs: int | None) -> SurvivalSiting:
    check_siting(paired.system, area, cells)
    with jobs.part(0, 0.7, guessed=True):
        trials = _SilentPatches(paired, area)
        found = search_places(trials, EFFORT, cells)
    typical = Yardstick("typical", late=trials.since > 0)
    if runs is None and paired.work(FEWEST_RUNS) * (FINALISTS + 1) > WORK:
        return SurvivalSiting(found, typical, typical, trials.histories)

    decay = paired.system.values.decay()
    assert decay
    rows = trials.leaders(FINALISTS, min(decay.scale, float(np.ptp(found.whole.x)) / 8))
    runs = runs or paired.affordable_runs(len(rows) + 1, WORK, FEWEST_RUNS, MOST_RUNS)
    with jobs.part(0.7, 1):
        variants = [adding(trials.points[row], area) for row in rows]
        base, *added = paired.outcomes([unchanged, *variants], runs, Purpose.CHOOSING)
    assert base is not None
    typical = typical_yardstick([base, *added])
    yardstick = RISK if tells_apart(RISK, base, added, sense=1) else typical
    # The mean field's own best place stands unless the runs show another to be clearly better.
    leads = [yardstick.gain(added[0], each) for each in added]
    row = rows[int(np.argmax([lead.value if lead.value > lead.error else 0.0 for lead in leads]))]
    best = trials.points[row]
    found = replace(found, best=best, gain=float(trials.gains[row]), beside=trials.touched_at(best))
    return SurvivalSiting(found, yardstick, typical, trials.histories, runs)
