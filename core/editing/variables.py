"""The values that a study can vary, under the names that `addresses` takes, and what to call each."""

from collections.abc import Iterable
from contextlib import suppress

from skerry.core.editing.addresses import number_at, slot_named, timeline_values
from skerry.core.editing.slots import Slot
from skerry.core.editing.words import lowered
from skerry.core.errors import InputError
from skerry.core.families import family_named
from skerry.core.formula.parse import names_used
from skerry.core.project.address import FACTOR, Address
from skerry.core.project.project import Project
from skerry.core.time.timeline.amounts import fields_of

FEW_PATCHES, FEW_LINKS = 12, 30
"""Up to so many, each has its own entries in a list of values."""


def main_variables(project: Project) -> list[str]:
    """The parameters, and each value of the whole landscape that is not zero and that no parameter governs."""
    names = list(project.parameters)
    for name, slot in _shared(project).items():
        values = set(slot.read(project))
        governed = all(isinstance(value, str) and names_used(value) & project.parameters.keys() for value in values)
        field = slot.field(project)
        idle = bool(field.fold) and values == {field.default}
        if field.may_change and values != {0.0} and not governed and not idle:
            names.append(name)
    return names


def variables(project: Project, patches: Iterable[int] = (), links: Iterable[int] = ()) -> dict[str, str]:
    """Labels by name. In a large landscape only the given rows of patches and links are listed singly."""
    family, ids = family_named(project.model), project.patches.ids
    names = [*project.parameters, *timeline_values(project), *_shared(project)]
    patch_rows = range(len(ids)) if len(ids) <= FEW_PATCHES else list(patches)[:FEW_PATCHES]
    link_rows = range(len(project.links)) if len(project.links) <= FEW_LINKS else list(links)[:FEW_LINKS]
    singles = [f"patches/{key}@{ids[row]}" for key in family.fields_of_patches(project) for row in patch_rows]
    if family.link_field:
        source, target = project.links.source, project.links.target
        singles += [f"links/rate@{ids[source[row]]}@{ids[target[row]]}" for row in link_rows]
    names += _usable(project, singles)
    return {name: caption(project, name) for name in names}


def caption(project: Project, name: str) -> str:
    """A value in the user's words. A name that means nothing in this project stays as it is."""
    if name.startswith(FACTOR):
        return f"Factor on {lowered(caption(project, name.removeprefix(FACTOR)))}"
    if "/" not in name or name.startswith("parameters/"):
        return name.removeprefix("parameters/")
    if name.startswith(("timeline/", "catastrophes/")):
        return timeline_values(project).get(name, name)
    try:
        slot = slot_named(project, name)
    except InputError:
        return name
    label, place = slot.field(project).label, name.partition("@")[2]
    if slot.kind == "class":
        return f"{label} of {slot.class_name}"
    if slot.kind == "patch":
        return f"{label} of {place or 'all patches'}"
    if slot.kind == "link" and place and len(slot.rows) == 1:
        return f"{label} {project.link_name(slot.rows[0])}"
    if slot.kind == "link":
        return f"{label} from {place}" if place else f"{label} on all links"
    return label


def usual_range(project: Project, name: str) -> tuple[float, float]:
    """A parameter's slider, or else from 0 to twice the value, within what it may be."""
    if name in project.sliders:
        span = project.sliders[name]
        return span.low, span.high
    low, high = sorted((0.0, float(f"{2 * (number_at(project, name) or 0.5):.3g}")))
    if name.startswith(("timeline/", "catastrophes/")):
        address = Address.of(name)
        part = next(part for part in getattr(project, address.section) if part.name == address.owner)
        field = fields_of(part).get(address.key)
        return low, min(high, field.high) if field else high
    if not name.startswith(FACTOR):
        with suppress(InputError):  # a parameter has no field
            field = slot_named(project, name).field(project)
            return max(low, field.low), min(high, field.high)
    return low, high


def _shared(project: Project) -> dict[str, Slot]:
    family = family_named(project.model)
    names = [f"settings/{field.name}" for field in family.settings if field.numeric]
    names += ["kernel/mean_distance"] if project.kernel else []
    names += [f"classes/{owner}/{key}" for owner, key in family.class_keys_in_use(project)]
    names += [f"patches/{key}" for key in family.fields_of_patches(project)]
    names += ["links/rate"] if family.link_field else []
    return {name: slot_named(project, name.removeprefix(FACTOR)) for name in _usable(project, names)}


def _usable(project: Project, names: list[str]) -> list[str]:
    """Each as it is if it stands for one number, and else as a factor, which keeps differences and formulas."""
    usable = []
    for name in names:
        slot = slot_named(project, name)
        values = set(slot.read(project))
        if values and None not in values and not slot.field(project).whole:
            usable.append(FACTOR + name if number_at(project, name) is None else name)
    return usable
