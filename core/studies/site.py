"""Where would a new patch help most?"""

import numpy as np

from skerry.core.analysis.siting import GainMap, siting, with_patch
from skerry.core.arrays import Array
from skerry.core.figures.colors import RED, scale_of
from skerry.core.figures.figure import INK, Figure, Image, Layer, Points
from skerry.core.figures.landscape import axis_labels
from skerry.core.project.geometry import from_map, map_points
from skerry.core.studies.measures import (
    AIMS,
    Aim,
    measure_for,
    measure_notes,
    measure_warnings,
    phrase_of,
)
from skerry.core.studies.study import Option, Question, Result, Study
from skerry.core.system.system import System
from skerry.core.tables import shown


def site(system: System, area: float | None, by: Aim, points: int | None) -> Result:
    project, measure = system.project, measure_for(system, by)
    if area is None:
        area = float(np.median(np.nan_to_num(system.values.patch("area"), nan=1.0)))
    found, phrase = siting(system, area, measure, points), phrase_of(system, measure)
    figures = [_gain_figure(system, "New patch", found.whole, found.best, f"Gain in {phrase}")]
    if found.close_up:
        figures.append(_gain_figure(system, "Close-up", found.close_up, found.best, f"Gain in {phrase}"))
    east, north = (float(value[0]) for value in from_map(project, found.best[None]))
    data = {"best": {"x": east, "y": north, "gain": found.gain}, "area": area, "measure": measure.kind}
    notes, warnings = [*measure_notes(system, measure, by), *found.notes], measure_warnings(system, measure, by)
    patch = f"patch of {area:.4g} {project.units.area}"
    if not found.gain > 1e-9 * abs(measure(system)):
        return Result(
            f"No place was found where a {patch} raises {phrase}", data, figures, [], notes, warnings=warnings
        )
    place = f"({shown(east)}, {shown(north)})"
    if found.beside:
        place += f", next to {found.beside}"
        notes.insert(
            0,
            f"The model takes patches as points, so the gain peaks on {found.beside} itself. A real patch must lie "
            "beside it and will gain less: read that from the map.",
        )
    headline = f"A new {patch} helps most at {place}: {phrase} gains {shown(found.gain, 4)}"
    return Result(headline, data, figures, [], notes, project=with_patch(project, found.best, area), warnings=warnings)


def _gain_figure(system: System, title: str, gains: GainMap, best: Array, label: str) -> Figure:
    places = map_points(system.project)
    inside = (places >= [gains.x[0], gains.y[0]]) & (places <= [gains.x[-1], gains.y[-1]])
    places = places[inside.all(axis=1)]
    layers: list[Layer] = [
        Image(gains.x, gains.y, gains.gains, label),
        Points(places[:, 0], places[:, 1], "Patches", INK, size=7 if len(places) < 200 else 3, filled=False),
        Points(best[:1], best[1:], "Best place", RED, "x", 13),
    ]
    return Figure(title, *axis_labels(system.project), layers, equal_scales=True, scale=scale_of(label, gains.gains))


SITE = Study(
    "site", Question.ACT, "Place for a new patch", "Show where a new patch would help most.", site,
    (
        Option("area", "Area", "number", None, "The area of the new patch. Empty: the median area."),
        Option(
            "by", "Gain in", "choice", "auto", "What the new patch should raise.",
            {aim: label for aim, label in AIMS.items() if aim != "risk"},
        ),
        Option("points", "Points", "integer", None, "Along each side of the first grid. Empty: a number that suits."),
    ),
    adopt="Add the patch",
    needs=lambda system: (
        "" if system.project.kernel and system.project.distances is None
        else "this needs a model in which a kernel links the patches by their places"
    ),
)  # fmt: skip
