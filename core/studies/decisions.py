"""Plans within a budget, scenarios side by side, and uncertainty in the parameters."""

from dataclasses import replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, Scan, default_measure
from skerry.core.analysis.risk import wilson_interval
from skerry.core.analysis.simulate import trajectory
from skerry.core.analysis.uncertainty import partial_rank_correlations, sample_ranges
from skerry.core.analysis.verdict import OUTCOMES, held_state, judge
from skerry.core.editing.variables import caption
from skerry.core.errors import InputError, SkerryError, quoted
from skerry.core.families import system_of
from skerry.core.figures.colors import BLUE, VERDICT_COLORS, color_of
from skerry.core.figures.figure import INK, Figure, Layer, Line, Points, Shapes, boxes
from skerry.core.figures.trajectory import time_label
from skerry.core.studies.measures import (
    GOALS,
    label_of,
    measure_notes,
    phrase_of,
    risk_options,
)
from skerry.core.studies.plan import plan
from skerry.core.studies.study import SEED, UNTIL, Option, Question, Result, Study, is_small, streamed
from skerry.core.studies.verdict import SUMMARY_TITLES, title_of
from skerry.core.system.system import System
from skerry.core.tables import Table, percent


def compare(system: System, until: float, replicates: int, seed: int) -> Result:
    if not system.project.scenarios:
        raise InputError("the project has no scenarios: keep the present state as one, then change something")
    measure = Measure("risk", "", until, replicates, seed)

    projects = {"(present)": system.project, **system.project.scenarios}
    layers, rows, notes = (
        list[Layer](),
        {},
        ([f"Risks from {replicates:,} runs each, seed {seed}."] if replicates else []),
    )
    titles: list[str] = []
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
        except SkerryError as error:
            raise type(error)(f"scenario {quoted(name)}: {error}") from None
        if orbit.failure:
            notes.append(f"Scenario {quoted(name)} ends early: {orbit.failure}.")
        layers.append(
            Line(
                orbit.times,
                each.total(orbit.states),
                name,
                color_of(index - 1) if index else INK,
                2,
                "solid" if index else "dashed",
            )
        )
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
    return Result(headline, {"scenarios": rows, "seed": seed}, [figure], [table], notes)


def uncertainty(system: System, samples: int, seed: int) -> Result:
    ranges = system.project.uncertainty
    names, points = list(ranges), sample_ranges(system.project, ranges, samples, seed)
    measure = default_measure(system)
    if measure.kind == "threshold":
        measure = Measure("margin")  # a parameter may move the critical value instead
    scan = Scan(system.project, names, points, [Measure("verdict"), measure])

    labels = [caption(system.project, name) for name in names]

    def result() -> Result:
        known = ~np.isnan(scan.results).any(axis=1)
        if (count := int(known.sum())) < len(names) + 3:
            return Result("Too few samples have a result", notes=scan.notes)
        (verdicts, values), tried = scan.results[known].T, points[known]
        shares = {outcome: float((verdicts == code).mean()) for code, outcome in enumerate(OUTCOMES)}
        low, high = (float(end) for end in wilson_interval(shares["persists"] * count, count))
        influence = partial_rank_correlations(tried, values)
        order, label = np.argsort(np.abs(influence)), label_of(system, measure)
        table = Table(
            "Influence",
            {"Parameter": [labels[i] for i in order[::-1]], "Partial rank correlation": influence[order[::-1]]},
        )
        bars = Shapes(boxes(0, influence[order], np.arange(len(names)) - 0.35, np.arange(len(names)) + 0.35), [BLUE])
        dots: list[Layer] = [
            Points(
                tried[verdicts == code, order[-1]],
                values[verdicts == code],
                SUMMARY_TITLES[outcome],
                VERDICT_COLORS[outcome],
                "oxdo"[code],
                5,
            )
            for code, outcome in enumerate(OUTCOMES)
            if shares[outcome]
        ]
        figures = [
            Figure(
                "What matters",
                f"Partial rank correlation with {label}",
                "",
                [bars],
                (-1.05, 1.05),
                y_ticks=tuple(labels[i] for i in order),
                numbers=table,
            ),
            Figure("Samples", labels[order[-1]], label, dots),
        ]
        headline = (
            f"Persists in {percent(shares['persists'])} of samples (95% interval {percent(low)} to {percent(high)})"
        )
        headline += (
            f", and depends on the start in {percent(shares['depends-on-start'])}" if shares["depends-on-start"] else ""
        )
        if influence.any():
            headline += f". {labels[order[-1]]} matters most for {phrase_of(system, measure)}"
        else:
            headline += f". No parameter changes {phrase_of(system, measure)}"
        data = {
            "measure": measure.kind,
            "share_persisting": shares["persists"],
            "interval": [low, high],
            "verdicts": shares,
            "samples": count,
            "seed": seed,
        }
        notes = [
            *scan.notes,
            *measure_notes(system, measure, "auto"),
            f"Latin hypercube of {count:,} samples, seed {seed}; the ranges are taken as independent.",
        ]
        return Result(
            headline, data | {"influence": dict(zip(names, influence.tolist(), strict=True))}, figures, [table], notes
        )

    return streamed(scan.fill(), result)


_RISKY = ("goal", ("risk",))
PLAN = Study(
    "plan",
    Question.ACT,
    "Best plan",
    "Find the best set of the project's candidate actions within a budget.",
    plan,
    (
        Option("budget", "Budget", "number", 1.0, "The most that the actions may cost together."),
        Option("goal", "Goal", "choice", "auto", "What to raise, or for the risk to lower.", GOALS),
        *risk_options(_RISKY, "Random runs for each set of actions."),
        replace(SEED, when=_RISKY),
    ),
    edits="actions",
    adopt="Apply plan",
    cheap=lambda system: is_small(system) and len(system.project.actions) <= 30,
    needs=lambda system: "" if system.project.actions else "add the actions to choose from, here or on the map",
)
COMPARE = Study(
    "compare", Question.ACT, "Scenarios", "Compare the project's scenarios on one plot and in one table.", compare,
    (UNTIL, Option("replicates", "Runs for risk", "integer", 0, "Random runs for each scenario. 0: no risk."), SEED),
    edits="scenarios",
    needs=lambda system: "" if system.project.scenarios else "keep the project as a scenario, then change something",
)  # fmt: skip
UNCERTAINTY = Study(
    "uncertainty",
    Question.LASTS,
    "Uncertain values",
    "Sample the ranges of uncertain values, and find how often the species persists.",
    uncertainty,
    (Option("samples", "Samples", "integer", 500, "How many sets of values to try."), SEED),
    edits="uncertainty",
    needs=lambda system: "" if system.project.uncertainty else "give a plausible range to each value that is uncertain",
)
