"""Carrying out a manager's candidate actions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from skerry.core.editing.action_words import action_title
from skerry.core.editing.changes import PRESENT, change_in
from skerry.core.editing.links import default_rate, set_links
from skerry.core.editing.slots import Slot, bracketed, written
from skerry.core.editing.timeline import put_event
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import family_named, system_of
from skerry.core.formula.parse import names_used, rename
from skerry.core.project.columns import Column, Value
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import Action
from skerry.core.project.project import Project


def apply_actions(project: Project, actions: Iterable[Action]) -> Project:
    for action in sorted(actions, key=lambda action: action.kind != "add-patch"):
        try:
            project = _apply(project, action)
        except InputError as error:
            raise InputError(f"action {quoted(action_title(action, project))}: {error}") from None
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
        project = emptied(replace(project, patches=project.patches.join(added)), len(project.patches))
    row, fields = project.patches.row(action.patch), family_named(project.model).fields_of_patches(project)
    for key, value in action.values.items():
        if key in fields:
            slot = Slot("patch", key, (row,))
            present = slot.read(project)[0]
            if present is None and isinstance(value, str) and PRESENT in names_used(value):
                raise InputError(f"{quoted(key)} is empty in {action.patch}, so it can only be set to a value")
            project = slot.write(project, _new_value(value, present or 0.0))
        elif key != "rate":
            raise InputError(f"patches have no field {quoted(key)}{suggestion(key, fields)}")
    if action.kind == "corridor" or (action.kind == "add-patch" and action.to):
        other, rate = project.patches.row(action.to), action.values.get("rate", default_rate(project))
        project = set_links(project, [row, other], [other, row], Column.of([rate]))
    return project


def emptied(project: Project, *rows: int) -> Project:
    """With nobody in these patches at the start, as befits new ones."""
    for key, field in family_named(project.model).fields_of_patches(project).items():
        if field.name == "initial" and (key == "initial" or field.default):
            project = Slot("patch", key, rows).write(project, 0.0)
    return project


def _new_value(value: Value, present: Value) -> Value:
    """A plain change of a number gives a number."""
    change = change_in(value)
    if change.way != "set" and isinstance(present, float):
        return change.applied_to(present)
    return rename(value, PRESENT, bracketed(present)) if isinstance(value, str) else value


def with_offers(project: Project, listed: Sequence[Action], offers: Sequence[Action]) -> tuple[Action, ...]:
    """The list with these too. An offer that is listed already takes its new cost, lest a plan buy it twice."""

    def deed(action: Action) -> str:
        return action.model_dump_json(exclude={"cost", "name"})

    actions, places = list(listed), {deed(action): at for at, action in enumerate(listed)}
    for offer in offers:
        at = places.get(deed(offer))
        if at is None:
            actions.append(offer)
        else:
            actions[at] = actions[at].model_copy(update={"cost": offer.cost})
    check_actions(project, actions, offers)
    return tuple(actions)


def action_for_each(project: Project, rows: Sequence[int], key: str, value: Value, cost: float = 1.0) -> list[Action]:
    """The same change offered for each of several patches."""
    names = [project.patches.ids[row] for row in rows]
    return [
        Action(name=f"{name}: {key} = {written(value)}", cost=cost, patch=name, values={key: value}) for name in names
    ]


def own_patch(action: Action) -> str:
    """The one patch to which an action is confined; empty if it reaches further."""
    if action.kind != "events":
        return action.patch if action.kind == "change" else ""
    patches = {name for event in action.events for name in event.patches}
    confined = all(
        event.kind in ("harvest", "release") or (event.kind == "trend" and event.value.startswith("patches/"))
        for event in action.events
    )
    return patches.pop() if confined and len(patches) == 1 and all(event.patches for event in action.events) else ""


def local_batches(project: Project, actions: Sequence[Action], among: Iterable[int]) -> list[list[int]]:
    """The positions of the actions that are confined to one of the project's patches, with no two in a batch on one."""
    batches, count = list[list[int]](), Counter[str]()
    for index in among:
        patch = own_patch(actions[index])
        if patch in project.patches.index:
            if count[patch] == len(batches):
                batches.append([])
            batches[count[patch]].append(index)
            count[patch] += 1
    return batches


def _suspects(project: Project, actions: Sequence[Action]) -> Iterator[Action]:
    """Those that are not shown to be valid by carrying out whole batches of them, which is quick."""
    batches = local_batches(project, actions, range(len(actions)))
    batched = {index for batch in batches for index in batch}
    yield from (action for index, action in enumerate(actions) if index not in batched)
    for batch in batches:
        yield from _suspects_among(project, [actions[index] for index in batch])


def _suspects_among(project: Project, batch: list[Action]) -> Iterator[Action]:
    """A batch that fails is halved, so that one wrong action among thousands is soon found."""
    if len(batch) == 1:
        yield batch[0]
        return
    try:
        system_of(apply_actions(project, batch))
    except InputError:
        yield from _suspects_among(project, batch[: len(batch) // 2])
        yield from _suspects_among(project, batch[len(batch) // 2 :])


def _adds(action: Action, patch: str) -> bool:
    return action.kind == "add-patch" and action.patch == patch


def check_actions(project: Project, actions: Sequence[Action], only: Sequence[Action] | None = None) -> None:
    """Raise for an action that is wrong in itself, which a search would otherwise just pass over."""
    new_patches = {action.patch: action for action in actions if action.kind == "add-patch"}
    for action in _suspects(project, actions if only is None else only):
        named = {action.patch, action.to, *(name for event in action.events for name in (*event.patches, event.to))}
        needed = [new_patches[name] for name in named if name in new_patches and not _adds(action, name)]
        changed = apply_actions(project, [*needed, action])
        try:
            system_of(changed)
        except InputError as error:
            raise InputError(f"action {quoted(action_title(action, project))}: {error}") from None
