"""From the rows of patches that do not exist yet to a project's candidates."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import listed, quoted
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.proposing.links import LinkPlan
from skerry.core.io.importing.proposing.plan import ImportPlan
from skerry.core.project.candidates import Candidate
from skerry.core.project.project import Project


def with_candidates(
    project: Project, plan: ImportPlan, rows: Array, patch_rows: Array, findings: ImportFindings
) -> tuple[Project, LinkPlan | None]:
    """Also the pairs that are left, since candidates keep their own distances.

    `rows` are those of the table. `patch_rows` has each named patch's row in the project, or -1.
    """
    table, measures = plan.patches, plan.measures
    if table is None or not len(rows):
        return project, plan.links
    added = []
    for row in rows.tolist():
        name, places = table.ids[row], table.places
        if name in project.patches.index:
            findings.notes.append(f"A row for {quoted(name)} was left out: it is marked as not yet existing, but does.")
            continue
        area = np.nan if table.areas is None else float(table.areas[row] * measures.area_factor)
        place = None
        if places:
            place = float(places.x[row] * measures.stretch), float(places.y[row] * measures.stretch)
        there, back = (_distances(project, plan, name, patch_rows, leaving=leaving) for leaving in (True, False))
        added.append(
            Candidate(
                id=name,
                area=None if np.isnan(area) else area,
                place=place,
                distances=back | there,
                distances_back={other: far for other, far in back.items() if there.get(other, far) != far},
            )
        )
    names = [each.id for each in added]
    if added:
        findings.notes.append(
            f"Not yet existing, so kept out of the model as candidates for the connectivity study: {listed(names)}."
        )
    project = replace(project, candidates=(*(each for each in project.candidates if each.id not in names), *added))
    links = plan.links
    if links is None or links.kind == "rate":
        return project, links
    is_candidate = np.isin(np.array(plan.names.ids, object), names)
    left = ~(is_candidate[links.source] | is_candidate[links.target])
    return project, replace(links, source=links.source[left], target=links.target[left], values=links.values[left])


def _distances(project: Project, plan: ImportPlan, name: str, patch_rows: Array, *, leaving: bool) -> dict[str, float]:
    links = plan.links
    if links is None or links.kind == "rate" or name not in plan.names.ids:
        return {}
    own, other = (links.source, links.target) if leaving else (links.target, links.source)
    chosen = (own == list(plan.names.ids).index(name)) & (patch_rows[other] >= 0)
    distances = (links.values[chosen] * plan.measures.distance_factor).tolist()
    return {project.patches.ids[row]: far for row, far in zip(patch_rows[other[chosen]], distances, strict=True)}
