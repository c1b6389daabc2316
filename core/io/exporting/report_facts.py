"""What a report is about. Each costly part is computed when it is first wanted, and only once."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from skerry.core import jobs
from skerry.core.analysis.drawn_values import uncertain_slots
from skerry.core.analysis.measures import default_measure
from skerry.core.analysis.priorities import Ranking, rank_patches
from skerry.core.analysis.risk import Risk, horizon_of, level_of
from skerry.core.caching import cached_property
from skerry.core.editing.doubts import placeholders, warnings_of
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.studies import STUDIES
from skerry.core.studies.answer import RUNS, SEED
from skerry.core.studies.study import Result
from skerry.core.studies.verdict import Assessment, assess, with_proof
from skerry.core.system.system import System

PATIENCE = 10.0  # seconds of random runs, after which the interval stays as wide as it is
MOST_RANKED_IF_CHANGING = 12  # patches; in a changing world each removal is a long computation
MOST_FOR_MARGINS = 12  # parameters
Found = TypeVar("Found")


@dataclass(frozen=True)
class Failure:
    reason: str


def attempt(work: Callable[[], Found]) -> Found | Failure:
    """One part that fails is shown as a failure, and the rest of the report stands."""
    jobs.check()
    try:
        return work()
    except (InputError, NumericalError) as error:
        return Failure(str(error))


def is_applied(system: System, fit: Result) -> bool:
    """Whether the project holds the values of this fit."""
    fitted, project = fit.project, system.project
    if fitted is None:
        return False
    return (fitted.settings, fitted.kernel, fitted.parameters) == (project.settings, project.kernel, project.parameters)


def sifted(system: System, results: Mapping[str, tuple[Result, bool]]) -> tuple[dict[str, Result], list[str]]:
    """Of results and whether each is fresh: those that a report may hold, and the labels of the stale rest.

    Applying a fit changes the project, but the fit stays the source of its values.
    """
    usable = {
        command: result
        for command, (result, fresh) in results.items()
        if fresh or (command == "fit" and is_applied(system, result))
    }
    return usable, [STUDIES[command].label for command in results if command not in usable]


@dataclass(frozen=True, eq=False)
class Facts:
    system: System
    results: Mapping[str, Result] = field(default_factory=dict)
    """By command. None may be stale: see `sifted`."""
    seed: int = SEED
    uncertain: bool = False
    """Whether the risk is to carry the uncertainty of fitted values, if they have one."""

    @property
    def adviser(self) -> str | None:
        """The study that says what would help most, if the user has run one that can."""
        return next((command for command in ("plan", "rank", "margins") if command in self.results), None)

    @cached_property
    def provisional(self) -> bool:
        return bool(placeholders(self.system.project))

    @cached_property
    def doubts(self) -> list[str]:
        return warnings_of(self.system.project)

    @cached_property
    def assessment(self) -> Assessment | Failure:
        return attempt(lambda: with_proof(self.system, list(assess(self.system))[-1]))

    @cached_property
    def risk(self) -> Risk | Failure:
        return attempt(lambda: self._run(self.system))

    @cached_property
    def risk_with_plan(self) -> Risk | Failure | None:
        """None without a plan, or if the plan was chosen by its risk and so states that itself."""
        plan = self.results.get("plan")
        planned = plan.project if plan and plan.data.get("measure") != "risk" else None
        return None if planned is None else attempt(lambda: self._run(system_of(planned)))

    def _run(self, system: System) -> Risk:
        uncertain = self.uncertain and bool(uncertain_slots(system.project))
        risk = Risk(system, horizon_of(system), RUNS, self.seed, level_of(system), uncertain=uncertain)
        deadline = 0.0
        for share in risk.fill():
            jobs.progress(share)
            deadline = deadline or time.monotonic() + PATIENCE  # the first chunk may have had to compile
            if time.monotonic() > deadline:
                break
        return risk

    @cached_property
    def ranking(self) -> Ranking | Failure | None:
        """None where it would be slow, or would have nothing to compare."""
        system, count = self.system, len(self.system.project.patches)
        if count < 2 or (count > MOST_RANKED_IF_CHANGING and not system.autonomous):
            return None
        return attempt(lambda: rank_patches(system, default_measure(system)))

    @cached_property
    def margins(self) -> Result | Failure | None:
        project = self.system.project
        if len(project.patches) != 1 or not 0 < len(project.parameters) <= MOST_FOR_MARGINS:
            return None
        return attempt(lambda: STUDIES["margins"].run(project)) if self.system.autonomous else None

    @cached_property
    def trajectory(self) -> Result | Failure:
        return attempt(lambda: STUDIES["simulate"].run(self.system.project, seed=self.seed))

    @cached_property
    def phase_plane(self) -> Result | Failure:
        return attempt(lambda: STUDIES["phase"].run(self.system.project))
