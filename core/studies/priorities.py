"""Which patches and links matter most?"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.forecast import run_setup
from skerry.core.analysis.link_priorities import LINKS_SOLVED, link_losses, rank_links
from skerry.core.analysis.loss_curves import loss_curves
from skerry.core.analysis.measures import Measure, default_measure, threshold_measure
from skerry.core.analysis.priorities import Ranking, rank_patches
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.arrays import Array
from skerry.core.errors import InputError, NumericalError, counted, listed
from skerry.core.figures.colors import BLUE, GREEN, GREY, RED
from skerry.core.figures.figure import Figure, Layer, Line
from skerry.core.figures.landscape import PatchValues, map_figure
from skerry.core.figures.ranking import with_links_marked
from skerry.core.studies.measures import (
    AIMS,
    BY_RUNS,
    Aim,
    aims_at_survival,
    label_of,
    long_run_notes,
    measure_for,
    measure_notes,
    measure_warnings,
    phrase_of,
)
from skerry.core.studies.study import REPLICATES, SEED, UNCERTAIN, UNTIL, Option, Question, Result, Study, is_small
from skerry.core.studies.survival_ranking import CheckedRanking, checked_ranking, survival_result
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


def rank(
    system: System,
    by: Aim,
    leaders: int | None,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    if by not in BY_RUNS or (by == "auto" and not aims_at_survival(system)):
        return _in_the_long_run(system, by, seed)
    paired = PairedRuns(system, run_setup(system, until, None, seed, uncertain))
    found = checked_ranking(paired, replicates, leaders, by_risk=by == "risk")
    result = survival_result(found)
    return replace(result, more_data=partial(_with_long_run_keys, result.data, found, by_risk=by == "risk"))


def _with_long_run_keys(data: dict[str, Any], found: CheckedRanking, *, by_risk: bool) -> dict[str, Any]:
    """The JSON also describes the long run without chance, which takes time and is shown nowhere else.

    Under `by_risk`, `loss` and `error` are about the risk. Where the long run cannot be solved its keys are empty.
    """
    system, unknown = found.paired.system, np.full(len(found.importance), np.nan)
    try:
        measure = threshold_measure(system) if by_risk else default_measure(system)
        ranking = rank_patches(system, measure)
        columns, long_run = _patch_keys(ranking), _landscape_keys(system, measure, _links(system, measure))
    except (InputError, NumericalError) as error:
        columns = dict.fromkeys(HEADINGS, unknown) | {"estimated": np.zeros(len(unknown), bool)}
        long_run = {"threshold": {"value": None, "critical": None}, "measure": None, "long_run_failure": str(error)}
    if by_risk:
        rises = found.ranking.risk_rise
        columns |= {"loss": rises, "error": found.ranking.error}
        if not MatrixThreshold.of(system) and np.nansum(np.abs(rises)):
            columns["contribution"] = rises / np.nansum(np.abs(rises))
        long_run["measure"] = "risk"
    index = system.project.patches.index
    patches = {
        name: own | {key: column[index[name]] for key, column in columns.items()}
        for name, own in data["patches"].items()
    }
    return data | long_run | {"patches": patches}


def _patch_keys(ranking: Ranking) -> dict[str, Array]:
    """By their keys in the JSON. A measure of the long run has no sampling error."""
    unknown = np.full(len(ranking.loss), np.nan)
    return {key: getattr(ranking, key, unknown) for key in HEADINGS} | {"estimated": ranking.estimated}


def _landscape_keys(system: System, measure: Measure, links: dict[str, Array]) -> dict[str, Any]:
    data: dict[str, Any] = {
        "threshold": {"value": system.threshold.value, "critical": system.threshold.critical},
        "measure": measure.kind,
    }
    if links:
        ids, values = system.project.patches.ids, _link_values(links)
        data["links"] = [
            {"from": ids[source], "to": ids[target]} | {key: column[at] for key, column in values.items()}
            for at, (source, target) in enumerate(zip(links["source"], links["target"], strict=True))
        ]
    return data


def _link_values(links: dict[str, Array]) -> dict[str, Array]:
    return {key: column for key, column in links.items() if key not in ("source", "target")}


def _in_the_long_run(system: System, by: Aim, seed: int) -> Result:
    measure = measure_for(system, by)
    with jobs.part(0, 0.5, guessed=True):
        ranking, ids = rank_patches(system, measure), system.project.patches.ids
    order, names = ranking.order, [ids[row] for row in ranking.order]
    values = _patch_keys(ranking)
    columns = _columns(measure, {key: values[key][order] for key in HEADINGS})
    if ranking.estimated.any():
        columns["Loss is"] = np.where(ranking.estimated[order], "estimated", "exact").astype(object)
    critical = {HEADINGS["without"]: system.threshold.critical}
    tables = [
        Table("Patches", {"Rank": np.arange(1, len(ids) + 1), "Patch": names, **columns}, names, critical=critical)
    ]
    values["importance"] = ranking.importance
    patches = {ids[row]: {key: column[row] for key, column in values.items()} for row in order}
    pool = system.layout.pool
    fate = f"{pool} that would settle there stay in the pool" if pool else "migrants to it are lost"
    notes = [
        f"Ranked by the loss in {phrase_of(system, measure)} when the patch is removed; {fate}.",
        *long_run_notes(system, by),
        *measure_notes(system, measure, by),
        *ranking.notes,
    ]
    shading = PatchValues(f"Loss in the {measure.kind}", ranking.loss)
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
        ends = np.column_stack([links["source"], links["target"]])
        if ranked:
            figures = [with_links_marked(figures[0], system.project, ends)]
        pairs = [(ids[source], ids[target]) for source, target in ends.tolist()]
        title = "Links" if ranked else "Links, by the threshold value"
        headings = _columns(measure if ranked else Measure("threshold"), _link_values(links))
        sources, targets = map(list, zip(*pairs, strict=True))
        tables.append(Table(title, {"From": sources, "To": targets, **headings}, links=pairs))
    data = {"patches": patches, **_landscape_keys(system, measure, links), "ranked_by": measure.kind, "seed": seed}
    if len(ids) > 1:
        with jobs.part(0.65, 1):
            figures.append(_losing_patches(system, ranking, seed))
    return Result(headline, data, figures, tables, notes, shading, tables_first=True, warnings=warnings)


def _columns(measure: Measure, values: dict[str, Array]) -> dict[str, Array]:
    """By heading. Those about growth when rare would mislead beside another measure, and are left to the JSON."""
    return {
        HEADINGS[key]: column
        for key, column in values.items()
        if np.isfinite(column).any() and (measure.kind == "threshold" or key not in WHEN_RARE)
    }


def _headline(system: System, ranking: Ranking) -> str:
    ids, phrase, order = system.project.patches.ids, phrase_of(system, ranking.measure), ranking.order
    if ranking.measure.kind == "total" and not system.largest.any():
        return f"Nothing lasts, so {phrase} cannot rank the patches"
    if len(ids) > 1 and ranking.all_tied:
        return f"All patches matter equally for {phrase}"
    return f"Most important for {phrase}: {listed([ids[row] for row in order[:5]])}"


def _links(system: System, measure: Measure) -> dict[str, Array]:
    """In the order of their loss in the measure, if they are few enough; else by the threshold value."""
    links = rank_links(system) if MatrixThreshold.of(system) else {}
    if not links or not len(links["source"]):
        return {}
    if measure.kind == "threshold" or len(links["source"]) > LINKS_SOLVED:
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
        Option(
            "leaders",
            "Lose together",
            "integer",
            None,
            "How many of the first patches the check takes away. Empty: a number that suits.",
            when=("by", BY_RUNS),
        ),
        replace(UNTIL, when=("by", BY_RUNS)),
        replace(REPLICATES, help="Random runs without each patch. Empty: a number that suits.", when=("by", BY_RUNS)),
        SEED,
        UNCERTAIN,
    ),
    reads=("uncertainty",),
    cheap=lambda system: is_small(system) or (system.autonomous and system.size <= 300),
)
