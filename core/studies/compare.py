"""Scenarios side by side."""

from dataclasses import replace
from typing import Any

from skerry.core import jobs
from skerry.core.analysis.forecast import carries_uncertainty, chance_matters, run_setup
from skerry.core.analysis.life_cycle import noise_cautions
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.paired_risk import sampling_error
from skerry.core.analysis.risk import QUANTILES
from skerry.core.analysis.simulate import trajectory
from skerry.core.analysis.verdict import held_state, judge
from skerry.core.arrays import Array
from skerry.core.editing.doubts import warnings_of
from skerry.core.errors import InputError, SkerryError, listed, quoted
from skerry.core.families import system_of
from skerry.core.figures.colors import color_of
from skerry.core.figures.figure import INK, Figure, Layer, Line
from skerry.core.figures.trajectory import time_label
from skerry.core.studies.measures import label_of
from skerry.core.studies.study import REPLICATES, SEED, UNCERTAIN, UNTIL, Question, Result, Study
from skerry.core.studies.verdict import title_of
from skerry.core.system.system import System
from skerry.core.tables import Table, percent

PRESENT = "(present)"


def compare(system: System, until: float, replicates: int | None, seed: int, uncertain: bool | None) -> Result:
    if not system.project.scenarios:
        raise InputError("the project has no scenarios: keep the present state as one, then change something")
    if replicates is None and not chance_matters(system):
        replicates = 0
    setup = run_setup(system, until, replicates, seed)
    replicates = setup.replicates
    projects = {PRESENT: system.project, **system.project.scenarios}
    rows: dict[str, dict[str, Any]] = {}
    lost: dict[str, Array] = {}
    doubts: dict[str, list[str]] = {}
    layers: list[Layer] = []
    titles, notes = list[str](), list[str]()
    for index, (name, project) in enumerate(projects.items()):
        try:
            with jobs.part(index / len(projects), (index + 1) / len(projects)):
                each = system_of(replace(project, too_few=system.project.too_few))  # one meaning of "lost" for all
                orbit, verdict = trajectory(each, until, seed=seed), judge(each)
                rows[name] = {
                    "verdict": verdict.outcome,
                    "threshold": each.threshold.value,
                    "critical": each.threshold.critical,
                    "total": float(each.total(held_state(each))),
                    "risk": None,
                }
                doubts[name] = warnings_of(project) + noise_cautions(each)
                times, totals = orbit.times, each.total(orbit.states)
                if replicates:
                    carried = carries_uncertainty(project, uncertain)
                    risk = replace(setup, uncertain=carried).runs(each).complete()
                    lost[name], times, totals = risk.lost, risk.times, risk.fan()[QUANTILES.index(0.5)]
                    rows[name] |= _risk(lost[name], lost[PRESENT])
                    doubts[name] += risk.warnings
        except SkerryError as error:
            raise type(error)(f"scenario {quoted(name)}: {error}") from None
        titles.append(title_of(verdict))
        if orbit.failure:
            notes.append(f"Scenario {quoted(name)} ends early: {orbit.failure}.")
        color = color_of(index - 1) if index else INK
        layers.append(Line(times, totals, name, color, 2, "solid" if index else "dashed"))

    by_chance = any(each.environment or each.catastrophes for each in projects.values())
    total = f"{system.family.total} {'in one history' if by_chance else 'without chance'}"
    if replicates:
        total = f"{system.family.total}, median of runs"
    figure = Figure("Scenarios", time_label(system), total, layers, (0, until or 1))
    label = label_of(system, Measure("risk", until=until)) if replicates else ""
    table = _comparison(rows, titles, label)
    headline = f"The species persists in {sum(row['verdict'] == 'persists' for row in rows.values())} of {len(rows)}"
    if replicates:
        headline = f"{label}: {listed(_risk_text(name, row) for name, row in rows.items())}"
        notes.append(f"Risks from {replicates:,} runs each, seed {seed}. Each change is from the present.")
    return Result(headline, {"scenarios": rows, "seed": seed}, [figure], [table], notes, warnings=_warnings(doubts))


def _risk(lost: Array, at_present: Array) -> dict[str, Any]:
    change, error = float(lost.mean() - at_present.mean()), sampling_error(at_present, lost)
    interval = None if lost is at_present else [change - error, change + error]
    return {"risk": float(lost.mean()), "risk_change": change, "risk_change_interval": interval}


def _risk_text(name: str, row: dict[str, Any]) -> str:
    if row["risk_change_interval"] is None:
        return f"{percent(row['risk'])} at present"
    low, high = row["risk_change_interval"]
    return f"{percent(row['risk'])} in {quoted(name)}" + (" (no clear change)" if low <= 0 <= high else "")


def _comparison(rows: dict[str, dict[str, Any]], titles: list[str], risk_label: str) -> Table:
    def column(key: str) -> list[Any]:
        return [row[key] for row in rows.values()]

    columns: dict[str, list[Any]] = {"Scenario": list(rows)}
    if risk_label:
        lows, highs = zip(*(interval or (None, None) for interval in column("risk_change_interval")), strict=True)
        columns[risk_label] = column("risk")
        columns |= {"Change": [None, *column("risk_change")[1:]], "95% from": list(lows), "95% to": list(highs)}
    columns |= {
        "Verdict": titles,
        "Threshold value": column("threshold"),
        "Critical value": column("critical"),
        "Long-run total": column("total"),
    }
    return Table("Comparison", columns, critical={"Threshold value": column("critical")})


def _warnings(doubts: dict[str, list[str]]) -> list[str]:
    """Those of the project, then those that only a scenario has."""
    shared = doubts[PRESENT]
    own = [(name, text) for name, texts in doubts.items() for text in texts if text not in shared]
    return [*shared, *(f"Scenario {quoted(name)}: {text}" for name, text in own)]


_REPLICATES = replace(
    REPLICATES, label="Runs for risk", help="Random runs for each scenario. Empty: as in the answer. 0: no risk."
)
COMPARE = Study(
    "compare",
    Question.ACT,
    "Scenarios",
    "Compare the project's scenarios on one plot and in one table.",
    compare,
    (UNTIL, _REPLICATES, SEED, UNCERTAIN),
    edits="scenarios",
    needs=lambda system: "" if system.project.scenarios else "keep the project as a scenario, then change something",
)
