"""Which patches' loss would do most harm to the outcome of the random model.

A few patches are each taken away in paired runs. Many are first ranked by the mean field through random years, and as
many of the first as can be afforded are then run too.
"""

from dataclasses import dataclass, replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.survival.mean_field import MeanField, has_mean_field, usual_histories
from skerry.core.analysis.survival.outcomes import (
    RISK,
    TIE_BREAK,
    Outcomes,
    Yardstick,
    tells_apart,
    typical_yardstick,
    weighed,
)
from skerry.core.analysis.survival.paired import PairedRuns, Purpose
from skerry.core.analysis.survival.scouting import scout
from skerry.core.analysis.survival.variants import Losing, unchanged
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError
from skerry.core.project.dates import rows_of
from skerry.core.project.project import Project

FEW_PATCHES = 12  # up to which runs alone decide, if they can be afforded
MOST_RUN = 30  # patches that are taken away in runs, after the mean field has ranked them
USUAL_WORK, MOST_WORK = 1.2e6, 2.5e6
FEWEST_RUNS, ENOUGH_RUNS, MOST_RUNS = 200, 500, 2000
NEARLY_CERTAIN = 0.9  # a risk from which no loss can add much to it
CLOSE = 0.8  # estimates from this share of the largest are no sign of an order
CERTAIN = 0.99  # risks above this count as equal


@dataclass(frozen=True)
class SurvivalRanking:
    """Arrays have one entry for each patch. A harm is a rise in the risk, or a fall in the mean log total."""

    yardstick: Yardstick
    typical: Yardstick
    """The typical total that goes with it."""
    importance: Array
    """The harm of losing the patch, on the yardstick."""
    error: Array
    """Half its 95% interval; nan for a patch that was not run."""
    risk_rise: Array
    log_fall: Array
    """As they were measured; nan for a patch that was not run."""
    typical_total: float
    """With no patch lost."""
    runs: int = 0
    histories: int = 0
    """Of the mean field; 0 if it played no part."""
    tied: tuple[int, ...] = ()
    """The first patch and those that cannot be told from it; empty if it stands alone."""

    @property
    def order(self) -> Array:
        """Patch rows, the most important first."""
        return np.argsort(-np.nan_to_num(self.importance, nan=-np.inf), kind="stable")

    @property
    def measured(self) -> Array:
        """The harm on the yardstick, as the runs gave it."""
        return self.risk_rise if self.yardstick.kind == "risk" else self.log_fall

    @property
    def was_run(self) -> Array:
        return np.isfinite(self.error)


def rank_for_survival(paired: PairedRuns, runs: int | None = None, *, by_risk: bool = False) -> SurvivalRanking:
    """`runs` is for each patch that is run. With `by_risk` every patch is, and the risk is the yardstick regardless."""
    patches = len(paired.system.project.patches)
    if not patches:
        raise InputError("there are no patches to rank")
    affordable = patches <= FEW_PATCHES and paired.work(runs or FEWEST_RUNS) * (patches + 1) <= MOST_WORK
    if by_risk or affordable or not has_mean_field(paired.system.project):
        runs = runs or paired.affordable_runs(
            patches + 1, USUAL_WORK, ENOUGH_RUNS if by_risk else FEWEST_RUNS, MOST_RUNS
        )
        return _by_runs(paired, np.arange(patches), runs, by_risk=by_risk)

    project, setup = paired.system.project, paired.setup
    histories, count = usual_histories(project, setup.until), _affordable_patches(paired, runs)
    with jobs.part(0, 0.4 if count else 1, guessed=True):
        field = MeanField(project, setup.until, histories, setup.seed)
        estimates, refuge = estimated_harms(field, field.since), np.zeros(patches)
        # Among thousands of patches that are occupied or empty, a few runs would add more luck than they take away.
        if count or not paired.system.family.occupancy:
            scouted = scout(paired, field)
            estimates, refuge = estimates * scouted.correction, scouted.refuge
    if not count:
        typical, unknown = Yardstick("typical", late=field.since > 0), np.full(patches, np.nan)
        total = typical.value_of(field.mean_log_total(field.since))
        ranking = SurvivalRanking(typical, typical, estimates, unknown, unknown, unknown, total, histories=histories)
        return replace(ranking, tied=_down_to(ranking, rows_where(estimates >= CLOSE * estimates.max())))
    with jobs.part(0.4, 1):
        rows = _worth_running(estimates, refuge, count)
        runs = runs or paired.affordable_runs(count + 1, USUAL_WORK, FEWEST_RUNS, MOST_RUNS)
        measured = _by_runs(paired, rows, runs)
    return replace(_blended(measured, estimates), histories=histories)


