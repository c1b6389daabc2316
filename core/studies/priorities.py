"""Which patches and links matter most, and where would a new patch help?"""

from dataclasses import replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.priorities import loss_curves, rank_links, rank_patches, siting, with_patch
from skerry.core.arrays import Array
from skerry.core.errors import counted, listed
from skerry.core.figures.colors import BLUE, GREEN, GREY, RED, scale_of
from skerry.core.figures.figure import INK, Figure, Image, Layer, Line, Points, joined
from skerry.core.figures.landscape import PatchValues, axis_labels, map_figure
from skerry.core.models.system import System
from skerry.core.project.geometry import from_map, map_points
from skerry.core.studies.study import SEED, Option, Result, Study
from skerry.core.studies.sweeps import label_of
from skerry.core.tables import Table, shown


def rank(system: System, by: str, seed: int) -> Result:
    measure = Measure(by if by != "auto" else "threshold" if system.ranks_by_threshold else "total")
    ranking, ids = rank_patches(system, measure), system.project.patches.ids
    order, label = ranking.order, label_of(system, ranking.measure)
    names = [ids[row] for row in order]
    measures = {
        "contribution": ("Contribution", ranking.contribution),
        "elasticity": ("Elasticity", ranking.elasticity),
        "without": ("Threshold value without it", ranking.without),
        "loss": ("Loss", ranking.loss),
        "total_without": ("Total without it", ranking.total_without),
    }
    columns = {heading: values[order] for heading, values in measures.values() if np.isfinite(values).any()}
    if ranking.estimated.any():
        columns["Loss is"] = np.where(ranking.estimated[order], "estimated", "exact").astype(object)
    tables = [Table("Patches", {"Rank": np.arange(1, len(ids) + 1), "Patch": names, **columns}, names)]
    data: dict[str, object] = {
        "patches": {
            ids[row]: {key: values[row] for key, (_, values) in measures.items()}
            | {"estimated": ranking.estimated[row]}
            for row in order
        },
        "threshold": {"value": system.threshold.value, "critical": system.threshold.critical},
        "measure": measure.kind,
        "seed": seed,
    }
    shading = PatchValues("Contribution", ranking.contribution)
    if measure.kind == "total":
        shading = PatchValues("Loss in the total", ranking.loss)
    notes = [
        *ranking.notes,
        f"Ranked by the loss in {label[0].lower() + label[1:]} when the patch is removed; migrants to it are lost.",
    ]
    if measure.kind == "threshold":
        notes += _one_cluster(system, ranking.contribution)
    headline = f"Most important: {listed(names[:5])}"
    jobs.progress(0.5, lambda: Result(headline, tables=list(tables), notes=notes, shading=shading, tables_first=True))
    figures = [map_figure(system, shading)]
    if system.ranks_by_matrix and len((links := rank_links(system))["source"]):
        top = map_points(system.project)[np.column_stack([links["source"], links["target"]])[:10]]
        strongest = Line(*joined(top), f"Top {len(top)} links", RED, 2.5, opacity=0.7)
        figures = [replace(figures[0], layers=[strongest, *figures[0].layers])]
        ends = {end: [ids[row] for row in links.pop(key)] for end, key in (("from", "source"), ("to", "target"))}
        headings = {measures[key][0]: values for key, values in links.items()}
        tables.append(Table("Links", {"From": ends["from"], "To": ends["to"], **headings}, ends["from"]))
        data["links"] = [
            dict(zip([*ends, *links], row, strict=True)) for row in zip(*ends.values(), *links.values(), strict=True)
        ]
    if len(ids) > 1:
        lost, curves = loss_curves(system, ranking, seed)
        layers: list[Layer] = [
            Line(lost, values, name.capitalize(), color, 2)
            for (name, values), color in zip(curves.items(), (RED, GREEN, BLUE), strict=True)
        ]
        if ranking.measure.kind == "threshold":
            layers.append(Line(lost[[0, -1]], [system.threshold.critical] * 2, "Critical value", GREY, style="dashed"))
        figures.append(Figure("Losing patches", "Patches lost", label, layers))
    return Result(headline, data, figures, tables, notes, shading, tables_first=True)


def _one_cluster(system: System, contribution: Array) -> list[str]:
    """Says so if the threshold value rests on a few patches, while the species lives in many more."""
    if len(contribution) < 20 or not np.isfinite(contribution).all():
        return []
    carrying = int(np.searchsorted(np.cumsum(np.sort(contribution)[::-1]), 0.99)) + 1
    if carrying > len(contribution) / 5:
        return []
    return [
        f"{counted(carrying, 'patch')} of {len(contribution):,} hold 99% of the contribution, so this ranking is "
        "about one cluster. For the rest of the landscape, rank by the total, or see the networks."
    ]


def site(system: System, area: float | None, points: int) -> Result:
    project = system.project
    if area is None:
        area = float(np.median(np.nan_to_num(system.values.patch("area"), nan=1.0)))
    x, y, gains, measure = siting(system, area, points)
    row, column = np.unravel_index(np.nanargmax(gains), gains.shape)
    best, label = np.array([x[column], y[row]]), f"Gain in {label_of(system, measure).lower()}"
    places = map_points(project)
    layers: list[Layer] = [
        Image(x, y, gains, label),
        Points(places[:, 0], places[:, 1], "Patches", INK, size=7 if len(places) < 200 else 3, filled=False),
        Points(best[:1], best[1:], "Best place", RED, "x", 13),
    ]
    figure = Figure("New patch", *axis_labels(project), layers, equal_scales=True, scale=scale_of(label, gains))
    east, north = (float(value[0]) for value in from_map(project, best[None]))
    data = {"best": {"x": east, "y": north, "gain": gains[row, column]}, "area": area}
    headline = (
        f"A new patch of {area:.4g} {project.units.area} helps most at ({shown(east)}, "
        f"{shown(north)}): gain {shown(gains[row, column], 4)}"
    )
    notes = ["Above 1,500 patches the gains are lower bounds."] if len(places) > 1500 else []
    return Result(headline, data, [figure], notes=notes, project=with_patch(project, best, area))


RANK = Study(
    "rank",
    "Priorities",
    "Patches and links",
    "Rank patches and links by how much the species depends on them.",
    rank,
    (
        Option(
            "by",
            "Rank by loss in",
            "choice",
            "auto",
            "What a patch's removal is measured by.",
            {"auto": "What suits the model", "threshold": "Threshold value", "total": "Total"},
        ),
        SEED,
    ),
)
SITE = Study(
    "site", "Priorities", "Place for a new patch", "Show where a new patch would help most.", site,
    (
        Option("area", "Area", "number", None, "The area of the new patch. Empty: the median area."),
        Option("points", "Points", "integer", 60, "How many places to try along each side."),
    ),
    adopt="Add the patch",
)  # fmt: skip
