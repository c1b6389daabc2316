"""Edits that record where values came from, and that settle doubts."""

from skerry.core.editing.slots import Slot
from skerry.core.project.columns import Source
from skerry.core.project.origins import mark_parameter
from skerry.core.project.project import Project

__all__ = ["mark_parameter", "record"]


def record(project: Project, slot: Slot, value: float, source: Source) -> Project:
    """Write a value with its source. A slot that is tied to a parameter passes both on to it."""
    tied, project = slot.read(project)[0], slot.assign(project, value)
    return mark_parameter(project, tied, source) if tied in project.parameters else slot.mark(project, source)
