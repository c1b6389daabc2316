"""How likely is extinction, and when?"""

import math
from dataclasses import replace

import numpy as np

from skerry.core.analysis.forecast import carries_uncertainty, run_setup
from skerry.core.analysis.risk import FAN_RUNS, Risk, floor_of, level_of
from skerry.core.arrays import Array
from skerry.core.figures.colors import BLUE, ORANGE, RED
from skerry.core.figures.figure import Band, Figure, Layer, Line, Shapes, boxes
from skerry.core.figures.landscape import PatchValues
from skerry.core.figures.trajectory import time_label
from skerry.core.studies.risk_exact import IMMIGRANTS_RETURN, exact_result
from skerry.core.studies.stored import with_stored
from skerry.core.studies.study import REPLICATES, SEED, UNCERTAIN, UNTIL, Option, Question, Result, Study, streamed
from skerry.core.system.system import System
from skerry.core.tables import Table, percent


def estimate_risk(
    system: System,
    until: float,
    exact: bool,
    replicates: int | None,
    seed: int,
    quasi: float | None,
    uncertain: bool | None,
) -> Result:
    if exact:
        level = level_of(system) if quasi is None else quasi
        return exact_result(system, until, level, uncertain=uncertain or carries_uncertainty(system.project, uncertain))
    risk = run_setup(system, until, replicates, seed, uncertain).runs(system, floor_of(system, quasi))
    return streamed(risk.fill(), lambda: simulated_result(risk))


