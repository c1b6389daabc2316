"""Starting a project, changing its model family, and its list of classes."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from skerry.core.editing.links import fair_shares
from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, quoted
from skerry.core.families import family_named, is_valid
from skerry.core.project.address import Address
from skerry.core.project.columns import Column, Value
from skerry.core.project.dates import ON_PATCHES
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.project.parts import Kernel, Shelf
from skerry.core.project.project import SHELVED, SURVEY, Project
from skerry.core.project.references import Rewrite
from skerry.core.system.family import pair_key

_Entry = TypeVar("_Entry")


def new_project(model: str) -> Project:
    family = family_named(model)
    classes: dict[str, dict[str, Value]] = {name: {} for name in family.classes.first} if family.classes else {}
    project = Project(model, kernel=Kernel() if family.uses_kernel else None, classes=classes)
    for name, key, value in family.classes.first_values if family.classes else ():
        slot = Slot("class", key, (), name)
        project = slot.mark(slot.write(project, value), "placeholder")
    return project


def new_sketch(model: str) -> Project:
    """A new project to draw in. A drawn link must not create individuals, so links are shares if they can be."""
    choice = family_named(model).shares_setting
    return replace(new_project(model), settings=dict([choice] if choice else []))


def switch_model(project: Project, model: str) -> Project:
    """Keep the landscape, shelve the present family's values, and take out those that the other had."""
    if model == project.model:
        return project
    shelf = project.other_models.get(model)
    first_time = shelf is None
    if shelf is None:
        fresh, spacing = new_sketch(model), spacing_of(map_points(project))
        kernel = project.kernel if fresh.kernel else None
        if fresh.kernel and not project.kernel and not project.links:
            kernel = Kernel(mean_distance=float(f"{spacing:.2g}"))
        shelf = Shelf(settings=fresh.settings, kernel=kernel, classes=fresh.classes)
        project = replace(project, origins={**project.origins, **fresh.origins})
    shelves = {name: each for name, each in project.other_models.items() if name != model}
    shelves[project.model] = Shelf(**{part: getattr(project, part) for part in Shelf.model_fields})
    switched = replace(
        project,
        model=model,
        **dict(shelf),
        patches=replace(project.patches, columns=_swapped(project.patches.columns, project.model, model)),
        links=replace(project.links, columns=_swapped(project.links.columns, project.model, model)),
        other_models=shelves,
    )
    if first_time and switched.kernel:
        distance = Slot("kernel", "mean_distance")
        switched = distance.mark(switched, (project.kernel and distance.sources(project)[0]) or "placeholder")
    if first_time and "capacity" in project.patches.columns and family_named(model).size_field == "capacity":
        carried = replace(
            switched, patches=switched.patches.with_column("capacity", project.patches.columns["capacity"])
        )
        switched = carried if is_valid(carried) else switched
    switched = _with_room(switched) if family_named(model).links_are_shares(switched) else switched
    return _with_timeline_of(project, switched) if first_time else switched


def _with_timeline_of(before: Project, project: Project) -> Project:
    """Carry over each event and catastrophe that fits the new model. The old model's shelf keeps them all."""
    same_meaning = family_named(before.model).occupancy == family_named(project.model).occupancy
    for event in before.timeline:
        carried = replace(project, timeline=(*project.timeline, event))
        if (same_meaning or event.kind in ON_PATCHES) and is_valid(carried):
            project = carried
    for catastrophe in before.catastrophes if same_meaning else ():
        carried = replace(project, catastrophes=(*project.catastrophes, catastrophe))
        if is_valid(carried):
            project = carried
    return project


def _with_room(project: Project) -> Project:
    """Links drawn under another model have no share yet. Give them the default, or less, or nothing: whatever fits."""
    links = project.links
    unset = links.column().unset
    fair = fair_shares(np.bincount(links.source)[links.source[unset]]).clip(max=0.1)
    options = (
        links,
        *(
            links.with_column("rate", links.column().put(unset, Column.of(shares).marked("placeholder")))
            for shares in (fair, 0 * fair)
        ),
    )
    return next(filter(is_valid, (replace(project, links=option) for option in options)), project)


def _swapped(columns: dict[str, Column], old: str, new: str) -> dict[str, Column]:
    def moved(key: str) -> str:
        if key == "area" or key.startswith((SHELVED, SURVEY)):
            return key.removeprefix(f"{SHELVED}{new}/")
        return f"{SHELVED}{old}/{key}"

    return {moved(key): column for key, column in columns.items()}


def add_class(project: Project) -> Project:
    name = fresh_name(f"s{len(project.classes) + 1}", project.classes)
    return replace(project, classes={**project.classes, name: {}})


def rename_class(project: Project, old: str, new: str | None) -> Project:
    """A new name of None removes the class."""
    declared = family_named(project.model).classes
    assert declared
    if new != old and new in project.classes:
        raise InputError(f"there is already a {declared.noun} {quoted(new)}")

    def renamed(entries: dict[str, _Entry], key: Callable[[str], list[str]]) -> dict[str, _Entry]:
        moved = dict(zip(key(old), key(new or ""), strict=True))
        return {moved.get(name, name): each for name, each in entries.items() if new is not None or name not in moved}

    def columns_of(name: str) -> list[str]:
        return [declared.column(name, field.name) for field in declared.patch_fields]

    def pairs_to(name: str) -> list[str]:
        matrices = ("", *(each.name for each in project.matrices))
        return [pair_key(field.name, name, matrix) for matrix in matrices for field in declared.pair_fields]

    classes = {name: renamed(values, pairs_to) for name, values in project.classes.items()}
    patches = replace(project.patches, columns=renamed(project.patches.columns, columns_of))

    def addresses_of(name: str) -> list[str]:
        own = [Address("classes", key, name) for key in family_named(project.model).fields_of_classes(project)]
        return [str(address) for address in (*own, *(Address("patches", key) for key in columns_of(name)))]

    def new_address(text: str) -> str | None:
        moved = renamed({text: text}, addresses_of)
        owner = Address.of(next(iter(moved), text)).owner
        moved = renamed(moved, lambda name: [str(Address("classes", key, owner)) for key in pairs_to(name)])
        return next(iter(moved), None)

    dated = Rewrite(class_name=lambda name: new if name == old else name, address=new_address).parts_of(project)
    prefix, origins = f"{project.model}/{declared.key}/", {}
    for place, origin in project.origins.items():
        if not place.startswith(prefix):
            origins[place] = origin
            continue
        address = new_address(f"classes/{place.removeprefix(prefix)}")
        if address:
            origins[prefix + address.removeprefix("classes/")] = origin
    return replace(project, classes=renamed(classes, lambda name: [name]), patches=patches, origins=origins, **dated)
