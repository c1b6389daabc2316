"""The one set-up of random runs behind the answer, the pictures, the studies and the report."""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from skerry.core import jobs
from skerry.core.analysis.drawn_values import FittedValues, uncertain_slots
from skerry.core.analysis.risk import Risk, horizon_of, level_of
from skerry.core.analysis.simulate import trajectory
from skerry.core.arrays import Array
from skerry.core.editing.doubts import placeholders
from skerry.core.errors import InputError
from skerry.core.numerics.integrate import FOR_THE_EYE
from skerry.core.project.project import Project
from skerry.core.solving.answers import Trajectory
from skerry.core.system.system import System

USUAL_SEED = 1
USUAL_RUNS = (2000, 1000, 500, 250, 100)
FEWEST_RUNS = 20
USUAL_WORK, MOST_WORK = 10e6, 100e6  # in the microseconds of `Sampler.work`
TOO_MANY_FOR_LUCK = 10_000  # individuals, whose total then strays about 1% from its mean


@dataclass(frozen=True)
class RunSetup:
    """How random runs are made. One set-up gives one project the same numbers wherever it is used."""

    until: float
    replicates: int
    seed: int = USUAL_SEED
    uncertain: bool = False
    """Whether the runs carry the uncertainty of fitted values, in a project that has any."""
    refills_until: float = math.inf
    """A release after this time does not undo an extinction."""

    def runs(self, system: System, floor: float | None = None, *, by_patch: bool = False) -> Risk:
        """The runs, not yet made. Without a `floor`, the project's own level of too few counts."""
        floor = level_of(system) if floor is None else floor
        uncertain = self.uncertain and bool(uncertain_slots(system.project))
        return Risk(
            system,
            self.until,
            self.replicates,
            self.seed,
            floor,
            uncertain=uncertain,
            by_patch=by_patch,
            refills_until=self.refills_until,
        )

    def completed(self, system: System) -> "RunSummary":
        """What all the runs show. They are not made again if they are the last that were kept."""
        found = _KEPT.find(self, system.project)
        if found is None:
            risk = self.runs(system)
            for share in risk.fill():
                jobs.progress(share)
            found = RunSummary.of(risk)
        return found

    def keep(self, risk: Risk) -> None:
        """Keep the complete runs of the answer, which advice on the same project will quote."""
        _KEPT.last = (self, risk.system.project, RunSummary.of(risk))


class RunSummary(NamedTuple):
    """What advice needs of a forecast."""

    risk: tuple[float, float, float]
    """The risk by the horizon, and the ends of its interval."""
    lost: Array
    totals: Array
    """[run, time]"""
    times: Array

    @staticmethod
    def of(runs: Risk) -> "RunSummary":
        risk, low, high = (float(curve[-1]) for curve in runs.curve(quasi=runs.floor > 0))
        return RunSummary((risk, low, high), runs.lost[: len(runs.totals)], runs.totals, runs.times)


class _KeptRuns:
    last: tuple[RunSetup, Project, RunSummary] | None = None

    def find(self, setup: RunSetup, project: Project) -> RunSummary | None:
        if (last := self.last) is None:
            return None
        kept_setup, kept_project, summary = last
        if not any(event.kind == "release" for event in project.timeline):
            setup = replace(setup, refills_until=kept_setup.refills_until)
        parts = (each.name for each in fields(Project) if each.name != "workspace")
        is_same = all(getattr(project, part) is getattr(kept_project, part) for part in parts)
        return summary if is_same and setup == kept_setup else None


_KEPT = _KeptRuns()


def run_setup(
    system: System,
    until: float | None = None,
    replicates: int | None = None,
    seed: int = USUAL_SEED,
    uncertain: bool | None = None,
) -> RunSetup:
    """The project's own set-up, but for what is given."""
    if uncertain:
        FittedValues(system)  # refuses a project that has none
    until = horizon_of(system) if until is None else until
    if replicates is None:
        replicates = system.project.runs or usual_runs(system, until)
    return RunSetup(until, replicates, seed, carries_uncertainty(system.project, uncertain))


def carries_uncertainty(project: Project, wish: bool | None = None) -> bool:
    """Whether runs draw the fitted values: as wished, or else as the project says."""
    wanted = not project.fit_taken_as_exact if wish is None else wish
    return wanted and bool(uncertain_slots(project))


def usual_runs(system: System, until: float) -> int:
    """As many runs as take some seconds. The number follows from the model, so it is the same on every computer."""
    try:
        work = system.sampler().work(max(until, 0.0)) if system.size else 0.0
    except InputError:  # the runs themselves will say why there can be none
        work = 0.0
    for runs in USUAL_RUNS:
        if runs * work <= USUAL_WORK:
            return runs
    return USUAL_RUNS[-1] if USUAL_RUNS[-1] * work <= MOST_WORK else FEWEST_RUNS


def rates_are_known(project: Project) -> bool:
    """Whether no placeholder stands, other than for areas: patches without areas are simply taken to be alike."""
    return all(each.slot is not None and each.slot.key == "area" for each in placeholders(project))


def chance_matters(system: System, path: Trajectory | None = None) -> bool:
    """Whether random runs can part from the path without chance. `path` is that path, if the caller has it.

    They cannot if all years are alike and the population stays very large, or if the model allows no runs.
    """
    if not system.size:
        return False
    try:
        if system.family.occupancy or system.sampler().random_years:
            return True
    except InputError:
        return False
    if system.total(system.initial) < TOO_MANY_FOR_LUCK:
        return True
    path = path or trajectory(system, horizon_of(system), tolerance=FOR_THE_EYE)
    return bool(system.total(path.states).min() < TOO_MANY_FOR_LUCK + level_of(system))


@dataclass(frozen=True)
class Forecast:
    """What the runs so far say of the future, ready to be drawn."""

    system: System
    runs: int
    fan: Array
    """[quantile, time] of the total, for each of `risk.QUANTILES`."""
    occupied: Array
    """[time, patch]: the chance that anybody is there."""
    typical: Trajectory
    """Each patch's median number, or in a model of occupancy its chance of being occupied."""
    by_class: Array
    """[time, class]: the median total of each stage or species."""


def forecast_of(risk: Risk) -> Forecast:
    """Of runs that follow each patch."""
    assert risk.courses
    states, by_class = risk.courses.typical()
    return Forecast(risk.system, risk.done, risk.fan(), risk.courses.occupied, Trajectory(risk.times, states), by_class)
