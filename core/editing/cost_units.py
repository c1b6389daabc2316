"""A dispersal distance in cost units: what it means on the ground, and whether the distances reach far enough."""

import re
from collections.abc import Iterable
from contextlib import suppress

from skerry.core.editing.addresses import with_values
from skerry.core.errors import InputError
from skerry.core.families import family_named
from skerry.core.numerics.kernels import Decay
from skerry.core.project.costs import CostScale
from skerry.core.project.dates import dates
from skerry.core.project.parts import Doubt
from skerry.core.project.project import Project
from skerry.core.system.values import Values
from skerry.core.tables import shown
from skerry.core.time.timeline.trends import project_at

MOST_MOMENTS = 100  # of a timeline, at which the kernel is looked at
NOTICEABLE = 1e-3  # the kernel's value at the limit of the search, above which results warn
_COST = re.compile(r"[-\s]*cost[-\s×·*]*", re.IGNORECASE)


def without_cost_word(text: str) -> tuple[str, bool]:
    """From "20 cost km" to "20 km", and whether the text said so."""
    plain, count = _COST.subn(" ", text)
    return plain.strip(), count > 0


def _scale(project: Project) -> CostScale | None:
    return project.least_cost.scale if project.least_cost else None


def as_cost(project: Project, length: float) -> float:
    """The cost distance that this length on the ground usually has in this landscape."""
    scale = _scale(project)
    if scale is None:
        raise InputError("a length cannot be converted to a cost, because no route between two patches is known")
    return float(f"{length * scale.usual:.4g}")


def conversion(project: Project) -> str:
    """A sentence on how cost compares with length, or nothing if that is not known."""
    scale, unit = _scale(project), project.distance_unit
    if scale is None:
        return ""
    return (
        f"Between neighbouring patches here, 1 {project.units.length} in a straight line is about "
        f"{shown(scale.usual, 3)} {unit} (the middle half: {shown(scale.low, 3)} to {shown(scale.high, 3)})."
    )


def on_the_ground(project: Project, cost: float) -> str:
    """Such as "about 1.2 km on the ground", or nothing if that is not known."""
    scale = _scale(project)
    return f"about {shown(cost / scale.usual, 3)} {project.units.length} on the ground" if scale else ""


def doubt_about_length(project: Project, distance: float) -> Doubt:
    """For a dispersal distance that was given as a plain length, and is now used as a cost."""
    number, unit, ground = shown(distance, 4), project.distance_unit, on_the_ground(project, distance)
    text = f"The dispersal distance was given as {number} {project.units.length}, and is used as {number} {unit}"
    if not ground:
        return Doubt(about="import", text=f"{text}, which is not a length on the ground.")
    advice = f"If you meant a length on the ground, use about {as_cost(project, distance):.10g} {unit}."
    return Doubt(about="import", text=f"{text}, which is {ground}. {advice}")


def decay_of(project: Project) -> Decay | None:
    return Values(project, family_named(project.model)).decay()


def _widest(project: Project, limit: float) -> Decay | None:
    """The kernel at the moment within the horizon when trends have made it reach farthest."""
    trends = tuple(event for event in project.timeline if event.kind == "trend")
    times = [*dates(trends, project.horizon), project.horizon] if trends else []
    moments = [project, *(project_at(project, family_named(project.model), t) for t in times[-MOST_MOMENTS:])]
    return max(filter(None, map(decay_of, moments)), key=lambda decay: float(decay(limit)), default=None)


def reach_warnings(project: Project, decay: Decay | None = None) -> list[str]:
    """For the project's own kernel, or for `decay` in its place."""
    limit = project.least_cost.limit if project.least_cost and project.cost_distances else None
    if limit is None:
        return []
    try:
        decay = decay or _widest(project, limit)
    except InputError:  # building the model reports that
        return []
    if decay is None or decay(limit * (1 + 1e-9)) <= NOTICEABLE:
        return []
    unit = project.distance_unit
    return [
        f"Least-cost distances were measured only up to {shown(limit, 4)} {unit}, but at a dispersal distance of "
        f"{shown(decay.scale, 4)} {unit} the kernel is still {float(decay(limit)):.2g} there. Farther pairs count as "
        "unlinked, which understates connection: measure the distances again with that dispersal distance."
    ]


def reach_warnings_over(project: Project, extremes: Iterable[tuple[str, float]]) -> list[str]:
    """For a study that takes values, given by name, as far as these."""
    if project.least_cost is None or reach_warnings(project):
        return []
    for name, value in extremes:
        with suppress(InputError):  # the end of a range may be a value that the model refuses
            warnings = reach_warnings(with_values(project, {name: value}))
            if warnings:
                return [f"Part of the range of {name} is in doubt. {text}" for text in warnings]
    return []


def cost_notes(project: Project) -> list[str]:
    """What a reader of any result must know about its distances."""
    if not (project.cost_distances and project.kernel):
        return []
    decay = decay_of(project)
    assert decay is not None
    ground = on_the_ground(project, decay.scale)
    return [
        f"Distances are least-cost distances, so the dispersal distance, {shown(decay.scale, 4)} "
        f"{project.distance_unit}, is cost × length{f' ({ground})' if ground else ''}."
    ]
