"""The verdict with its equilibria and reasons, and the trajectory: what the window shows after every edit."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

from skerry.core import jobs
from skerry.core.analysis import simulate
from skerry.core.analysis.certificate.conclusions import equilibria_given, knowing, verdict_given
from skerry.core.analysis.certificate.subdivision import WORK, certify, out_of_scope
from skerry.core.analysis.life_cycle import staged_at_start
from skerry.core.analysis.long_run import LongRun, long_run
from skerry.core.analysis.orbit_check import contradiction
from skerry.core.analysis.verdict import Verdict, judge, level_notes, reason_for
from skerry.core.arrays import Array
from skerry.core.editing.doubts import placeholders
from skerry.core.errors import InputError, NumericalError, listed
from skerry.core.figures.landscape import map_figure
from skerry.core.figures.phase import choose_plane, phase_figure, portrait, with_basins, with_spread
from skerry.core.figures.trajectory import trajectory_figure
from skerry.core.solving.answers import Equilibria, Findings, Trajectory
from skerry.core.studies.provisional import provisional_answers
from skerry.core.studies.study import SEED, Option, Result, Study
from skerry.core.system.system import System
from skerry.core.tables import Table, shown

TITLES = {
    "persists": "Persists",
    "extinct": "Dies out",
    "depends-on-start": "Depends on the start",
    "critical": "On the edge",
}
NOT_FOUND = "No way to survive was found"
CHECKS = {True: "✓", False: "✗", None: "?"}


SUMMARY_TITLES = TITLES | {"extinct": "No survival found"}
"""For legends and tables of many verdicts, of which some may be proved and others not."""


def title_of(verdict: Verdict) -> str:
    """A search that found nothing has not shown that the species dies out."""
    if verdict.doubt:
        return f"{TITLES[verdict.outcome]}, but that is in doubt"
    return NOT_FOUND if (verdict.outcome, verdict.certainty) == ("extinct", "searched") else TITLES[verdict.outcome]


@dataclass(frozen=True)
class Assessment:
    """Whatever is known so far; the verdict comes first."""

    verdict: Verdict
    equilibria: Equilibria | None = None
    findings: Findings | None = None
    ending: LongRun | None = None
    level_notes: tuple[str, ...] = ()
    certified: bool = False
    """Whether it is proved that there are no other equilibria."""

    @property
    def notes(self) -> list[str]:
        return [
            *self.level_notes,
            *(self.findings.notes if self.findings else []),
            *([self.ending.text] if self.ending and self.ending.text else []),
        ]

    @property
    def basis(self) -> str:
        statement = self.verdict.theorem.statement
        if self.verdict.doubt:
            return self.verdict.doubt
        if self.verdict.ground:
            opening = "Certified:" if self.verdict.certainty == "certified" else "For these placeholder values,"
            return f"{opening} {self.verdict.ground} This theorem could not settle it: {statement}"
        if self.verdict.proved:
            return f"Proved: {statement}"
        if self.verdict.theorem.applies and self.verdict.threshold.sampled:
            return f"This theorem applies, but the exponent is an estimate from random histories: {statement}"
        if self.verdict.theorem.applies:
            return f"This theorem applies, but to placeholders: {statement}"
        if all(assumption.holds is not False for assumption in self.verdict.theorem.assumptions):
            return f"Found numerically. It is unknown whether this theorem applies: {statement}"
        return f"Found numerically. This theorem does not apply: {statement}"

    def tables(self, system: System) -> list[Table]:
        if not self.equilibria or not self.equilibria.points or not system.project.patches:
            return []
        points = self.equilibria.points
        summary = {
            "No.": list(range(1, len(points) + 1)),
            "Stability": [point.stability for point in points],
            "Total": [float(system.total(point.state)) for point in points],
            "Eigenvalues": [
                ", ".join(shown(complex(value), 3) for value in point.eigenvalues[:3])
                + (", …" if len(point.eigenvalues) > 3 else "")
                for point in points
            ],
        }
        levels: dict[str, Any] = {
            f"No. {number}": point.state for number, point in enumerate(points, 1) if point.state.any()
        }
        if levels and self.findings and any(self.findings.labels):
            levels["Note"] = self.findings.labels
        by_patch = [Table("Equilibria by patch", {"Patch": system.names, **levels}, system.names)] if levels else []
        return [Table("Equilibria", summary), *by_patch, *(self.findings.tables if self.findings else [])]


def checked(system: System, verdict: Verdict) -> Verdict:
    """Nothing is proved of a model whose own orbit says otherwise."""
    doubt = contradiction(system, verdict)
    return replace(verdict, doubt=doubt, proved=False, certainty="searched") if doubt else verdict


def assess(system: System, verdict: Verdict | None = None) -> Iterator[Assessment]:
    """Ever fuller assessments, so that the verdict can be shown before the rest is known. `with_proof` comes last."""
    verdict = checked(system, verdict or judge(system))
    yield Assessment(verdict)
    if not system.project.patches:
        return
    lasts_at_mean = any(point.lasts for point in system.equilibria.points)
    if verdict.outcome == "extinct" and lasts_at_mean and not verdict.noisy:
        # The full list can hold an equilibrium that the verdict's quicker search passed by.
        verdict = replace(verdict, outcome="depends-on-start", reason=reason_for("depends-on-start"), certainty="shown")
    found = Assessment(verdict, system.equilibria, level_notes=tuple(level_notes(system, verdict)))
    yield found
    found = replace(found, findings=system.findings())
    yield found
    yield replace(found, ending=long_run(system, lasts=verdict.outcome != "extinct" or verdict.noisy))


def with_proof(system: System, found: Assessment, seconds: float | None = None) -> Assessment:
    """After trying to certify the equilibria: for this long, or else with a limit on work that is reproducible."""
    if found.equilibria is None or out_of_scope(system):
        return found
    guesses = [point.state for point in found.equilibria.points]
    certificate = certify(system, seconds or math.inf, work=math.inf if seconds else WORK, guesses=guesses)
    equilibria = equilibria_given(system, found.equilibria, certificate)
    verdict = verdict_given(system, found.verdict, certificate)
    if verdict.outcome != found.verdict.outcome or len(equilibria.points) != len(guesses):
        *_, found = assess(knowing(system, equilibria), verdict)
    certified = certificate.everywhere and not placeholders(system.project)
    return replace(found, verdict=verdict, equilibria=equilibria, certified=certified)


def by_name(system: System, state: Array) -> dict[str, float]:
    return dict(zip(system.names, state.tolist(), strict=True))


def _stage_data(system: System, verdict: Verdict) -> dict[str, Any]:
    staged, data = staged_at_start(system), dict[str, Any]()
    if staged and system.project.patches:
        try:
            shares = staged.life_history().stable.sum(axis=1).tolist()
            data["stable_stages"] = dict(zip(system.layout.classes, shares, strict=True))
        except NumericalError:  # a life cycle that does not close has none
            data["stable_stages"] = None
    if verdict.noisy:
        data["stochastic_growth"] = {"value": verdict.threshold.value, "error": verdict.threshold.error}
    return data


def analyze(system: System) -> Result:
    job = jobs.current()
    for answer in provisional_answers(system) if job.on_progress else ():
        job.provisional = str(answer)
    for found in assess(system):
        if job.on_progress:
            job.provisional = f"Provisional: {title_of(found.verdict)}. {found.verdict.threshold}. Details follow."
    found = with_proof(system, found)
    verdict, threshold = found.verdict, system.threshold
    equilibria = [
        {
            "state": by_name(system, point.state),
            "stability": point.stability,
            "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues.tolist()],
        }
        for point in (found.equilibria.points if found.equilibria else [])
    ]
    data = {
        "verdict": verdict.outcome,
        "reason": verdict.reason,
        "scope": verdict.scope,
        "proved": verdict.proved,
        "certainty": verdict.certainty,
        "theorem": asdict(verdict.theorem),
        "threshold": {key: getattr(threshold, key) for key in ("value", "critical", "label", "unit", "error")},
        "equilibria": equilibria,
        "equilibria_certified": found.certified,
        "partial_search": bool(found.equilibria and found.equilibria.partial),
        "long_run": found.ending and asdict(found.ending),
    }
    data |= _stage_data(system, verdict)
    checks = [f"{CHECKS[a.holds]} {a.sentence}" for a in verdict.theorem.assumptions]
    notes = [
        verdict.reason,
        *filter(None, [verdict.scope]),
        found.basis,
        *checks,
        *found.notes,
        *([found.equilibria.method] if found.equilibria else []),
    ]
    doubts = [verdict.doubt] if verdict.doubt else []
    title = title_of(verdict) + (" with placeholder values" if placeholders(system.project) else "")
    return Result(f"{title}: {verdict.threshold}", data, [], found.tables(system), notes, warnings=doubts)


def run_simulation(system: System, until: float | None, spread: bool, stochastic: bool, seed: int, log: bool) -> Result:
    until, notes = system.horizon if until is None else until, list[str]()
    if stochastic:
        (orbit,), notes = simulate.random_runs(system, until, 1, seed)
    else:
        orbit = simulate.trajectory(system, until, seed=seed)
    if orbit.failure:
        raise NumericalError(orbit.failure)
    data: dict[str, Any] = {"until": until, "final": by_name(system, orbit.states[-1])}
    columns: dict[str, Any] = {"Patch": system.names, "Start": orbit.states[0], "End": orbit.states[-1]}
    if stochastic or orbit.spells:
        data["seed"] = seed
        notes.append(f"One random history, with seed {seed}.")
    bands = simulate.spread(system, until) if spread else None
    if bands:
        data["final_sd"], columns["Standard deviation"] = by_name(system, bands.deviation[-1]), bands.deviation[-1]
        notes += filter(None, [bands.warning])
    headline = f"{system.family.total} at t = {until:g}: {shown(float(system.total(orbit.states[-1])))}"
    figure = trajectory_figure(system, orbit, log=log, spread=bands)
    result = Result(headline, data, [figure], [Table("Final state", columns, system.names)], notes)
    return result.warned(system.sampler().warnings if stochastic else ())


def draw_map(system: System) -> Result:
    return Result("Map", figures=[map_figure(system)])


def draw_phase(system: System, axes: str, spread: bool, stochastic: bool, seed: int) -> Result:
    names = [name.strip() for name in axes.split(",") if name.strip()] or [
        system.names[0],
        system.names[min(1, system.size - 1)],
    ]
    if len(names) != 2 or not set(names) <= set(system.names):
        raise InputError(f"the axes must be two of {listed(system.names)}, with a comma between")
    orbit = simulate.trajectory(system, system.horizon, seed=seed)
    plane = choose_plane(system, orbit, (system.names.index(names[0]), system.names.index(names[1])), None)
    drawn, notes = with_basins(system, portrait(system, plane)), list[str]()
    if system.size == 1 and (spread or stochastic):
        raise InputError("one variable has no phase plane in which to draw a run or a spread: plot the trajectory")
    runs = list[Trajectory]()
    if stochastic:
        runs, notes = simulate.random_runs(system, system.horizon, 1, seed)
    figure = phase_figure(system, drawn, [orbit], runs)
    if spread:
        bands = simulate.spread(system, system.horizon)
        figure, notes = with_spread(figure, plane.axes, bands.mean, bands.covariance), [*notes, bands.warning]
    return Result("Phase plane", figures=[figure], notes=list(filter(None, [drawn.caption, orbit.failure, *notes])))


_SPREAD = Option("spread", "Spread", "flag", False, "Add standard deviations from the diffusion approximation.")
_STOCHASTIC = Option("stochastic", "Random run", "flag", False, "Make one run of the random model.")
ANALYZE = Study(
    "analyze", None, "Verdict", "Give the verdict, the threshold value and the equilibria.", analyze, takes_empty=True
)
SIMULATE = Study(
    "simulate", None, "Trajectory", "Run the model from its start.", run_simulation,
    (
        Option("until", "Until", "number", None, "The time to run until."),
        _SPREAD,
        _STOCHASTIC,
        SEED,
        Option("log", "Log axis", "flag", False, "Plot on a logarithmic axis."),
    ),
    takes_empty=True,
)  # fmt: skip
MAP = Study("map", None, "Map", "Draw the landscape.", draw_map, only_draws=True)
PHASE = Study(
    "phase",
    None,
    "Phase plane",
    "Draw the phase plane.",
    draw_phase,
    (Option("axes", "Axes", "text", "", "Two state variables, as A,B."), _SPREAD, _STOCHASTIC, SEED),
    only_draws=True,
)
