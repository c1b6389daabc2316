"""The forecast against time: the surveys, and then the median and the bands of the random runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from skerry.core.analysis.forecast import Forecast
from skerry.core.arrays import Array
from skerry.core.figures.colors import BLUE, GREY, color_of
from skerry.core.figures.figure import INK, Band, Figure, Line, LineStyle, Points
from skerry.core.figures.marks import timeline_marks
from skerry.core.figures.stages import named_stages, stage_colors, stages_of
from skerry.core.figures.trajectory import MOST_LINES, MOST_NAMED, time_label
from skerry.core.project.surveys import SurveyHistory, survey_history
from skerry.core.solving.answers import Trajectory
from skerry.core.system.system import System


def forecast_figure(
    system: System,
    forecast: Forecast | None,
    path: Trajectory | None,
    *,
    outdated: bool = False,
    log: bool = False,
    patches: bool = False,
    stages: bool = False,
    selected: Sequence[int] = (),
) -> Figure:
    """`path` is the one without chance. With neither it nor a forecast, the figure has only the surveys.

    An `outdated` forecast is from before the last edit, and is drawn in grey.
    In a model of occupancy the total is a share of the patches, since a survey may have missed some.
    """
    surveys = survey_history(system.project)
    whole = len(system.project.patches) if system.family.occupancy else 1
    layers = _runs(forecast, whole, outdated=outdated) if forecast else []
    if forecast and not outdated:
        layers += _stage_lines(forecast) if stages and stages_of(system) else []
        layers += _patch_lines(forecast, selected, every=patches)
    if path:
        layers.append(_path_line(system, path, whole))
    layers += _survey_points(system, surveys) if surveys else []
    top = max((_peak(layer) for layer in layers), default=0) or 1
    end = max((float(each.times[-1]) for each in (path, forecast and forecast.typical) if each), default=0.0)
    marks = timeline_marks(system.project, end) if end else []

    year_zero = surveys.last_year if surveys else None
    first = float(surveys.times[0]) if surveys else 0.0
    margin = 0.02 * (end - first or 25) if surveys else 0.0
    shift = year_zero or 0.0
    return Figure(
        "Forecast" if forecast or path else "Surveys",
        "Year" if year_zero else time_label(system),
        _quantity(system),
        [replace(layer, x=np.asarray(layer.x) + shift) for layer in (*layers, *marks)],
        (shift + first - margin, shift + (end or margin or 1)),
        (-0.02 * top, (1.06 + 0.06 * len({each.lane for each in marks})) * top),
        log,
    )


def _quantity(system: System) -> str:
    if system.family.occupancy:
        return "Share occupied"
    return system.family.total + (f", with {system.layout.pool}" if system.layout.pool else "")


def _runs(forecast: Forecast, whole: int, *, outdated: bool) -> list[Band | Line | Points]:
    times, (least, lower, median, upper, most) = forecast.typical.times, forecast.fan / whole
    if outdated:
        return [Band(times, least, most, "Before the last edit", GREY, 0.15), Line(times, median, "", GREY, 2)]
    return [
        Band(times, least, most, "95% of runs", BLUE, 0.15),
        Band(times, lower, upper, "50% of runs", BLUE, 0.28),
        Line(times, median, f"Median of {forecast.runs:,} runs", INK, 2.4, name="Median"),
    ]


def _path_line(system: System, path: Trajectory, whole: int) -> Line:
    """Random runs count those in a pool, so this line does too."""
    totals = system.total(path.states) + system.layout.pooled(path.states).sum(axis=1)
    has_history = system.project.environment or system.project.catastrophes
    label = "One history" if has_history else "Without chance"
    return Line(path.times, totals / whole, label, INK, 1, "dashed", 0.8)


def _patch_lines(forecast: Forecast, selected: Sequence[int], *, every: bool) -> list[Line]:
    """Each patch's median, or its chance of being occupied: of all while they are few, and else of those selected."""
    layout = forecast.system.layout
    rows = (
        list(range(len(layout.patches))) if every and 1 < len(layout.patches) <= MOST_NAMED else selected[:MOST_LINES]
    )
    numbers = layout.per_patch(forecast.typical.states) if rows else np.zeros(0)
    return [
        Line(forecast.typical.times, numbers[:, row], layout.patches[row], color_of(row), 3 if row in selected else 1.3)
        for row in rows
    ]


def _stage_lines(forecast: Forecast) -> list[Line]:
    names, styles = forecast.system.layout.classes, get_args(LineStyle)
    named, lines = named_stages(len(names)), []
    for stage, (name, color) in enumerate(zip(names, stage_colors(len(names)), strict=True)):
        label, medians = name if stage in named else "", forecast.by_class[:, stage]
        lines.append(Line(forecast.typical.times, medians, label, color, 1.6, styles[stage % 3], name=name))
    return lines


def _survey_points(system: System, surveys: SurveyHistory) -> list[Line | Points]:
    """Counts give a total only where every patch was visited, and presences none in a model of individuals."""
    values: Array = surveys.share_occupied if system.family.occupancy else surveys.records.sum(axis=1)
    known = np.isfinite(values) & (system.family.occupancy or surveys.are_counts)
    if not known.any():
        return []
    times, values = surveys.times[known], values[known]
    return [Line(times, values, "", GREY, 1, name="Between surveys"), Points(times, values, "Surveys", INK, size=7)]


def _peak(layer: Band | Line | Points) -> float:
    return float(np.max(layer.high if isinstance(layer, Band) else layer.y))
