"""Checks of an imported landscape against itself. What cannot be true of real patches points to a wrong unit."""

import re

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import counted, listed, quoted
from skerry.core.io.importing.units import spelled
from skerry.core.project.geometry import Space
from skerry.core.project.parts import METRES, SQUARE_METRES, Doubt
from skerry.core.project.project import Project
from skerry.core.tables import shown

MOST_OVERLAP = 2.0
"""Two discs with radii that sum to twice the distance between them lie mostly on top of each other."""
SHORTEST, LONGEST = 1 / 30, 3
"""Beyond these multiples of the usual gap and of the landscape's width, all links are nil or all alike."""


def _nearest(points: Array) -> tuple[Array, Array, Array]:
    """Some rows, the nearest row at another place to each, and the distance to it."""
    from scipy.spatial import cKDTree

    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    rows = rows[np.unique(points[rows], axis=0, return_index=True)[1]]
    if len(rows) < 2:
        return rows[:0], rows[:0], np.zeros(0)
    sample = rows[:: max(1, len(rows) // 2000)]
    gaps, neighbours = cKDTree(points[rows]).query(points[sample], k=2)
    return sample, rows[neighbours[:, 1]], gaps[:, 1]


def overlap(points: Array, areas: Array) -> float:
    """The median, over nearest neighbours drawn as discs, of their two radii over their distance. In m and m²."""
    rows, neighbours, gaps = _nearest(points)
    radii = np.sqrt(np.maximum(areas, 0) / np.pi)
    with np.errstate(all="ignore"):
        shares = (radii[rows] + radii[neighbours]) / gaps
    return float(np.median(shares[np.isfinite(shares)])) if np.isfinite(shares).any() else 0.0


def fitting_area_unit(times: float, unit: str) -> str:
    """The largest usual unit in which patches with this overlap would lie apart."""
    fitting = (
        each for each in ("ha", "m2") if times * np.sqrt(SQUARE_METRES[each] / SQUARE_METRES[unit]) < MOST_OVERLAP
    )
    return next(fitting, "")


def doubts_about_places(project: Project, *, stated_length: bool) -> list[Doubt]:
    """`stated_length` says that the file itself gave the unit of its coordinates."""
    patches, units, points = project.patches, project.units, Space(project).points
    doubts = _coincident(project, points)
    at_zero = (patches.x == 0) & (patches.y == 0)
    others = points[~at_zero]
    if at_zero.any() and len(others) > 1:
        away = np.linalg.norm(others - points[at_zero][0], axis=1).min()
        if away > 50 * np.linalg.norm(np.ptp(others, axis=0)) > 0:
            name = quoted(patches.ids[int(at_zero.argmax())])
            text = f"The patch {name} lies at 0, 0, far from the others: its coordinates may be missing."
            doubts.append(Doubt(about="import", text=text))
    y = patches.y
    in_range = not patches.origin and np.abs(patches.x).max() <= 360 and np.abs(y).max() <= 90
    if in_range and not stated_length and len(y) > 1 and np.abs(y).min() > 1.5 * np.ptp(y) > 0:
        text = "x and y were read as lengths, but look like degrees; if they are, import again with the unit degrees."
        doubts.append(Doubt(about="import", text=text))
    if "area" not in patches.columns or units.length not in METRES or units.area not in SQUARE_METRES:
        return doubts
    areas = patches.columns["area"].numbers * SQUARE_METRES[units.area]
    times = overlap(points * METRES[units.length], areas)
    if times <= MOST_OVERLAP or patches.outlines:
        return doubts
    cause = f"With areas in {spelled(units.area)}, the patches overlap many times over"
    area_unit = fitting_area_unit(times, units.area)
    if area_unit and (stated_length or units.length != "m" or times < 50):
        text = f"{cause}: the unit of area is probably {spelled(area_unit)}."
        return [*doubts, Doubt(about="area-unit", text=text, likely=area_unit)]
    if units.length == "m" and not stated_length:
        other = f", or that of area {spelled(area_unit)}" if area_unit else ""
        text = f"{cause}: the unit of the coordinates is probably kilometres{other}."
        return [*doubts, Doubt(about="length-unit", text=text, likely="km")]
    return [*doubts, Doubt(about="area-unit", text=f"{cause}: check the units of area and of length.")]


def _coincident(project: Project, points: Array) -> list[Doubt]:
    _, groups, sizes = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    sharing = int(sizes[sizes > 1].sum())
    if not sharing or project.distances is not None:
        return []
    example = listed((quoted(project.patches.ids[row]) for row in np.flatnonzero(groups == sizes.argmax())), 3)
    text = (
        f"{counted(sharing, 'patch')} lie at the same point as another (such as {example}): "
        "the coordinates may be rounded or missing, or a patch may stand twice."
    )
    return [Doubt(about="import", text=text)]


def doubts_about_dispersal(project: Project, distance: float, written: str) -> list[Doubt]:
    """`written` is the dispersal distance as the user gave it."""
    if project.distances is None:
        points = Space(project).points
        gaps, width = _nearest(points)[2], float(np.linalg.norm(np.ptp(points, axis=0)))
    else:
        table = project.distances.both_ways()
        lengths, gaps = table.column("distance").numbers, np.full(len(project.patches), np.inf)
        np.minimum.at(gaps, table.source, lengths)
        gaps, width = gaps[np.isfinite(gaps)], float(lengths.max(initial=0))
    if not len(gaps) or not width:
        return []
    unit, gap = project.units.length, float(np.median(gaps))
    too_short = distance < SHORTEST * gap
    if not too_short and distance <= LONGEST * width:
        return []
    scale, size = ("below the usual gap between patches", gap) if too_short else ("beyond the whole landscape", width)
    cause = f"The dispersal distance, {shown(distance, 4)} {unit}, is far {scale}, {shown(size, 3)} {unit}"
    has_unit = bool(re.search(r"[a-z]\s*$", written, re.IGNORECASE))
    if not has_unit and unit == ("m" if too_short else "km"):
        meant = "kilometres" if too_short else "metres"
        return [Doubt(about="import", text=f"{cause}: it was given without a unit, and may be meant in {meant}.")]
    if has_unit and unit == ("km" if too_short else "m") and not project.patches.origin:
        likely = "m" if too_short else "km"
        text = f"{cause}: the unit of the map may be {spelled(likely)}."
        return [Doubt(about="length-unit", text=text, likely=likely)]
    return [Doubt(about="import", text=f"{cause}: check its unit.")]
