"""Populations against time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from skerry.core.analysis.simulate import Spread
from skerry.core.arrays import Array
from skerry.core.errors import counted
from skerry.core.figures.colors import GREY, color_of
from skerry.core.figures.figure import INK, Band, Figure, Line, LineStyle, Marks
from skerry.core.figures.marks import history_layers
from skerry.core.figures.stages import named_stages, stage_colors, stages_of
from skerry.core.solving.answers import Trajectory
from skerry.core.system.system import System

MOST_LINES, MOST_NAMED = 20, 10


def time_label(system: System) -> str:
    return f"Time ({system.project.units.time})"


def variable_color(system: System, variable: int) -> str:
    row = int(system.layout.patch_of[variable])
    return color_of(row) if row >= 0 else GREY


@dataclass(frozen=True)
class _Series:
    """The sum of some variables."""

    variables: Array
    name: str
    color: str
    in_legend: bool
    style: LineStyle = "solid"
    width: float = 1.6

    def of(self, states: Array) -> Array:
        return states[:, self.variables].sum(axis=1)

    def deviation(self, spread: Spread) -> Array:
        variance = spread.covariance[:, self.variables[:, None], self.variables].sum(axis=(1, 2))
        return np.sqrt(np.maximum(variance, 0))


def _shown(last: Array, chosen: Array) -> list[int]:
    """All the series when they are few; otherwise the chosen ones, or a sample from the largest to the smallest."""
    if len(last) <= MOST_LINES:
        return list(range(len(last)))
    if not len(chosen):
        chosen = np.argsort(-last, kind="stable")[np.linspace(0, len(last) - 1, 8).astype(int)]
    return chosen[:MOST_LINES].tolist()


def _each_variable(system: System, orbit: Trajectory, selected: Sequence[int]) -> list[_Series]:
    variables = _shown(orbit.states[-1], system.layout.variables_in(selected))
    series, repeats = list[_Series](), dict[int, int]()
    for variable in variables:
        row = int(system.layout.patch_of[variable])
        style = get_args(LineStyle)[repeats.setdefault(row, 0) % 3]
        repeats[row] += 1
        in_legend, width = len(variables) <= MOST_NAMED or row in selected, 3.0 if row in selected else 1.6
        color = variable_color(system, variable)
        series.append(_Series(np.array([variable]), system.names[variable], color, in_legend, style, width))
    return series


def _each_patch(system: System, orbit: Trajectory, selected: Sequence[int]) -> list[_Series]:
    layout = system.layout
    rows = _shown(layout.per_patch(orbit.states[-1]), np.array(selected, int))
    return [
        _Series(
            layout.variables_in([row]),
            layout.patches[row],
            color_of(row),
            len(rows) <= MOST_NAMED or row in selected,
            width=3.0 if row in selected else 1.6,
        )
        for row in rows
    ]


def _each_stage(system: System, rows: Sequence[int]) -> list[_Series]:
    """Summed over these patches, or over all. Styles differ too, for a reader who cannot go by colour."""
    layout, series = system.layout, list[_Series]()
    variables = layout.grid(np.arange(layout.size))
    colors, named = stage_colors(layout.depth), named_stages(layout.depth)
    for stage, name in enumerate(layout.classes):
        is_counted = system.total((layout.class_of == stage).astype(float)) > 0
        label = name if is_counted else f"{name} (not in the total)"
        own = variables[stage, list(rows)] if rows else variables[stage]
        series.append(_Series(own, label, colors[stage], stage in named, get_args(LineStyle)[stage % 3], 2.0))
    return series


def _place(system: System, rows: Sequence[int]) -> str:
    return system.layout.patches[rows[0]] if len(rows) == 1 else counted(len(rows), "selected patch")


def trajectory_figure(
    system: System,
    orbit: Trajectory,
    *,
    log: bool = False,
    patches: bool = True,
    total: bool = True,
    stages: bool = True,
    selected: Sequence[int] = (),
    runs: Sequence[Trajectory] = (),
    spread: Spread | None = None,
) -> Figure:
    """With `stages`, a life cycle is drawn by stage and not by patch, and all of it is about the selected patches."""
    by_stage, quantity = stages and bool(stages_of(system)), system.family.quantity
    series, counted_in = list[_Series](), np.ones(system.size)
    if by_stage:
        rows = selected if len(selected) < len(system.layout.patches) else ()
        series = _each_stage(system, rows)
        if rows:
            quantity = f"{quantity} in {_place(system, rows)}"
            counted_in = np.isin(system.layout.patch_of, rows).astype(float)
    elif patches:
        series = (_each_patch if stages_of(system) else _each_variable)(system, orbit, selected)
    # Many patches would be flat lines under their total, so the mean stands in for it.
    averaged = len(system.project.patches) > MOST_NAMED and patches and not by_stage
    total = total and (system.size > 1 or not patches)
    count = len(system.project.patches) if averaged else 1
    layers = history_layers(system.project, runs[0] if runs else orbit)
    lanes = {layer.lane for layer in layers if isinstance(layer, Marks)}
    if spread:
        weights = system.total(np.diag(counted_in)) / count
        summed = spread.mean @ weights, np.sqrt(np.maximum(spread.covariance @ weights @ weights, 0)), INK, "total"
        bands = [(each.of(spread.mean), each.deviation(spread), each.color, each.name) for each in series]
        for mean, sd, color, name in bands + ([summed] if total else []):
            layers.append(
                Band(spread.times, np.maximum(mean - 2 * sd, 0), mean + 2 * sd, "", color, 0.15, f"{name} ± 2 sd")
            )
    is_whole = by_stage or sum(len(each.variables) for each in series) == system.size
    for number, run in enumerate(runs, 1):
        lines = [(each.of(run.states), each.color, each.name) for each in series if len(series) <= 6 and is_whole]
        if total or not lines:
            lines.append((system.total(run.states * counted_in) / count, INK, "total"))
        for values, color, name in lines:
            layers.append(
                Line(
                    run.times, values, "", color, 1, opacity=0.7 if number == 1 else 0.25, name=f"{name}, run {number}"
                )
            )
    for each in series:
        label = each.name if each.in_legend else ""
        layers.append(
            Line(orbit.times, each.of(orbit.states), label, each.color, each.width, each.style, name=each.name)
        )
    if total:
        label = f"Mean of {count:,} patches" if averaged else system.family.total
        layers.append(Line(orbit.times, system.total(orbit.states * counted_in) / count, label, INK, 2.4))
    layers.sort(key=lambda layer: isinstance(layer, Marks))  # on top, and last in a legend that may be cut short
    peaks = [np.max(layer.y) for layer in layers if isinstance(layer, Line)]
    peaks += [np.max(layer.high) for layer in layers if isinstance(layer, Band)]
    top = max(peaks, default=1) or 1
    span = (0.0, float(orbit.times[-1]) or 1.0)
    heights = (-0.02 * top, (1.06 + 0.06 * len(lanes)) * top)  # with room for the marks
    return Figure("Trajectory", time_label(system), quantity, layers, span, heights, log)
