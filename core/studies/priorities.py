"""Which patches and links matter most?"""

from dataclasses import replace

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.link_priorities import LINKS_SOLVED, link_losses, rank_links
from skerry.core.analysis.loss_curves import loss_curves
from skerry.core.analysis.measures import Measure
from skerry.core.analysis.priorities import Ranking, rank_patches
from skerry.core.arrays import Array
from skerry.core.errors import counted, listed
from skerry.core.figures.colors import BLUE, GREEN, GREY, RED
from skerry.core.figures.figure import Figure, Layer, Line, joined
from skerry.core.figures.landscape import PatchValues, map_figure
from skerry.core.project.geometry import map_points
from skerry.core.studies.measures import (
    AIMS,
    Aim,
    label_of,
    measure_for,
    measure_notes,
    measure_warnings,
    phrase_of,
    risk_options,
)
from skerry.core.studies.study import SEED, Option, Question, Result, Study, is_small
from skerry.core.system.capabilities import MatrixThreshold
from skerry.core.system.system import System
from skerry.core.tables import Table

HEADINGS = {
    "contribution": "Contribution",
    "elasticity": "Elasticity",
    "without": "Threshold value without it",
    "loss": "Loss",
    "error": "± (95%)",
    "total_without": "Total without it",
}
WHEN_RARE = ("contribution", "elasticity", "without")


def rank(system: System, by: Aim, until: float, replicates: int, seed: int) -> Result:
    measure = measure_for(system, by, until, replicates, seed)
    with jobs.part(0, 0.5, guessed=True):
        ranking, ids = rank_patches(system, measure), system.project.patches.ids
    order, names = ranking.order, [ids[row] for row in ranking.order]
    values = {key: getattr(ranking, key) for key in HEADINGS}
    columns = _columns(measure, {key: column[order] for key, column in values.items()})
    if ranking.estimated.any():
        columns["Loss is"] = np.where(ranking.estimated[order], "estimated", "exact").astype(object)
    critical = {HEADINGS["without"]: system.threshold.critical}
    tables = [
        Table("Patches", {"Rank": np.arange(1, len(ids) + 1), "Patch": names, **columns}, names, critical=critical)
    ]
    data: dict[str, object] = {
        "patches": {
            ids[row]: {key: column[row] for key, column in values.items()} | {"estimated": ranking.estimated[row]}
            for row in order
        },
        "threshold": {"value": system.threshold.value, "critical": system.threshold.critical},
        "measure": measure.kind,
        "seed": seed,
    }
    change, phrase = "Rise" if measure.kind == "risk" else "Loss", phrase_of(system, measure)
    pool = system.layout.pool
    fate = f"{pool} that would settle there stay in the pool" if pool else "migrants to it are lost"
    notes = [
        f"Ranked by the {change.lower()} in {phrase} when the patch is removed; {fate}.",
        *measure_notes(system, measure, by),
        *ranking.notes,
    ]
    shading = PatchValues(f"{change} in the {measure.kind}", ranking.loss)
    if measure.kind == "threshold":
        shading = PatchValues("Contribution", ranking.contribution)
        notes += _one_cluster(system, ranking.contribution) + _first_by_total(system, ranking)
    headline, warnings = _headline(system, ranking), measure_warnings(system, measure, by)
    early = Result(headline, tables=list(tables), notes=notes, shading=shading, tables_first=True, warnings=warnings)
    jobs.progress(0.5, lambda: early)
    figures = [map_figure(system, shading)]
    with jobs.part(0.5, 0.65, guessed=True):
        links = _links(system, measure)
    if links:
        ranked = measure.kind == "threshold" or "loss" in links
        if ranked:
            top = map_points(system.project)[np.column_stack([links["source"], links["target"]])[:10]]
            strongest = Line(*joined(top), f"Top {len(top)} links", RED, 2.5, opacity=0.7)
            figures = [replace(figures[0], layers=[strongest, *figures[0].layers])]
        ends = {end: [ids[row] for row in links.pop(key)] for end, key in (("from", "source"), ("to", "target"))}
        title = "Links" if ranked else "Links, by the threshold value"
        headings = _columns(measure if ranked else Measure("threshold"), links)
        pairs = list(zip(ends["from"], ends["to"], strict=True))
        tables.append(Table(title, {"From": ends["from"], "To": ends["to"], **headings}, links=pairs))
        data["links"] = [
            dict(zip([*ends, *links], row, strict=True)) for row in zip(*ends.values(), *links.values(), strict=True)
        ]
    if len(ids) > 1:
        with jobs.part(0.65, 1):
            figures.append(_losing_patches(system, ranking, seed))
    return Result(headline, data, figures, tables, notes, shading, tables_first=True, warnings=warnings)