def simulated_result(risk: Risk) -> Result:
    system, times, until = risk.system, risk.times, float(risk.times[-1])
    (extinct, low, high), quasi = risk.curve(), risk.curve(quasi=True)
    ordered = np.sort(risk.extinction_times)
    median = float(ordered[(risk.done - 1) // 2])
    minimum = float(risk.minima.mean())
    error = float(risk.minima.std() / math.sqrt(max(risk.independent_runs(risk.minima) - 1, 1)))
    final, spread = float(risk.final_totals.mean()), float(risk.final_totals.std(ddof=min(1, risk.done - 1)))
    final_error = spread / math.sqrt(risk.independent_runs(risk.final_totals))
    data = {
        "extinction_probability": extinct[-1],
        "interval": [low[-1], high[-1]],
        "quasi_extinction": {
            "threshold": risk.floor,
            "probability": quasi[0][-1],
            "interval": [quasi[1][-1], quasi[2][-1]],
        },
        "median_time_to_extinction": median,
        "expected_minimum": minimum,
        "final_total": {"mean": final, "sd": spread},
        "occupancy": dict(zip(system.names, risk.occupancy.tolist(), strict=True)),
        "until": until,
        "replicates": risk.done,
        "seed": risk.seed,
        "uncertain": risk.uncertain,
    }
    summary = {
        "Extinction probability": (extinct[-1], low[-1], high[-1]),
        f"Probability of falling to {risk.floor:g} or fewer": tuple(curve[-1] for curve in quasi),
        "Expected minimum": (minimum, minimum - 1.96 * error, minimum + 1.96 * error),
        "Mean total at the end": (final, final - 1.96 * final_error, final + 1.96 * final_error),
        "Median time to extinction": (median if math.isfinite(median) else f"over {until:g}", None, None),
    }
    columns = dict(zip(("Value", "95% from", "95% to"), zip(*summary.values(), strict=True), strict=True))
    occupied = f"Occupied at t = {until:g}"
    tables = [
        Table("Summary", {"Measure": list(summary), **columns}),
        Table("Occupancy", {"Patch": system.names, occupied: risk.occupancy}, system.names),
    ]
    curves: list[Layer] = [
        Band(times, low, high, "", RED, name="Extinction, 95% interval"),
        Line(times, extinct, "Extinction", RED, 2),
    ]
    if risk.floor:
        label = f"Falls to {risk.floor:g} or fewer"
        curves += [
            Band(times, *quasi[1:], "", ORANGE, name=f"{label}, 95% interval"),
            Line(times, quasi[0], label, ORANGE, 2, "dashed"),
        ]
    top = max(0.02, 1.06 * max(high[-1], quasi[2][-1]))
    figures = [
        Figure("Risk", time_label(system), "Probability by then", curves, (0, until or 1), (-0.02 * top, top)),
        _fan(risk),
        _histogram(
            "Time to extinction",
            time_label(system),
            ordered[np.isfinite(ordered)],
            risk.done,
            until,
            whole=system.discrete,
        ),
        _histogram(
            "Lowest point",
            f"Lowest {system.family.total.lower()}",
            risk.minima,
            risk.done,
            risk.minima.max(),
            whole=True,
        ),
    ]
    notes = [*risk.notes, f"{risk.sampler.method}. {risk.done:,} runs, seed {risk.seed}; Wilson intervals."]
    if risk.restocked:
        notes.append(f"{percent(risk.restocked / risk.done)} of runs had died out when a release refilled them.")
    if risk.done > FAN_RUNS:
        notes.append(f"The fan shows the first {FAN_RUNS:,} runs.")
    if system.immigration:
        notes.append(IMMIGRANTS_RETURN)
    headline = (
        f"Risk of extinction by t = {until:g}: {percent(extinct[-1])} (95% interval "
        f"{percent(low[-1])} to {percent(high[-1])})"
    )
    if risk.floor and risk.floor == level_of(system):
        headline += f"; of falling to {risk.floor:g} or fewer: {percent(quasi[0][-1])}"
    result = Result(
        headline + risk.proviso, data, figures, tables, notes, PatchValues(occupied, risk.patch_occupancy, 1)
    )
    return with_stored(result, risk).warned(risk.warnings)


def _fan(risk: Risk) -> Figure:
    times, (least, lower, median, upper, most) = risk.times, risk.fan()
    layers: list[Layer] = [
        Band(times, least, most, "95% of runs", BLUE, 0.18),
        Band(times, lower, upper, "50% of runs", BLUE, 0.35),
        Line(times, median, "Median", BLUE, 2),
        Line(times, risk.mean, "Mean", style="dashed"),
    ]
    top = 1.06 * max(most.max(), risk.mean.max(), 1)
    return Figure(
        "Fan", time_label(risk.system), risk.system.family.total, layers, (0, times[-1] or 1), (-0.02 * top, top)
    )


def _histogram(title: str, label: str, values: Array, runs: int, end: float, *, whole: bool) -> Figure:
    width = math.ceil((end + 1) / 40) if whole else (end or 1) / 40
    edges = (
        np.arange(0, end + width * (1 + whole) - 1e-9 * width, width) - 0.5 * whole if end else np.array([-0.5, 0.5])
    )
    shares = np.histogram(values, edges)[0] / runs
    bars = Shapes(boxes(edges[:-1] + 0.05 * width, edges[1:] - 0.05 * width, 0, shares), [BLUE])
    numbers = Table(title, {"from": edges[:-1], "to": edges[1:], "share of runs": shares})
    figure = Figure(title, label, "Share of runs", [bars], y_range=(0, 1.06 * shares.max() or 1), numbers=numbers)
    return figure if len(values) else replace(figure, x_label=f"{label}: no run died out")


_SIMULATING = ("exact", (False,))
RISK = Study(
    "risk",
    Question.LASTS,
    "Extinction risk",
    "Estimate the risk of extinction from random runs, or exactly if the system is small.",
    estimate_risk,
    (
        UNTIL,
        Option("exact", "Exact", "flag", False, "Solve the master equation instead of simulating. For small systems."),
        replace(REPLICATES, when=_SIMULATING),
        replace(SEED, when=_SIMULATING),
        Option(
            "quasi",
            "Too few at",
            "number",
            None,
            "The quasi-extinction threshold. Empty: the project's own level, or else a tenth of the start.",
            when=_SIMULATING,
        ),
        UNCERTAIN,
    ),
    cheap=lambda system: system.size <= 100,
)
