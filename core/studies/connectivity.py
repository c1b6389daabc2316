"""How connected is the habitat, by the indices PC and IIC, and does the population model agree on what matters?"""

from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.agreement import Leads, agreement, ranks_of
from skerry.core.analysis.connectivity import Habitat, candidate_distances, habitat_of, habitat_warnings
from skerry.core.analysis.forecast import run_setup
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, NumericalError, TooLargeError, counted, listed, quoted
from skerry.core.figures.colors import RED
from skerry.core.figures.connectivity import lead_categories, parts_figure, ranks_figure
from skerry.core.figures.figure import Figure, Line, joined
from skerry.core.figures.landscape import PatchValues, map_figure
from skerry.core.numerics.connectivity import Importance, Index, Network, Parts, gains, importance
from skerry.core.project.geometry import map_points
from skerry.core.studies import connectivity_tables as tables
from skerry.core.studies.connectivity_remarks import NEGLIGIBLE, index_notes, network_warnings
from skerry.core.studies.connectivity_tables import LinkLosses, Nodes
from skerry.core.studies.measures import (
    LONG_RUN_AIMS,
    SURVIVAL,
    opening_aim,
    run_options,
)
from skerry.core.studies.model_ranking import ModelRanking, by_long_run, by_survival
from skerry.core.studies.study import Option, Question, Result, Study, is_small
from skerry.core.system.system import System
from skerry.core.tables import Table, brief

Beside: TypeAlias = Literal["auto", "survival", "threshold", "total", "none"]
Shade: TypeAlias = Literal["agreement", "dpc", "connector", "diic"]
SHADES = {"agreement": "Where they disagree", "dpc": "dPC (%)", "connector": "dPC connector (%)", "diic": "dIIC (%)"}
LINKS_DRAWN = 10


def connectivity(
    system: System,
    link_within: float | None,
    mean_dispersal: float | None,
    landscape_area: float | None,
    by: Beside,
    shade: Shade,
    until: float,
    replicates: int | None,
    seed: int,
    uncertain: bool | None,
) -> Result:
    habitat, ids = habitat_of(system, mean_dispersal), system.project.patches.ids
    if link_within is None:
        link_within = habitat.decay.scale if habitat.decay else 0.0
    _check(habitat, link_within, landscape_area)
    networks: dict[Index, Network] = {"pc": habitat.network("pc"), "iic": habitat.network("iic", link_within)}
    found: dict[Index, Importance] = {}
    with jobs.part(0, 0.6, guessed=True):
        found["pc"] = importance(networks["pc"], habitat.areas)
    with jobs.part(0.6, 0.8, guessed=True):
        found["iic"] = importance(networks["iic"], habitat.areas)
    patches = Nodes(ids, habitat.areas, {index: each.nodes for index, each in found.items()})
    linked = np.isfinite(networks["pc"].weights) | np.isfinite(networks["iic"].weights)
    links = tables.link_losses(linked, found["pc"].links, found["iic"].links)
    candidates, warnings = _candidates(system, habitat, link_within, networks, found)

    data = _overall(found, landscape_area) | {"link_within": link_within if habitat.decay else None}
    data["patches"], data["candidates"] = patches.data(), candidates.data() if candidates else {}
    data["links"] = [
        {"from": one, "to": other, "dpc": dpc, "diic": diic}
        for (one, other), dpc, diic in zip(links.ends(ids), links.dpc.tolist(), links.diic.tolist(), strict=True)
    ]
    order, pc = patches.order, found["pc"].nodes
    names, ranks = [ids[row] for row in order], ranks_of(pc.whole)[0]
    shadings = {"dpc": pc.whole, "connector": pc.connector, "diic": found["iic"].nodes.whole}
    shown = "dpc" if shade == "agreement" else shade
    shading = PatchValues(SHADES[shown], shadings[shown])
    figures = [_map(system, shading, links), parts_figure(names, pc.intra[order], pc.flux[order], pc.connector[order])]
    views = [
        tables.patch_table(patches, ranks, {}),
        tables.link_table(links, ids),
        *([tables.candidate_table(candidates)] if candidates else []),
        _overall_table(system, habitat, data),
        tables.conefor_nodes(patches, candidates),
        tables.conefor_links(links, ids),
    ]
    unit, share = _area_unit(system, habitat), 100 * found["pc"].equivalent_area / habitat.areas.sum()
    headline = f"Equivalent connected area: {brief(data['ec_pc'])} {unit}, {brief(share, 100)}% of the habitat"
    if len(ids) > 1:
        headline += f". {_first(names, ranks[order])}"
    notes = index_notes(system, habitat, link_within, links, landscape_area)
    warnings += habitat_warnings(habitat) + network_warnings(system, habitat, link_within, networks, pc)
    result = Result(headline, data, figures, views, notes, shading, tables_first=True, warnings=warnings)
    if by == "none" or len(ids) < 2:
        return result
    jobs.progress(0.8, lambda: result)
    try:
        with jobs.part(0.8, 1, guessed=True):
            if by == "survival":
                ranking = by_survival(PairedRuns(system, run_setup(system, until, None, seed, uncertain)), replicates)
            else:
                ranking = by_long_run(system, by)
    except (InputError, NumericalError, TooLargeError) as error:
        return replace(result, warnings=[*warnings, f"The model's own ranking is missing: {error}."])
    return _beside(system, result, patches, ranking, shade)


