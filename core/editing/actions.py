"""Carrying out a manager's candidate actions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from skerry.core.editing.links import default_rate, set_links
from skerry.core.editing.slots import Slot, bracketed, written
from skerry.core.editing.timeline import put_event
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import family_named, system_of
from skerry.core.formula.parse import rename
from skerry.core.project.columns import Column, Value
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import Action
from skerry.core.project.project import Project

PRESENT = "now"
"""In an action's formula, the value that the field has before it: `2 * now` doubles a patch."""


def apply_actions(project: Project, actions: Iterable[Action]) -> Project:
    for action in sorted(actions, key=lambda action: action.kind != "add-patch"):
        try:
            project = _apply(project, action)
        except InputError as error:
            raise InputError(f"action {quoted(action.name)}: {error}") from None
    return project


def _apply(project: Project, action: Action) -> Project:
    if bool(action.events) != (action.kind == "events"):
        raise InputError('an action has events if, and only if, its kind is "events"')
    if action.events:
        if action.patch or action.to or action.values:
            raise InputError("its events name their own patches and values")
        return reduce(put_event, action.events, project)
    if action.kind == "add-patch":
        if action.patch in project.patches.index:
            raise InputError(f"there is already a patch {quoted(action.patch)}")
        added = Patches((action.patch,), np.array([action.x]), np.array([action.y]))
        project = replace(project, patches=project.patches.join(added))
    row, fields = project.patches.row(action.patch), family_named(project.model).fields_of_patches(project)
    for key, value in action.values.items():
        if key in fields:
            slot = Slot("patch", key, (row,))
            present = bracketed(slot.read(project)[0] or 0.0)
            project = slot.write(project, rename(value, PRESENT, present) if isinstance(value, str) else value)
        elif key != "rate":
            raise InputError(f"patches have no field {quoted(key)}{suggestion(key, fields)}")
    if action.kind == "corridor" or (action.kind == "add-patch" and action.to):
        other, rate = project.patches.row(action.to), action.values.get("rate", default_rate(project))
        project = set_links(project, [row, other], [other, row], Column.of([rate]))
    return project


def action_for_each(project: Project, rows: Sequence[int], key: str, value: Value, cost: float = 1.0) -> list[Action]:
    """The same change offered for each of several patches."""
    names = [project.patches.ids[row] for row in rows]
    return [
        Action(name=f"{name}: {key} = {written(value)}", cost=cost, patch=name, values={key: value}) for name in names
    ]


def check_actions(project: Project, actions: Sequence[Action]) -> None:
    """Raise for an action that is wrong in itself, which a search would otherwise just pass over."""
    new_patches = {action.patch: action for action in actions if action.kind == "add-patch"}
    for action in actions:
        named = {action.patch, action.to, *(name for event in action.events for name in (*event.patches, event.to))}
        needed = [new_patches[name] for name in named if new_patches.get(name, action) is not action]
        changed = apply_actions(project, [*needed, action])
        try:
            system_of(changed)
        except InputError as error:
            raise InputError(f"action {quoted(action.name)}: {error}") from None
