"""Edits of the timeline and of the catastrophes."""

from dataclasses import replace

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import slot_at
from skerry.core.families import family_named
from skerry.core.project.address import Address
from skerry.core.project.parts import Action, Catastrophe, Event
from skerry.core.project.project import Project
from skerry.core.project.references import Happening


def put_event(project: Project, event: Event, index: int | None = None) -> Project:
    """In place of the event at `index`, or else at the end. A name that is missing or taken is made up."""
    return replace(project, timeline=_put(project.timeline, event, index, event.kind.capitalize()))


def put_catastrophe(project: Project, catastrophe: Catastrophe, index: int | None = None) -> Project:
    return replace(project, catastrophes=_put(project.catastrophes, catastrophe, index, "Catastrophe"))


def _put(parts: tuple[Happening, ...], part: Happening, index: int | None, usual: str) -> tuple[Happening, ...]:
    name: str = fresh_name(part.name.strip() or usual, [each.name for row, each in enumerate(parts) if row != index])
    placed: list[Happening] = list(parts)
    if index is None:
        placed.append(part.model_copy(update={"name": name}))
    else:
        placed[index] = part.model_copy(update={"name": name})
    return tuple(placed)


def remove_event(project: Project, index: int) -> Project:
    return replace(project, timeline=project.timeline[:index] + project.timeline[index + 1 :])


def remove_catastrophe(project: Project, index: int) -> Project:
    return replace(project, catastrophes=project.catastrophes[:index] + project.catastrophes[index + 1 :])


def as_action(project: Project, index: int, cost: float = 1.0) -> Project:
    """Take an event off the timeline, and offer it to the plan instead."""
    event = project.timeline[index]
    name = fresh_name(event.name, [action.name for action in project.actions])
    action = Action(name=name, cost=cost, kind="events", events=(event,))
    return replace(remove_event(project, index), actions=(*project.actions, action))


def changeable(project: Project) -> dict[str, str]:
    """The addresses that a trend or a catastrophe may change, with their labels."""
    family = family_named(project.model)
    addresses = [Address("patches", key) for key in family.fields_of_patches(project)]
    addresses += [Address("settings", field.name) for field in family.settings if field.numeric]
    if project.kernel:
        addresses.append(Address("kernel", "mean_distance"))
    if family.link_field and len(project.links):
        addresses.append(Address("links", "rate"))
    addresses += [Address("classes", key, name) for name, key in family.class_keys_in_use(project)]
    labels = {}
    for address in addresses:
        slot = slot_at(project, str(address))
        field = slot.field(project)
        if field.name not in ("initial", "period") and not field.whole and None not in slot.read(project):
            labels[str(address)] = f"{address.owner}: {field.label}" if address.owner else field.label
    return labels | {str(Address("parameters", name)): f"Parameter {name}" for name in project.parameters}