def _first(names: list[str], ranks: Array) -> str:
    """Both come in order. A tie is never broken by the order of the rows."""
    if ranks[-1] == 1:
        return "All patches matter equally for PC"
    return f"Most important for PC: {listed(names[: int((ranks <= 3).sum())], 3)}"


def _check(habitat: Habitat, link_within: float, landscape_area: float | None) -> None:
    if not 0 <= link_within < np.inf:
        raise InputError(f"the distance within which patches are linked is {link_within:g}, and must be 0 or more")
    if landscape_area is not None and not habitat.areas.sum() * (1 - 1e-9) <= landscape_area < 1e150:
        raise InputError(
            f"the landscape's area is {landscape_area:g}, and must be finite and at least that of its patches, "
            f"{habitat.areas.sum():g}"
        )


def _area_unit(system: System, habitat: Habitat) -> str:
    return system.project.units.area if habitat.has_areas else "patches"


def _candidates(
    system: System, habitat: Habitat, link_within: float, networks: dict[Index, Network], found: dict[Index, Importance]
) -> tuple[Nodes | None, list[str]]:
    """Their gains, and warnings."""
    offered = system.project.candidates
    usable = [each for each in offered if habitat.decay and (each.area is not None or not habitat.has_areas)]
    warnings = []
    if len(usable) < len(offered):
        names = listed(quoted(each.id) for each in offered if each not in usable)
        warnings.append(f"No gain was found for {names}: a candidate needs an area, and the project a kernel.")
    if not usable:
        return None, warnings
    ids = tuple(each.id for each in usable)
    areas = np.array([each.area if habitat.has_areas else 1.0 for each in usable], float)
    distances = np.array([candidate_distances(system, each) for each in usable])
    alone = rows_where(np.isinf(distances).all(axis=(1, 2)))
    if alone:
        names = listed(quoted(ids[row]) for row in alone)
        warnings.append(f"No distance from a patch is known for {names}, so only a candidate's own area counts there.")
    parts: dict[Index, Parts] = {}
    for index, network in networks.items():
        weights = habitat.weights(index, distances, link_within)
        straight = network.straight and all(each.place for each in usable)
        parts[index] = gains(
            replace(network, straight=straight), habitat.areas, found[index], areas, weights[:, 0], weights[:, 1]
        )
    return Nodes(ids, areas, parts), warnings


def _overall(found: dict[Index, Importance], landscape_area: float | None) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for index, each in found.items():
        intra = float(each.nodes.intra.sum())
        step = 100 - intra - each.direct
        data[index] = (each.equivalent_area / landscape_area) ** 2 if landscape_area else None
        data[f"ec_{index}"], data[f"{index}_num"] = each.equivalent_area, each.numerator
        data[f"{index}_shares"] = {"intra": intra, "direct": each.direct, "step": step if step > NEGLIGIBLE else 0.0}
    return data


def _overall_table(system: System, habitat: Habitat, data: dict[str, Any]) -> Table:
    measures = [f"Equivalent area ({_area_unit(system, habitat)})", "Numerator", "Index"]
    columns = {"Measure": [*measures, "Within patches (%)", "By direct links (%)", "By stepping stones (%)"]}
    for index in ("pc", "iic"):
        shares = data[f"{index}_shares"].values()
        columns[index.upper()] = [data[f"ec_{index}"], data[f"{index}_num"], data[index], *shares]
    return Table("Whole landscape", columns)


