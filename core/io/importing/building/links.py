"""From the planned pairs to a project's links, or its table of distances."""

from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.links import set_links
from skerry.core.errors import InputError, counted, listed, quoted
from skerry.core.families import family_named
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.proposing.links import LinkPlan
from skerry.core.project.columns import Column
from skerry.core.project.landscape import Links
from skerry.core.project.project import Project


def without_skipped(plan: LinkPlan, patch_rows: Array, findings: ImportFindings) -> LinkPlan:
    """The pairs as rows of the project. `patch_rows` has -1 for a patch that was left out."""
    source, target = patch_rows[plan.source], patch_rows[plan.target]
    kept = (source >= 0) & (target >= 0)
    if not kept.all():
        findings.notes.append(f"{counted(int((~kept).sum()), 'link')} of skipped patches went with them.")
    return replace(plan, source=source[kept], target=target[kept], values=plan.values[kept])


def with_distances(project: Project, plan: LinkPlan, factor: float, findings: ImportFindings) -> Project:
    apart = plan.source != plan.target
    distances = Column.of(plan.values[apart] * factor).marked("imported")
    alone = np.setdiff1d(np.arange(len(project.patches)), [plan.source[apart], plan.target[apart]])
    if len(alone):
        names = listed(quoted(project.patches.ids[row]) for row in alone)
        findings.notes.append(f"{plan.name} gives no distance for {names}, so nothing disperses there.")
    return replace(project, distances=Links(plan.source[apart], plan.target[apart], {"distance": distances}))


def with_rates(project: Project, plan: LinkPlan, findings: ImportFindings, *, merging: bool) -> Project:
    family, own = family_named(project.model), plan.source == plan.target
    if family.link_field is None:
        raise InputError(f"the {project.model} model has no links")
    if not own.all():
        given = Column.of(plan.values[~own]).marked("imported")
        rates = given.filled(family.link_field.default).marked("placeholder", given.unset)
        project = set_links(project, plan.source[~own], plan.target[~own], rates)
    if not (plan.values[own] > 0).any():
        return project
    loops, key = counted(int(own.sum()), "link"), family.diagonal_field
    if not key:
        findings.notes.append(f"Dropped {loops} from a patch to itself, which this model has no place for.")
        return project
    start = project.patches.column(key)
    if not merging and key not in project.patches.columns:
        start = Column.full(len(project.patches), 0.0).marked("imported")
    findings.notes.append(f"{loops} from a patch to itself became its {key}; a patch without one has 0.")
    diagonal = start.put(plan.source[own], Column.of(plan.values[own]).marked("imported"))
    return replace(project, patches=project.patches.with_column(key, diagonal))
