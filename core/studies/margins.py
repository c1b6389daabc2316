"""How far can each value change before the risk crosses a level, or the verdict flips?"""

from dataclasses import asdict, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.forecast import RunSetup, run_setup
from skerry.core.analysis.risk import level_of, loss_text, wilson_interval
from skerry.core.analysis.risk_limit import check_level
from skerry.core.analysis.survival.checks import forecast_risk
from skerry.core.analysis.survival.margins import risk_margin
from skerry.core.analysis.thresholds import Flip, Margin, safety_margin
from skerry.core.analysis.verdict import OUTCOMES
from skerry.core.editing.variables import caption, main_variables
from skerry.core.errors import InputError
from skerry.core.parallel import run_all
from skerry.core.project.project import Project
from skerry.core.studies.answer import rounded_risk, span_text
from skerry.core.studies.measures import opening_aim, run_options
from skerry.core.studies.risk_limit import USUAL_LEVEL
from skerry.core.studies.study import Option, Question, Result, Study
from skerry.core.studies.survival import said
from skerry.core.studies.verdict import SUMMARY_TITLES
from skerry.core.system.system import System
from skerry.core.tables import Table, shown

MOST_USUAL_RUNS = 500  # at each of some dozens of values
BEYOND = SUMMARY_TITLES | {"risk-under-level": "Risk under the level", "risk-over-level": "Risk over the level"}


def margins(
    system: System,
    values: str,
    by: Literal["verdict", "survival"],
    level: float | None,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    project = system.project
    names = list(dict.fromkeys(filter(None, map(str.strip, values.split(","))))) or main_variables(project)
    if not names:
        raise InputError("the project has no value to vary")
    if by == "survival":
        setup = run_setup(system, until, replicates, seed, uncertain)
        return _of_the_risk(system, names, setup, USUAL_LEVEL if level is None else level, thinned=replicates is None)
    found = run_all(partial(safety_margin, project), names, holds_gil=True)
    return _result(
        project, dict(zip(names, found, strict=True)), "Narrowest margin", "No single value flips the verdict"
    )


def _of_the_risk(system: System, names: list[str], setup: RunSetup, level: float, *, thinned: bool) -> Result:
    """With `thinned`, the values that are tried get fewer runs than the answer has."""
    check_level(level)
    project, each = (
        system.project,
        replace(setup, replicates=min(setup.replicates, MOST_USUAL_RUNS)) if thinned else setup,
    )
    with jobs.part(0, 0.1, guessed=True):
        now = forecast_risk(system, setup)
    limit, is_safe = f"{100 * level:g}%", now.risk < level
    with jobs.part(0.1, 1):
        search = partial(risk_margin, project, each, level, is_safe)
        found = run_all(search, names, holds_gil=system.sampler().holds_gil)
    opening = (
        f"Narrowest margin for staying under {limit}" if is_safe else f"Smallest change that brings it under {limit}"
    )
    none = f"No single value takes it {'over' if is_safe else 'under'} {limit}"
    result = _result(project, dict(zip(names, found, strict=True)), opening, none)
    risk = f"The risk of {loss_text(level_of(system))} in {span_text(setup.until, project.units.time)} is {said(now)}"
    notes, warnings = system.sampler().remarks(setup.until)
    low, high = wilson_interval(level * each.replicates, each.replicates)
    how = (
        f"{each.replicates:,} runs at each value, seed {setup.seed}. At a limit the true risk may be anywhere from "
        f"{rounded_risk(low)} to {rounded_risk(high)}: “Where the verdict flips” gives one value's limit an interval."
    )
    if low <= now.risk <= high:
        warnings.append(f"The risk is too near {limit} for these runs to say which side it is on, or how far from it.")
    return replace(
        result,
        headline=f"{risk}. {result.headline}",
        data=result.data | {"level": level, "risk": now.risk},
        notes=[*result.notes, how, *notes],
        warnings=warnings,
        from_random_runs=True,
    )


def _result(project: Project, found: dict[str, Margin], opening: str, without_any: str) -> Result:
    rows = dict(sorted(found.items(), key=lambda row: _narrowness(row[1])))
    nows = [margin.now for margin in rows.values()]
    columns: dict[str, Any] = {"Parameter": [caption(project, name) for name in rows], "Now": nows}
    sides = (
        ("Lowered to", "− %", "Below", [margin.below for margin in rows.values()]),
        ("Raised to", "+ %", "Above", [margin.above for margin in rows.values()]),
    )
    for reached, change, beyond, flips in sides:
        columns[reached] = [flip.value if flip.outcome else np.nan for flip in flips]
        columns[change] = [round(_percent_change(now, flip), 1) for now, flip in zip(nows, flips, strict=True)]
        columns[beyond] = [BEYOND[flip.outcome] if flip.outcome else f"same to {flip.value:.4g}" for flip in flips]
    name, first = next(iter(rows.items()))
    headline = without_any
    if first.nearest:
        if first.present in OUTCOMES and not first.is_worse(first.nearest):
            opening = "Smallest change for the better"
        headline = f"{opening}: {caption(project, name)}, from {shown(first.now)} to {shown(first.nearest.value)}"
    data = {
        "margins": {
            name: {"now": now, "below": asdict(below), "above": asdict(above)}
            for name, (now, below, above, _) in rows.items()
        }
    }
    notes = [
        "One value changes at a time, down to zero and up to about 100 times its size, while the model stays valid."
    ]
    table = Table("Safety margins", columns, critical=dict.fromkeys(("Lowered to", "Raised to"), nows))
    return Result(headline, data, tables=[table], notes=notes)


def _percent_change(now: float, flip: Flip) -> float:
    return abs(100 * (flip.value - now) / now) if flip.outcome and now else np.nan


def _narrowness(margin: Margin) -> tuple[int, float]:
    """Flips for the worse come first, and then those for the better. One from a value of zero has no percentage."""
    if margin.nearest is None:
        return 2, np.inf
    change = _percent_change(margin.now, margin.nearest) if margin.now else np.inf
    return 0 if margin.is_worse(margin.nearest) else 1, change


_BY_RISK = ("by", ("survival",))
MARGINS = Study(
    "margins",
    Question.MATTERS,
    "Safety margins",
    "For each value, find how far it can change before the risk crosses a level, or before the verdict flips.",
    margins,
    (
        Option(
            "values", "Only of", "text", "", "Parameters or addresses, with commas between. Empty: the main values."
        ),
        Option(
            "by",
            "Before",
            "choice",
            "verdict",
            "What a value must not change.",
            {"verdict": "The verdict flips", "survival": "The risk crosses a level"},
            opening=partial(opening_aim, otherwise="verdict"),
        ),
        Option("level", "Level", "number", None, "The risk to stay under, 0.05 if empty.", when=_BY_RISK),
        *run_options(_BY_RISK, "Random runs for each value tried. Empty: a number that suits."),
    ),
)