def _map(system: System, shading: PatchValues, links: LinkLosses) -> Figure:
    figure = map_figure(system, shading)
    ends = np.column_stack([links.first, links.second])[links.dpc > NEGLIGIBLE][:LINKS_DRAWN]
    if not len(ends):
        return figure
    label = f"Top {counted(len(ends), 'link')} by dPC"
    line = Line(*joined(map_points(system.project)[ends]), label, RED, 2.5, opacity=0.7)
    return replace(figure, layers=[*figure.layers, line])


def _beside(system: System, result: Result, patches: Nodes, ranking: ModelRanking, shade: Shade) -> Result:
    """The result with the model's own ranking in its first table, in two figures and on the map."""
    compared = agreement(patches.parts["pc"].whole, ranking.loss, ranking.tie_break)
    ids, top, leads, phrase = patches.ids, compared.top, compared.leads, ranking.phrase
    if not np.nan_to_num(ranking.loss).any():
        reason = f"No single patch's removal changes {phrase}, so the model gives no ranking to compare."
        return replace(result, warnings=[*result.warnings, reason])
    agreed = PatchValues("Among the first", leads, categories=lead_categories(top))
    columns = {
        "Rank in the model": compared.by_dynamics,
        "Among the first": np.where(leads > 0, agreed.cells, ""),
        ranking.heading: ranking.loss,
    }
    table = tables.patch_table(patches, compared.by_structure, columns)
    figures = [
        ranks_figure(ids, compared.by_structure, compared.by_dynamics, leads, top, phrase),
        replace(map_figure(system, agreed), title=SHADES["agreement"]),
    ]
    data = result.data | {"measure": ranking.measure, "rank_correlation": compared.correlation}
    data["patches"] = {
        ids[row]: result.data["patches"][ids[row]]
        | {"rank": compared.by_structure[row], "model_rank": compared.by_dynamics[row], "model_loss": ranking.loss[row]}
        for row in patches.order
    }
    missed = [ids[row] for row in np.argsort(compared.by_dynamics, kind="stable") if leads[row] == Leads.DYNAMICS]
    headline = result.headline + (f". Among the top {top} in the model only: {listed(missed, 3)}" if missed else "")
    notes = [f"The model ranks patches by the harm to {phrase} when each is removed."]
    if np.isfinite(compared.correlation):
        notes[0] += f" The rank correlation with dPC is {compared.correlation:.2f}."
    if ranking.measure == "threshold":
        notes.append(
            "The threshold value belongs to the best cluster, while PC sums over all. So a large patch far from "
            "that cluster ranks high by dPC only. Compare with the total too."
        )
    notes += ranking.notes
    return replace(
        result,
        headline=headline,
        data=data,
        tables=[table, *result.tables[1:]],
        figures=[*figures, *result.figures],
        notes=[*result.notes, *notes],
        shading=agreed if shade == "agreement" else result.shading,
        warnings=result.warnings + ranking.warnings,
    )


CONNECTIVITY = Study(
    "connectivity", Question.MATTERS, "Connectivity",
    "Rank patches and links by the connectivity indices PC and IIC, beside the model's own ranking.", connectivity,
    (
        Option(
            "link_within", "IIC links within", "number", None,
            "IIC links patches up to this far apart, in the unit of the distances. Empty: the dispersal distance.",
        ),
        Option(
            "mean_dispersal", "Mean dispersal", "number", None,
            "Of an exponential kernel for the indices alone, in the unit of the distances. Empty: the project's.",
        ),
        Option(
            "landscape_area", "Landscape area", "number", None,
            "Habitat and all else, in the project's unit of area. Only PC and IIC themselves need it.",
        ),
        Option(
            "by", "Compare with", "choice", "auto", "What the model's own ranking measures.",
            LONG_RUN_AIMS | SURVIVAL | {"none": "Nothing"}, opening=opening_aim,
        ),
        Option("shade", "On the map", "choice", "agreement", "What the patches are coloured by.", SHADES),
        *run_options(("by", ("survival",)), "Random runs without each patch. Empty: a number that suits."),
    ),
    cheap=lambda system: system.project.kernel is not None and is_small(system),
)  # fmt: skip
