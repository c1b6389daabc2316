"""Edits that record where values came from, and that settle doubts."""

from dataclasses import replace

from skerry.core.editing.doubts import placeholders, single_slots, source_of
from skerry.core.editing.slots import Slot, bracketed
from skerry.core.project.columns import Source, Value
from skerry.core.project.origins import mark_parameter
from skerry.core.project.parts import METRES, Doubt, Event
from skerry.core.project.project import Project


def record(project: Project, slot: Slot, value: float, source: Source) -> Project:
    """Write a value with its source. A slot that is tied to a parameter passes both on to it."""
    tied, project = slot.read(project)[0], slot.assign(project, value)
    return mark_parameter(project, tied, source) if tied in project.parameters else slot.mark(project, source)


def replace_placeholder(project: Project, key: tuple[str, ...], value: Value | None) -> Project:
    """Put the user's value in the place of a placeholder. With None, the present value becomes their choice."""
    found = next((each for each in placeholders(project) if each.key == key), None)
    if found is None:
        return project
    if found.slot:
        return found.slot.mark(project, "typed") if value is None else found.slot.write(project, value)
    if value is not None:
        project = project.with_parameters({found.parameter: value})
    return mark_parameter(project, found.parameter, "typed")


def confirm(project: Project, doubt: Doubt, unit: str = "") -> Project:
    """Settle a doubt. One about a unit takes the right unit: the file's numbers stay, and now mean that."""
    project = replace(project, doubts=tuple(each for each in project.doubts if each != doubt))
    if doubt.about == "area-unit" and unit:
        return replace(project, units=project.units.model_copy(update={"area": unit}))
    if doubt.about == "length-unit" and unit and unit != project.units.length:
        return _in_length_unit(project, unit)
    return project


def _in_length_unit(project: Project, unit: str) -> Project:
    """A length that the user gave is a real one, and stays so. One taken from the map, or fitted to it, follows it."""
    old = project.units.length
    project = replace(project, units=project.units.model_copy(update={"length": unit}))
    if old not in METRES:
        return project
    factor, done = METRES[old] / METRES[unit], set[str]()
    for slot in single_slots(project):
        if slot.field(project).unit not in ("{length}", "{distance}"):
            continue
        tied = slot.read(project)[0]
        is_parameter = tied in project.parameters
        address = (
            f"parameters/{tied}" if is_parameter else f"{'kernel' if slot.kind == 'kernel' else 'settings'}/{slot.key}"
        )
        if address in done:
            continue
        done.add(address)
        project = replace(project, timeline=tuple(_trend_scaled(event, address, factor) for event in project.timeline))
        if source_of(project, slot) in ("typed", "imported"):
            length = _scaled(project.parameters[tied] if is_parameter else tied, factor)
            project = project.with_parameters({tied: length}) if is_parameter else slot.write(project, length)
    return project


def _scaled(value: Value, factor: float) -> Value:
    return f"{bracketed(value)} * {factor!r}" if isinstance(value, str) else float(f"{value * factor:.12g}")


def _trend_scaled(event: Event, address: str, factor: float) -> Event:
    if event.value != address or event.by == "share":
        return event
    amount = None if event.amount is None else _scaled(event.amount, factor)
    points = tuple((time, _scaled(value, factor)) for time, value in event.points)
    return event.model_copy(update={"amount": amount} if amount is not None else {"points": points})
