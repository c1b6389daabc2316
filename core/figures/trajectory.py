"""Populations against time."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from skerry.core.analysis.simulate import Spread
from skerry.core.figures.colors import GREY, color_of
from skerry.core.figures.figure import INK, Band, Figure, Line, LineStyle, Marks
from skerry.core.figures.marks import history_layers
from skerry.core.solving.answers import Trajectory
from skerry.core.system.system import System

MOST_LINES, MOST_NAMED = 20, 10


def time_label(system: System) -> str:
    return f"Time ({system.project.units.time})"


def variable_color(system: System, variable: int) -> str:
    return color_of(int(row)) if (row := system.layout.patch_of[variable]) >= 0 else GREY


def shown_variables(system: System, orbit: Trajectory, selected: Sequence[int]) -> list[int]:
    """All of them when they are few; otherwise those of the selected patches, or the largest."""
    if system.size <= MOST_LINES:
        return list(range(system.size))
    chosen = system.layout.variables_in(selected)
    if not len(chosen):
        ranked = np.argsort(-orbit.states[-1], kind="stable")
        chosen = ranked[np.linspace(0, system.size - 1, 8).astype(int)]
    return chosen[:MOST_LINES].tolist()


def trajectory_figure(
    system: System,
    orbit: Trajectory,
    *,
    log: bool = False,
    patches: bool = True,
    total: bool = True,
    selected: Sequence[int] = (),
    runs: Sequence[Trajectory] = (),
    spread: Spread | None = None,
) -> Figure:
    variables = shown_variables(system, orbit, selected) if patches else []
    # Many patches would be flat lines under their total, so the mean stands in for it.
    averaged = len(system.project.patches) > MOST_NAMED and patches
    total = total and (system.size > 1 or not patches)
    count = len(system.project.patches) if averaged else 1
    layers = history_layers(system.project, runs[0] if runs else orbit)
    lanes = {layer.lane for layer in layers if isinstance(layer, Marks)}
    if spread:
        weights = system.total(np.eye(system.size)) / count
        summed = spread.mean @ weights, np.sqrt(np.maximum(spread.covariance @ weights @ weights, 0)), INK, "total"
        deviation = spread.deviation
        bands = [(spread.mean[:, v], deviation[:, v], variable_color(system, v), system.names[v]) for v in variables]
        for mean, sd, color, name in bands + ([summed] if total else []):
            layers.append(
                Band(spread.times, np.maximum(mean - 2 * sd, 0), mean + 2 * sd, "", color, 0.15, f"{name} ± 2 sd")
            )
    for number, run in enumerate(runs, 1):
        series = [(run.states[:, v], variable_color(system, v), system.names[v]) for v in variables if system.size <= 6]
        for values, color, name in series + (
            [(system.total(run.states) / count, INK, "total")] if total or not series else []
        ):
            layers.append(
                Line(
                    run.times, values, "", color, 1, opacity=0.7 if number == 1 else 0.25, name=f"{name}, run {number}"
                )
            )
    repeats: dict[int, int] = {}
    for variable in variables:
        row, name = int(system.layout.patch_of[variable]), system.names[variable]
        style = get_args(LineStyle)[repeats.setdefault(row, 0) % 3]
        repeats[row] += 1
        label = name if len(variables) <= MOST_NAMED or row in selected else ""
        width = 3.0 if row in selected else 1.6
        layers.append(
            Line(
                orbit.times, orbit.states[:, variable], label, variable_color(system, variable), width, style, name=name
            )
        )
    if total:
        label = f"Mean of {count:,} patches" if averaged else system.family.total
        layers.append(Line(orbit.times, system.total(orbit.states) / count, label, INK, 2.4))
    layers.sort(key=lambda layer: isinstance(layer, Marks))  # on top, and last in a legend that may be cut short
    top = (
        max(
            (
                np.max(layer.high if isinstance(layer, Band) else layer.y)
                for layer in layers
                if isinstance(layer, Line | Band)
            ),
            default=1,
        )
        or 1
    )
    span = (0.0, float(orbit.times[-1]) or 1.0)
    heights = (-0.02 * top, (1.06 + 0.06 * len(lanes)) * top)  # with room for the marks
    return Figure("Trajectory", time_label(system), system.family.quantity, layers, span, heights, log)
