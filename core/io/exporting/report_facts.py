"""What a report is about. Each costly part is computed when it is first wanted, and only once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from skerry.core import jobs
from skerry.core.analysis.forecast import USUAL_SEED, chance_matters, run_setup
from skerry.core.analysis.measures import default_measure
from skerry.core.analysis.priorities import Ranking, rank_patches
from skerry.core.analysis.risk import Risk
from skerry.core.caching import cached_property
from skerry.core.editing.doubts import placeholders, warnings_of
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.studies import STUDIES
from skerry.core.studies.forecast import forecast_result
from skerry.core.studies.measures import aims_at_survival
from skerry.core.studies.study import Result
from skerry.core.studies.verdict import Assessment, assess, with_proof
from skerry.core.system.system import System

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


def sifted(system: System, results: Mapping[str, tuple[Result, bool]]) -> tuple[dict[str, Result], list[str]]:
    """Of results and whether each is fresh: those that a report may hold, and the labels of the stale rest."""
    known = {command: entry for command, entry in results.items() if command in STUDIES}
    usable = {
        command: STUDIES[command].as_applied(result, system.project)
        for command, (result, fresh) in known.items()
        if fresh or STUDIES[command].is_applied(result, system.project)
    }
    return usable, [STUDIES[command].label for command in known if command not in usable]


@dataclass(frozen=True, eq=False)
class Facts:
    system: System
    results: Mapping[str, Result] = field(default_factory=dict)
    """By command. None may be stale: see `sifted`."""
    seed: int = USUAL_SEED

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
        """None without a plan, or if the plan aimed at survival and so states that itself."""
        plan = self.results.get("plan")
        planned = plan.project if plan and plan.data.get("measure") not in ("risk", "typical") else None
        return None if planned is None else attempt(lambda: self._run(system_of(planned)))

    def _run(self, system: System) -> Risk:
        setup = run_setup(system, seed=self.seed)
        risk = setup.runs(system, by_patch=True)
        for share in risk.fill():
            jobs.progress(share)
        setup.keep(risk)
        return risk

    @cached_property
    def forecast(self) -> Result | None:
        """Its figure against time, and its map. None where the runs failed, or where chance does not matter."""
        if isinstance(self.risk, Failure) or attempt(lambda: chance_matters(self.system)) is not True:
            return None
        return forecast_result(self.risk)

    @cached_property
    def ranking(self) -> Result | Ranking | Failure | None:
        """The study's result if advice aims at survival. None where it would be slow, or would compare nothing."""
        system, count = self.system, len(self.system.project.patches)
        if count < 2:
            return None
        if attempt(lambda: aims_at_survival(system)) is True:
            return attempt(lambda: STUDIES["rank"].run(system.project, seed=self.seed))
        if count > MOST_RANKED_IF_CHANGING and not system.autonomous:
            return None
        return attempt(lambda: rank_patches(system, default_measure(system)))

    @cached_property
    def margins(self) -> Result | Failure | None:
        project = self.system.project
        if len(project.patches) != 1 or not 0 < len(project.parameters) <= MOST_FOR_MARGINS:
            return None
        if not self.system.autonomous:
            return None
        by = "survival" if attempt(lambda: aims_at_survival(self.system)) is True else "verdict"
        return attempt(lambda: STUDIES["margins"].run(project, by=by, seed=self.seed))

    @cached_property
    def trajectory(self) -> Result | Failure:
        return attempt(lambda: STUDIES["simulate"].run(self.system.project, seed=self.seed))

    @cached_property
    def phase_plane(self) -> Result | Failure:
        return attempt(lambda: STUDIES["phase"].run(self.system.project))
