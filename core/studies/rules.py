"""How much of the risk is due to the rules by which the runs are drawn?"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from skerry.core.analysis.forecast import run_setup
from skerry.core.analysis.paired_risk import sampling_error
from skerry.core.analysis.risk import Risk, floor_of
from skerry.core.families import system_of
from skerry.core.figures.colors import BLUE, ORANGE
from skerry.core.figures.figure import Band, Figure, Layer, Line, LineStyle
from skerry.core.figures.trajectory import time_label
from skerry.core.project.project import Project
from skerry.core.studies.study import REPLICATES, SEED, UNTIL, Option, Question, Result, Study, streamed
from skerry.core.system.system import System
from skerry.core.tables import Table, percent

LABELS = {"standard": "Standard rules", "ramas": "RAMAS's rules"}
_COLORS = {"standard": BLUE, "ramas": ORANGE}


def _under(project: Project, rules: str) -> Project:
    return replace(project, settings={**project.settings, "rules": rules})


def compare_rules(system: System, until: float, replicates: int | None, seed: int, quasi: float | None) -> Result:
    setup, floor = run_setup(system, until, replicates, seed), floor_of(system, quasi)
    risks = {rules: setup.runs(system_of(_under(system.project, rules)), floor) for rules in LABELS}

    def in_turn() -> Iterator[float]:
        """Both advance together, so that a partial result compares like with like."""
        fills = {rules: risk.fill() for rules, risk in risks.items()}
        while any(risk.done < setup.replicates for risk in risks.values()):
            next(fills[min(risks, key=lambda rules: risks[rules].done)])
            done = min(risk.done for risk in risks.values())
            if done:
                yield done / setup.replicates

    return streamed(in_turn(), lambda: _result(system, risks))


def _measures(risk: Risk) -> dict[str, Any]:
    extinct, low = ([float(curve[-1]) for curve in risk.curve(quasi=quasi)] for quasi in (False, True))
    return {
        "extinction_probability": extinct[0],
        "interval": extinct[1:],
        "quasi_extinction": {"threshold": risk.floor, "probability": low[0], "interval": low[1:]},
        "expected_minimum": float(risk.minima.mean()),
        "final_total": {
            "mean": float(risk.final_totals.mean()),
            "sd": float(risk.final_totals.std(ddof=min(1, risk.done - 1))),
        },
    }


def _differences(standard: Risk, ramas: Risk) -> Table:
    """Runs of the same number are paired, since they meet the same catastrophes."""
    done, rows = min(standard.done, ramas.done), []
    outcomes = {
        "Extinction probability": [np.isfinite(risk.extinction_times) for risk in (standard, ramas)],
        f"Probability of falling to {standard.floor:g} or fewer": [r.minima <= r.floor for r in (standard, ramas)],
        "Expected minimum": [standard.minima, ramas.minima],
        "Mean total at the end": [standard.final_totals, ramas.final_totals],
    }
    for label, both in outcomes.items():
        first, second = (each[:done] for each in both)
        gaps = second.astype(float) - first
        error = (
            sampling_error(first, second) if first.dtype == bool else 1.96 * gaps.std() / math.sqrt(max(done - 1, 1))
        )
        rows.append((label, first.mean(), second.mean(), gaps.mean(), gaps.mean() - error, gaps.mean() + error))
    headings = ("Measure", *LABELS.values(), "Difference", "95% from", "95% to")
    return Table("Comparison", dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True)))


def _figures(system: System, risks: dict[str, Risk], event: str) -> list[Figure]:
    curves: list[Layer] = []
    means: list[Layer] = []
    top, times = 0.02, risks["standard"].times
    for rules, risk in risks.items():
        (share, low, high), label, color = risk.curve(quasi=True), LABELS[rules], _COLORS[rules]
        style: LineStyle = "dashed" if rules == "ramas" else "solid"
        curves += [Band(times, low, high, "", color, name=f"{label}, 95% interval")]
        curves += [Line(times, share, label, color, 2, style)]
        means.append(Line(times, risk.mean, label, color, 2, style))
        top = max(top, 1.06 * high[-1])
    span, most = (0, times[-1] or 1), 1.06 * max(1, *(risk.mean.max() for risk in risks.values()))
    return [
        Figure("Risk", time_label(system), f"Probability of {event} by then", curves, span, (-0.02 * top, top)),
        Figure("Mean total", time_label(system), system.family.total, means, span, (-0.02 * most, most)),
    ]


def _result(system: System, risks: dict[str, Risk]) -> Result:
    standard, ramas = risks["standard"], risks["ramas"]
    until, table = float(standard.times[-1]), _differences(standard, ramas)
    first, second, gap, low, high = (column[1] for column in list(table.columns.values())[1:])
    event = f"falling to {standard.floor:g} or fewer"
    headline = (
        f"Risk of {event} by t = {until:g}: {percent(first)} under the standard rules, "
        f"and {percent(second)} under RAMAS's"
    )
    if low <= 0 <= high:
        headline += "; the difference is within sampling error"
    done, own = min(standard.done, ramas.done), system.values.setting("rules")
    data = {rules: _measures(risk) for rules, risk in risks.items()}
    data["difference"] = {"probability": gap, "interval": [low, high]}
    notes = [
        f"This project uses {'the standard rules' if own == 'standard' else LABELS['ramas']}.",
        "RAMAS draws the fates of a stage independently and cuts any excess, which loses individuals in small "
        "populations. Use its rules to reproduce a RAMAS result, and the standard ones otherwise.",
        f"The lowest point counts from time 0 under the standard rules, and from step {ramas.sampler.lows_from:g} "
        "under RAMAS's.",
        *(note for note in standard.notes if note in ramas.notes),
        f"{done:,} runs under each, seed {standard.seed}.",
    ]
    return Result(
        headline,
        {**data, "until": until, "replicates": done, "seed": standard.seed},
        _figures(system, risks, event),
        [table],
        notes,
        project=_under(system.project, "ramas" if own == "standard" else "standard"),
    ).warned(f"{LABELS[rules]}: {warning}" for rules, risk in risks.items() for warning in risk.warnings)


def _unavailable(system: System) -> str:
    has_rules = any(field.name == "rules" for field in system.family.settings)
    return "" if has_rules else "only a model with life stages has two sets of rules"


RULES = Study(
    "rules",
    Question.LASTS,
    "Standard and RAMAS rules",
    "Estimate the risk under the standard rules and under those of RAMAS Metapop, side by side.",
    compare_rules,
    (
        UNTIL,
        REPLICATES,
        SEED,
        Option("quasi", "Too few at", "number", None, "The quasi-extinction threshold. Empty: as in the risk."),
    ),
    adopt="Switch to the other rules",
    unavailable=_unavailable,
    cheap=lambda system: system.size <= 150,
)
