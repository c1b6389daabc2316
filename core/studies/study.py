"""A study is one question about a project. Its command-line flags and its panel are both built from this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Literal, TypeAlias

from skerry.core import jobs
from skerry.core.analysis.forecast import USUAL_SEED
from skerry.core.analysis.life_cycle import noise_cautions
from skerry.core.analysis.risk import horizon_of
from skerry.core.editing.cost_units import cost_notes, reach_warnings_over
from skerry.core.editing.doubts import warnings_of
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import system_of
from skerry.core.figures.figure import Figure
from skerry.core.figures.landscape import PatchValues
from skerry.core.project.project import Project
from skerry.core.studies import staleness
from skerry.core.system.capabilities import Varying
from skerry.core.system.system import System
from skerry.core.tables import Table

OptionKind: TypeAlias = Literal["number", "integer", "flag", "override", "choice", "text", "years", "span"]
"""An `override` turns one of the project's own choices on or off. The window edits the project instead."""
Choices: TypeAlias = Mapping[str, str]
"""Labels by value."""


AT_MEAN_RATES = ("threshold", "margins", "sweep", "grid", "networks", "rank", "plan", "site", "compare", "uncertainty")
"""The studies whose numbers may be threshold values or equilibria."""


class Question(StrEnum):
    LASTS = "Will it last?"
    WHY = "Why?"
    MATTERS = "What matters most?"
    ACT = "What should we do?"
    FITS = "Does the model fit?"

    @property
    def anchor(self) -> str:
        """Of its heading in the manual."""
        return self.lower().removesuffix("?").replace(" ", "-")


def is_small(system: System) -> bool:
    """Whether some hundreds of verdicts take a few seconds at most."""
    return system.size <= (60 if system.autonomous else 6) and system.project.environment is None


@dataclass(frozen=True)
class Option:
    name: str
    label: str
    kind: OptionKind
    default: Any
    help: str
    choices: Choices = field(default_factory=dict)
    when: tuple[str, tuple[Any, ...]] | None = None
    """The option matters only while another has one of these values."""
    fallback: Callable[[System], Any] | None = None
    """Gives the value when the option is left empty."""
    opening: Callable[[System], Any] | None = None
    """What the window starts with, where that is not the default. It must not compute."""