def _columns(measure: Measure, values: dict[str, Array]) -> dict[str, Array]:
    """By heading. Those about growth when rare would mislead beside another measure, and are left to the JSON."""
    headings = HEADINGS | ({"loss": "Rise in risk"} if measure.kind == "risk" else {})
    return {
        headings[key]: column
        for key, column in values.items()
        if np.isfinite(column).any() and (measure.kind == "threshold" or key not in WHEN_RARE)
    }


def _headline(system: System, ranking: Ranking) -> str:
    ids, phrase, order = system.project.patches.ids, phrase_of(system, ranking.measure), ranking.order
    if ranking.measure.kind == "risk":
        order = order[(ranking.loss > ranking.error)[order]]
        if not len(order):
            return f"No patch's removal raises {phrase} by more than its sampling error"
    if ranking.measure.kind == "total" and not system.largest.any():
        return f"Nothing lasts, so {phrase} cannot rank the patches"
    if len(ids) > 1 and ranking.measure.kind != "risk" and ranking.all_tied:
        return f"All patches matter equally for {phrase}"
    return f"Most important for {phrase}: {listed([ids[row] for row in order[:5]])}"


def _links(system: System, measure: Measure) -> dict[str, Array]:
    """In the order of their loss in the measure, if they are few enough; else by the threshold value."""
    links = rank_links(system) if MatrixThreshold.of(system) else {}
    if not links or not len(links["source"]):
        return {}
    if measure.kind in ("threshold", "risk") or len(links["source"]) > LINKS_SOLVED:
        return links
    links["loss"] = link_losses(system, measure, links["source"], links["target"])
    order = np.argsort(-links["loss"], kind="stable")
    return {key: column[order] for key, column in links.items()}


def _losing_patches(system: System, ranking: Ranking, seed: int) -> Figure:
    lost, curves = loss_curves(system, ranking, seed)
    layers: list[Layer] = [
        Line(lost, values, name.capitalize(), color, 2)
        for (name, values), color in zip(curves.items(), (RED, GREEN, BLUE), strict=True)
    ]
    if ranking.measure.kind == "threshold":
        layers.append(Line(lost[[0, -1]], [system.threshold.critical] * 2, "Critical value", GREY, style="dashed"))
    return Figure("Losing patches", "Patches lost", label_of(system, ranking.measure), layers)


def _first_by_total(system: System, ranking: Ranking) -> list[str]:
    """Says so if the total would put another patch first."""
    totals = ranking.total_without
    if not np.isfinite(totals).all() or totals.min() >= 0.99 * totals[ranking.order[0]]:
        return []
    return [f"By the loss in the total, {system.project.patches.ids[totals.argmin()]} would come first."]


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


RANK = Study(
    "rank",
    Question.MATTERS,
    "Patches and links",
    "Rank patches and links by how much the species depends on them.",
    rank,
    (
        Option("by", "Rank by", "choice", "auto", "What a patch's removal is measured by.", AIMS),
        *risk_options(("by", ("risk",)), "Random runs without each patch."),
        SEED,
    ),
    cheap=lambda system: is_small(system) or (system.autonomous and system.size <= 300),
)
