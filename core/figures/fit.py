"""The figures by which a fit is judged."""

import numpy as np

from skerry.core.analysis.fitting.checks import Replay
from skerry.core.analysis.fitting.fit import Fit
from skerry.core.analysis.risk import wilson_interval
from skerry.core.arrays import Array
from skerry.core.figures.colors import BLUE, GREY, ORANGE, RED
from skerry.core.figures.figure import INK, Band, Figure, Layer, Line, Points, Spans, joined
from skerry.core.figures.landscape import axis_labels
from skerry.core.project.geometry import map_points
from skerry.core.tables import Table

SHARES = (-0.04, 1.04)
SURPRISING = 2.0  # standard deviations


def fit_figures(fit: Fit) -> list[Figure]:
    figures = [_by_area(fit)] if fit.best.model.setup.areas_differ or not fit.replay else []
    if fit.replay:
        figures.append(_by_year(fit, fit.replay))
    figures += [_calibration(fit), _residuals(fit)]
    return figures if figures[0].title == "Fit" else [*figures, _by_area(fit)]


def _dot_size(fit: Fit) -> float:
    return 7 if fit.chances.shape[1] <= 500 else 4


def _by_area(fit: Fit) -> Figure:
    system, observed = fit.best.model.setup.system, fit.records.presence[0]
    area, incidence = np.log10(system.values.patch("area")), fit.chances[0]
    layers: list[Layer] = [
        Points(area[observed == seen], incidence[observed == seen], label, color, size=_dot_size(fit), filled=seen)
        for seen, label, color in ((True, "Seen occupied", BLUE), (False, "Seen empty", ORANGE))
    ]
    return Figure("Fit", f"log₁₀ of area ({system.project.units.area})", "Fitted incidence", layers, y_range=SHARES)


def _by_year(fit: Fit, replay: Replay) -> Figure:
    times, (low, median, high), outside = fit.records.times, replay.band, replay.outside
    layers: list[Layer] = [
        Band(times, low, high, "95% of runs", BLUE),
        Line(times, median, "Median run", BLUE),
        Points(times[~outside], replay.observed[~outside], "Observed", INK),
    ]
    if outside.any():
        layers.append(Points(times[outside], replay.observed[outside], "Observed, outside", RED, "d", 10))
    known = len(fit.best.model.records)
    if known < len(times):
        layers.insert(0, Spans([times[known - 1 : known + 1].mean()], [times[-1]], "Held out", GREY))
    margin, top = 0.03 * np.ptp(times), min(1.04, 1.25 * max(high.max(), replay.observed.max()))
    return Figure(
        "Occupancy",
        "Year" if fit.records.dated else "Survey",
        "Share occupied",
        layers,
        x_range=(times[0] - margin, times[-1] + margin),
        y_range=(-0.03 * top, top),
    )


def _calibration(fit: Fit) -> Figure:
    layers: list[Layer] = [Line([0, 1], [0, 1], "Perfect", GREY, 1, "dashed")]
    used, known = fit.best.model.counted, len(fit.best.model.records)
    layers += _binned(fit.chances[:known][used], fit.records.presence[:known][used], "Fitted records", BLUE, "o")
    if fit.forecast:
        layers += _binned(fit.forecast.chances, fit.forecast.outcomes, "Forecast records", ORANGE, "s")
    return Figure("Calibration", "Predicted chance of being occupied", "Share seen occupied", layers, SHARES, SHARES)


def _binned(chances: Array, outcomes: Array, label: str, color: str, symbol: str) -> list[Layer]:
    """Groups of equal size, each with Wilson's 95% interval."""
    groups = np.array_split(np.argsort(chances, kind="stable"), int(np.clip(len(chances) // 25, 1, 10)))
    expected, seen = (np.array([values[group].mean() for group in groups]) for values in (chances, outcomes))
    sizes = np.array([len(group) for group in groups])
    low, high = wilson_interval(seen * sizes, sizes)
    bars = np.array([[expected, low], [expected, high]]).transpose(2, 0, 1)
    return [
        Line(*joined(bars), color=color, width=1, name=f"{label}, 95% interval"),
        Points(expected, seen, label, color, symbol),
    ]


def _residuals(fit: Fit) -> Figure:
    """How much more often each patch was occupied than predicted, in standard deviations."""
    project, used = fit.best.model.setup.system.project, fit.predictable
    excess = np.where(used, fit.records.presence - fit.chances, 0).sum(axis=0)
    variance = np.where(used, fit.chances * (1 - fit.chances), 0).sum(axis=0)
    residuals = np.where(used.any(axis=0), excess / np.sqrt(variance + 1e-12), np.nan)
    points, size = map_points(project), _dot_size(fit)
    kinds = (
        (np.isnan(residuals), "No record", GREY, "x", size),
        (np.abs(residuals) <= SURPRISING, "As predicted", GREY, "o", 0.7 * size),
        (residuals > SURPRISING, "Occupied more", BLUE, "s", size + 2),
        (residuals < -SURPRISING, "Occupied less", ORANGE, "t", size + 3),
    )
    layers: list[Layer] = [
        Points(points[rows, 0], points[rows, 1], label, color, symbol, width)
        for rows, label, color, symbol, width in kinds
        if rows.any()
    ]
    patches = project.patches
    numbers = Table("Residuals", {"patch": patches.ids, "x": patches.x, "y": patches.y, "Residual (sd)": residuals})
    return Figure("Residuals", *axis_labels(project), layers, equal_scales=True, numbers=numbers)