@dataclass(frozen=True)
class Result:
    headline: str
    data: dict[str, Any] = field(default_factory=dict)
    """What `--json` prints."""
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    shading: PatchValues | None = None
    project: Project | None = None
    """A changed project that the user may adopt."""
    tables_first: bool = False
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt the result."""
    unaffected_by: frozenset[str] = staleness.NO_PART_OF_ANY_RESULT
    """The parts of the project that can be edited without making the result out of date."""

    from_random_runs: bool = False
    """Whether it describes the random model, in a study that can also describe the model at mean rates."""
    more_data: Callable[[], dict[str, Any]] | None = None
    """Gives the whole of `data`, where some of it is slow to compute and is shown nowhere else."""

    def warned(self, warnings: Iterable[str]) -> "Result":
        """With these warnings too. Every figure and table carries them all, since it may be exported alone."""
        every = tuple(dict.fromkeys([*warnings, *self.warnings]))
        figures = [replace(figure, warnings=every) for figure in self.figures]
        tables = [replace(table, warnings=every) for table in self.tables]
        return replace(self, warnings=list(every), figures=figures, tables=tables)

    @property
    def views(self) -> list[Figure | Table]:
        return [*self.tables, *self.figures] if self.tables_first else [*self.figures, *self.tables]


@dataclass(frozen=True)
class Study:
    command: str
    topic: Question | None
    """The question whose panel holds it."""
    label: str
    help: str
    compute: Callable[..., Result]
    """Takes the system, and the options by keyword."""
    options: tuple[Option, ...] = ()
    edits: str = ""
    """The part of the project that feeds the study: actions, scenarios or uncertainty."""
    adopt: str = ""
    """What to call adopting the result's project."""
    unavailable: Callable[[System], str] = lambda system: ""
    only_draws: bool = False
    """Whether it gives just a figure, for `plot` and reports, and so is no command of its own."""
    takes_empty: bool = False
    """Whether it has an answer for a landscape without patches."""
    cheap: Callable[[System], bool] = is_small
    """Whether the window may run it unasked. It must not compute."""
    needs: Callable[[System], str] = lambda system: ""
    """What the user has yet to give, if anything."""
    reads: tuple[str, ...] = ()
    """Those of `staleness.FOR_SOME_STUDIES` that it uses, beside the one that it `edits`."""
    is_applied: Callable[[Result, Project], bool] = lambda result, project: False
    """Whether the project has adopted a result and still uses it. Such a result stays current through other edits."""

    def is_current(self, result: Result, about: Project | None, project: Project) -> bool:
        """Whether a result still holds. `about` is the project that it was computed for, if that is known."""
        if about is not None and staleness.alike(about, project, but_for=result.unaffected_by):
            return True
        return self.is_applied(result, project)

    def as_applied(self, result: Result, project: Project) -> Result:
        """Without the warnings about doubts that the user has settled since adopting it."""
        if result.project is None or not self.is_applied(result, project):
            return result
        settled = set(warnings_of(result.project)) - set(warnings_of(project))
        standing = [warning for warning in result.warnings if warning not in settled]
        return result if standing == result.warnings else replace(result, warnings=standing).warned(())

    def _unused_parts(self, chosen: Mapping[str, Any]) -> frozenset[str]:
        """The parts of a project that the study does not read, with these options."""
        until = next((option for option in self.options if option.name == UNTIL.name), None)
        makes_runs = until is not None and (until.when is None or chosen[until.when[0]] in until.when[1])
        unused = staleness.NO_PART_OF_ANY_RESULT | (staleness.FOR_SOME_STUDIES - {self.edits, *self.reads})
        return unused if makes_runs else unused | staleness.FOR_RANDOM_RUNS

    def _idle_options(self, given: Mapping[str, Any], chosen: Mapping[str, Any]) -> list[str]:
        """A warning for each option that was set, but matters only under another choice."""
        warnings = []
        for option in self.options:
            is_set = given.get(option.name, option.default) not in (option.default, None)
            if is_set and option.when and chosen[option.when[0]] not in option.when[1]:
                other = option.when[0]
                warnings.append(f"The option {quoted(option.name)} has no effect while {other} is {chosen[other]}.")
        return warnings

    def run(self, project: Project, **given: Any) -> Result:
        options = {option.name: option for option in self.options}
        for name, value in given.items():
            if name not in options:
                raise InputError(f"{self.command} has no option {quoted(name)}{suggestion(name, options)}")
            if options[name].choices and value not in options[name].choices:
                raise InputError(f"{name} cannot be {quoted(value)}{suggestion(str(value), options[name].choices)}")
        system = system_of(project.bare)
        reason = self.unavailable(system)
        if reason:
            raise InputError(reason)
        if not project.patches and not self.takes_empty:
            raise InputError("the landscape has no patches yet")
        chosen = {name: option.default for name, option in options.items()} | given
        for name, option in options.items():
            if option.kind == "span" and chosen[name] is None:
                raise InputError(f"choose a parameter and a range for {name}")
            if option.fallback and chosen[name] is None:
                chosen[name] = option.fallback(system)
        result = replace(self.compute(system, **chosen), unaffected_by=self._unused_parts(chosen))
        if self.command in AT_MEAN_RATES and not result.from_random_runs:
            varying = Varying.of(system)
            scope = [varying.scope] if varying and varying.scope and varying.scope not in result.notes else []
            result = replace(result, notes=[*result.notes, *scope]).warned(noise_cautions(system))
        result = replace(result, warnings=[*result.warnings, *self._idle_options(given, chosen)])
        if project.cost_distances:
            ranges = [(chosen[name].name, chosen[name]) for name, option in options.items() if option.kind == "span"]
            ranges += project.uncertainty.items() if self.edits == "uncertainty" else ()
            ends = [(name, end) for name, span in ranges for end in (span.low, span.high)]
            result = replace(result, notes=[*result.notes, *cost_notes(result.project or project)])
            result = result.warned(reach_warnings_over(project, ends))
        if result.project and project.workspace:
            result = replace(result, project=replace(result.project, workspace=project.workspace))
        return result.warned(warnings_of(result.project or project))  # a fit ends the placeholders that it estimates


def streamed(steps: Iterable[float], result: Callable[[], Result]) -> Result:
    """Run through the steps of a computation, offering the result so far."""
    for share in steps:
        jobs.progress(share, result)
    return result()


UNTIL = Option(
    "until",
    "Until",
    "number",
    None,
    "In the project's unit of time. Empty: the project's horizon.",
    fallback=horizon_of,
)
SEED = Option("seed", "Seed", "integer", USUAL_SEED, "The same seed gives the same result, on any number of workers.")
REPLICATES = Option("replicates", "Runs", "integer", None, "How many random runs to make. Empty: as in the answer.")
UNCERTAIN = Option(
    "uncertain",
    "Carry the fit's uncertainty",
    "override",
    None,
    "Whether the runs draw the fitted values from their uncertainty. They do, unless the project says otherwise.",
)
VARY = Option(
    "vary",
    "Vary",
    "span",
    None,
    "A parameter, or an address such as patches/capacity or factor/links/rate; a range.",
)