def _worth_running(estimates: Array, refuge: Array, count: int) -> Array:
    """The first by the estimates, but for a quarter that are the likeliest last refuges."""
    refuges = [row for row in np.argsort(-refuge, kind="stable")[: count // 4].tolist() if refuge[row] > 0]
    return np.array(list(dict.fromkeys([*refuges, *np.argsort(-estimates, kind="stable").tolist()]))[:count])


def _affordable_patches(paired: PairedRuns, runs: int | None) -> int:
    """How many of the first patches are worth running; 0 if not even a few can be afforded."""
    patches = len(paired.system.project.patches)
    with_enough = int(USUAL_WORK // paired.work(runs or ENOUGH_RUNS))
    with_fewest = int(MOST_WORK // paired.work(runs or FEWEST_RUNS))
    count = min(max(with_enough, min(with_fewest, 10)), MOST_RUN, patches)
    return count if count >= min(5, patches) else 0


def estimated_harms(field: MeanField, since: float) -> Array:
    """The fall in the mean log total from `since` on, if each patch were lost."""
    project, patches = field.project, len(field.project.patches)
    if patches <= FEW_PATCHES:
        harms, in_full = np.zeros(patches), list(range(patches))
    else:
        harms, in_full = field.prices(since).worth_of_patches(), _donors(project)
    whole = field.mean_log_total(since)
    for done, row in enumerate(in_full):
        jobs.progress(done / len(in_full))
        harms[row] = whole - field.of(Losing((row,))(project)).mean_log_total(since)
    return harms


def _donors(project: Project) -> list[int]:
    """The slopes do not see translocations, so the patches that give to one are taken away in full, if they are few."""
    moves = [event for event in project.timeline if event.kind == "translocate"]
    rows = {row for event in moves for row in rows_of(project, event.patches).tolist()}
    return sorted(rows) if len(rows) <= MOST_RUN else []


def _by_runs(paired: PairedRuns, rows: Array, runs: int, *, by_risk: bool = False) -> SurvivalRanking:
    variants = [Losing((row,)) for row in rows.tolist()]
    base, *without = paired.outcomes([unchanged, *variants], runs, Purpose.CHOOSING)
    assert base is not None
    typical = typical_yardstick([base, *without])
    by_risk = by_risk or (RISK.value(base) < NEARLY_CERTAIN and tells_apart(RISK, base, without, sense=-1))
    yardstick = RISK if by_risk else typical
    rise, rise_error = _harms(paired, rows, RISK, base, without)
    fall, fall_error = _harms(paired, rows, typical, base, without)
    importance, error = fall, fall_error
    if by_risk:
        # A rise that may be luck, or one to near certainty, says nothing of the order. There the typical total decides.
        clear = np.where(np.abs(rise) > rise_error, np.minimum(rise, CERTAIN - RISK.value(base)), 0 * rise)
        importance, error = clear + TIE_BREAK * np.tanh(fall), rise_error
    ranking = SurvivalRanking(yardstick, typical, importance, error, rise, fall, typical.value(base), len(base.lost))
    return replace(ranking, tied=_tied(ranking, dict(zip(rows.tolist(), without, strict=True))))


def _harms(
    paired: PairedRuns, rows: Array, yardstick: Yardstick, base: Outcomes, without: list[Outcomes | None]
) -> tuple[Array, Array]:
    """The harm of losing each patch and its error; nan for the patches that are not among these rows."""
    harms = np.full((len(paired.system.project.patches), 2), np.nan)
    harms[rows] = [yardstick.gain(each, base) for each in without]
    return harms[:, 0], harms[:, 1]


def _tied(ranking: SurvivalRanking, without: dict[int, Outcomes | None]) -> tuple[int, ...]:
    first = without.get(int(ranking.order[0]))
    gaps = {row: ranking.yardstick.gain(first, outcomes) for row, outcomes in without.items()}
    return _down_to(ranking, [row for row, gap in gaps.items() if gap.value <= gap.error])


def _down_to(ranking: SurvivalRanking, rivals: list[int]) -> tuple[int, ...]:
    """The patches from the first to the last of those that cannot be told from it; none if it stands alone."""
    places = np.flatnonzero(np.isin(ranking.order, rivals))
    return tuple(ranking.order[: places[-1] + 1].tolist()) if places.any() else ()


def _blended(measured: SurvivalRanking, estimates: Array) -> SurvivalRanking:
    by_risk, run = measured.yardstick.kind == "risk", measured.was_run
    importance = weighed(estimates, measured.measured, measured.error, same_units=not by_risk)
    blended = replace(measured, importance=importance)
    errors = np.where(run, measured.error, np.median(measured.error[run]) if run.any() else 0.0)
    first = int(blended.order[0])
    rivals = importance[first] - importance <= np.hypot(errors[first], errors)
    return replace(blended, tied=_down_to(blended, rows_where(rivals)))
