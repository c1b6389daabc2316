"""Scenarios side by side."""

from dataclasses import replace

from skerry.core import jobs
from skerry.core.analysis.life_cycle import noise_cautions
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.simulate import trajectory
from skerry.core.analysis.verdict import held_state, judge
from skerry.core.editing.doubts import warnings_of
from skerry.core.errors import InputError, SkerryError, quoted
from skerry.core.families import system_of
from skerry.core.figures.colors import color_of
from skerry.core.figures.figure import INK, Figure, Layer, Line
from skerry.core.figures.trajectory import time_label
from skerry.core.studies.measures import (
    label_of,
    measure_warnings,
)
from skerry.core.studies.study import SEED, UNTIL, Option, Question, Result, Study
from skerry.core.studies.verdict import title_of
from skerry.core.system.system import System
from skerry.core.tables import Table

PRESENT = "(present)"


def compare(system: System, until: float, replicates: int, seed: int) -> Result:
    if not system.project.scenarios:
        raise InputError("the project has no scenarios: keep the present state as one, then change something")
    measure = Measure("risk", "", until, replicates, seed)

    projects = {PRESENT: system.project, **system.project.scenarios}
    notes = [f"Risks from {replicates:,} runs each, seed {seed}."] if replicates else []
    layers, rows, titles = list[Layer](), {}, list[str]()
    doubts: dict[str, list[str]] = {}
    for index, (name, project) in enumerate(projects.items()):
        jobs.progress(index / len(projects))
        try:
            each = system_of(replace(project, too_few=system.project.too_few))  # one meaning of "lost" for all
            orbit = trajectory(each, until, seed=seed)
            verdict = judge(each)
            titles.append(title_of(verdict))
            rows[name] = {
                "verdict": verdict.outcome,
                "threshold": each.threshold.value,
                "critical": each.threshold.critical,
                "total": float(each.total(held_state(each))),
                "risk": measure(each) if replicates else None,
            }
            doubts[name] = warnings_of(project) + noise_cautions(each)
            doubts[name] += measure_warnings(each, measure, "risk") if replicates else []
        except SkerryError as error:
            raise type(error)(f"scenario {quoted(name)}: {error}") from None
        if orbit.failure:
            notes.append(f"Scenario {quoted(name)} ends early: {orbit.failure}.")
        color = color_of(index - 1) if index else INK
        layers.append(Line(orbit.times, each.total(orbit.states), name, color, 2, "solid" if index else "dashed"))
    headings = {
        "threshold": "Threshold value",
        "critical": "Critical value",
        "total": "Long-run total",
        "risk": label_of(system, measure),
    }
    columns = {"Scenario": list(rows), "Verdict": titles}
    numbers = {
        heading: [row[key] for row in rows.values()] for key, heading in headings.items() if key != "risk" or replicates
    }
    figure = Figure("Scenarios", time_label(system), system.family.total, layers, (0, until or 1))
    table = Table("Comparison", {**columns, **numbers}, critical={"Threshold value": numbers["Critical value"]})
    headline = f"The species persists in {sum(row['verdict'] == 'persists' for row in rows.values())} of {len(rows)}"
    warnings = doubts[PRESENT] + [
        f"Scenario {quoted(name)}: {text}"
        for name, own in doubts.items()
        for text in own
        if text not in doubts[PRESENT]
    ]
    return Result(headline, {"scenarios": rows, "seed": seed}, [figure], [table], notes, warnings=warnings)


COMPARE = Study(
    "compare", Question.ACT, "Scenarios", "Compare the project's scenarios on one plot and in one table.", compare,
    (UNTIL, Option("replicates", "Runs for risk", "integer", 0, "Random runs for each scenario. 0: no risk."), SEED),
    edits="scenarios",
    needs=lambda system: "" if system.project.scenarios else "keep the project as a scenario, then change something",
)  # fmt: skip
