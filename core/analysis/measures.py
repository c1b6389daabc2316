"""Single numbers that sum up a project, and computing them across values of its parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.connectivity import equivalent_area
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.orbits import find_periods, plain_rounds
from skerry.core.analysis.replacement import replacement
from skerry.core.analysis.verdict import OUTCOMES, held_state, outcome_of
from skerry.core.arrays import Array
from skerry.core.editing.addresses import with_values
from skerry.core.errors import InputError, NumericalError, quoted, suggestion
from skerry.core.families import system_of
from skerry.core.parallel import run_chunks
from skerry.core.project.project import Project
from skerry.core.solving.answers import Threshold
from skerry.core.system.system import System
from skerry.core.time.system import ChangingSystem

Kind: TypeAlias = Literal["threshold", "critical", "margin", "verdict", "total", "replacement", "risk", "period", "pc"]
JUST_INSIDE = 1e-9  # as a share of a range


@dataclass(frozen=True)
class Span:
    """A value, by a parameter's name or by an address, and a range for it."""

    name: str
    low: float
    high: float

    def check(self, project: Project) -> None:
        with_values(project, {self.name: self.low})
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(f"the range of {self.name} runs from {self.low:g} to {self.high:g}: it must rise")

    def opened(self, project: Project) -> "Span":
        """With each end that lies on an excluded bound, such as a rate of 0 that must be positive, moved inside."""
        self.check(project)

        def end(value: float, shift: float) -> float:
            moves = not self.allows(project, value) and self.allows(project, value + shift)
            return value + shift if moves else value

        shift = JUST_INSIDE * (self.high - self.low)
        return replace(self, low=end(self.low, shift), high=end(self.high, -shift))

    def allows(self, project: Project, value: float) -> bool:
        try:
            self.system(project, value)
        except InputError:
            return False
        return True

    def system(self, project: Project, value: float) -> System:
        try:
            return system_of(with_values(project, {self.name: float(value)}))
        except InputError as error:
            raise InputError(f"with {self.name} = {value:.6g}, {error}") from None


@dataclass(frozen=True)
class Measure:
    kind: Kind
    variable: str = ""
    """For `total`: this state variable alone."""
    until: float = 50.0
    replicates: int = 500
    seed: int = 1
    uncertain: bool = False
    """For `risk`: these four are the set-up of the runs."""
    as_growth: bool = False
    """For `threshold` and `margin`: the growth when rare of every variant, whatever its family's own value is."""

    def threshold_of(self, system: System) -> Threshold:
        if not self.as_growth:
            return system.threshold
        return (
            system if isinstance(system, ChangingSystem) else ChangingSystem(system.project, system.family)
        ).growth_when_rare

    def extinctions(self, system: System) -> Array:
        """Whether each run died out, or fell to the project's level of too few."""
        return RunSetup(self.until, self.replicates, self.seed, self.uncertain).runs(system).complete().lost

    def level(self, system: System, states: Array) -> Array:
        """The total of each state, or the chosen variable."""
        if not self.variable:
            return system.total(states)
        if self.variable not in system.names:
            raise InputError(f"there is no patch {quoted(self.variable)}{suggestion(self.variable, system.names)}")
        return states[..., system.names.index(self.variable)]

    def __call__(self, system: System) -> float:
        match self.kind:
            case "threshold":
                return self.threshold_of(system).value
            case "critical":
                return self.threshold_of(system).critical
            case "margin":
                threshold = self.threshold_of(system)
                return threshold.value - threshold.critical
            case "verdict":
                return OUTCOMES.index(outcome_of(system))
            case "risk":  # one seed for every point, so that neighbours differ by the parameter and less by luck
                return float(self.extinctions(system).mean())
            case "replacement":
                return replacement(system).value
            case "pc":
                return equivalent_area(system)
            case "period":
                require_constant(system, "periods")
                return float(find_periods(plain_rounds(lambda rows: system.rule), system.initial[None])[0][0])
            case "total":
                return float(self.level(system, held_state(system)))


def require_constant(system: System, what: str) -> None:
    if not system.autonomous:
        raise InputError(
            f"{what} need a constant model, and this one has seasons, a random environment, catastrophes or a "
            "timeline: show another result"
        )


def threshold_measure(system: System, *, with_actions: bool = False) -> Measure:
    """The threshold value, in terms that hold for every variant of the project.

    A Levins model has a capacity while it is constant, and a growth rate under a catastrophe. Removing the one patch
    that burns must not turn the second into the first. An action's events may also move the critical value.
    """
    changes = isinstance(system, ChangingSystem) and system.keeps_changing
    adds_events = with_actions and any(action.events for action in system.project.actions)
    return Measure("threshold", as_growth=changes or adds_events)


def default_measure(system: System) -> Measure:
    """What advice should aim at, given the verdict.

    That is the threshold value wherever growth when rare decides. Under an Allee effect or with immigrants it does
    not, and the total serves; or the replacement, where the total is flat at zero or unbounded.
    """
    outcome = outcome_of(system)
    if system.immigration or outcome == "depends-on-start":
        return Measure("total" if np.isfinite(system.largest).all() else "replacement")
    if outcome == "persists":
        return threshold_measure(system) if system.family.ranks_by_threshold else Measure("total")
    if not system.theorem().applies and replacement(system).crowding_helps:
        return Measure("replacement")
    return threshold_measure(system)


@dataclass(frozen=True)
class _Evaluate:
    project: Project
    names: tuple[str, ...]
    measures: tuple[Measure, ...]

    def __call__(self, points: Array) -> tuple[Array, str]:
        results, failure = np.full((len(points), len(self.measures)), np.nan), ""
        for row, point in enumerate(points.tolist()):
            jobs.check()
            values = dict(zip(self.names, point, strict=True))
            try:
                system = system_of(with_values(self.project, values))
                results[row] = [measure(system) for measure in self.measures]
            except (InputError, NumericalError) as error:
                failure = failure or f"with {', '.join(f'{name} = {x:.6g}' for name, x in values.items())}, {error}"
        return results, failure


class Scan:
    """Measures at many points in parameter space. A point with no result stays nan, and the first reason is kept."""

    def __init__(self, project: Project, names: Sequence[str], points: Array, measures: Sequence[Measure]) -> None:
        self.work, self.points = _Evaluate(project, tuple(names), tuple(measures)), points
        self.results = np.full((len(points), len(measures)), np.nan)
        self.done, self.failure = 0, ""

    def fill(self) -> Iterator[float]:
        """Yields the share done."""
        costly = len(self.work.project.patches) > 200 or any(measure.kind == "risk" for measure in self.work.measures)
        size = 1 if costly else int(np.clip(len(self.points) // 50, 1, 16))
        tasks = [self.points[at : at + size] for at in range(0, len(self.points), size)]
        for results, failure in run_chunks(self.work, tasks, holds_gil=True):
            self.results[self.done : self.done + len(results)] = results
            self.done, self.failure = self.done + len(results), self.failure or failure
            yield self.done / len(self.points)
        if np.isnan(self.results).all():
            raise InputError(f"no point gave a result: {self.failure}")

    @property
    def notes(self) -> list[str]:
        failed = int(np.isnan(self.results[: self.done]).any(axis=1).sum())
        return [f"{failed:,} of {self.done:,} points have no result. The first: {self.failure}."] if failed else []
