"""Edits that record where values came from, and that settle doubts."""

from dataclasses import replace

from skerry.core.editing.doubts import placeholders, source_of
from skerry.core.editing.slots import Slot, bracketed
from skerry.core.project.columns import Source, Value
from skerry.core.project.origins import mark_parameter
from skerry.core.project.parts import METRES, Doubt
from skerry.core.project.project import Project

__all__ = ["confirm", "mark_parameter", "record", "replace_placeholder"]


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
    """A dispersal distance that the user gave is a real length, and stays so. One taken from the map follows it."""
    old, slot = project.units.length, Slot("kernel", "mean_distance")
    project = replace(project, units=project.units.model_copy(update={"length": unit}))
    if project.kernel is None or old not in METRES or source_of(project, slot) in ("placeholder", "fitted"):
        return project
    tied = slot.read(project)[0]
    distance = project.parameters.get(tied, tied)
    factor = METRES[old] / METRES[unit]
    if isinstance(distance, str):
        return slot.write(project, f"{bracketed(tied)} * {factor!r}")
    return record(project, slot, float(f"{distance * factor:.12g}"), "typed")
