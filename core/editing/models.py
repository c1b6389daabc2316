"""Starting a project, changing its model family, and its list of species."""

from dataclasses import replace

import numpy as np

from skerry.core.editing.links import fair_shares
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, quoted
from skerry.core.families import family_named, system_of
from skerry.core.project.columns import Column
from skerry.core.project.geometry import map_points, spacing_of
from skerry.core.project.parts import Kernel, Shelf
from skerry.core.project.project import SHELVED, SURVEY, Project


def new_project(model: str) -> Project:
    family = family_named(model)
    species: dict[str, dict[str, float | str]] = {"s1": {}} if family.species_fields else {}
    return Project(model, kernel=Kernel() if family.uses_kernel else None, species=species)


def switch_model(project: Project, model: str) -> Project:
    """Keep the landscape, shelve the present family's values, and take out those that the other had."""
    if model == project.model:
        return project
    shelf = project.other_models.get(model)
    if first_time := shelf is None:
        fresh, spacing = new_project(model), spacing_of(map_points(project))
        kernel = fresh.kernel and (
            project.kernel or (None if project.links else Kernel(mean_distance=float(f"{spacing:.2g}")))
        )
        shelf = Shelf(kernel=kernel, species=fresh.species)
    assert shelf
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
        switched = carried if _is_valid(carried) else switched
    return _with_room(switched) if family_named(model).shares else switched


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
    return next(filter(_is_valid, (replace(project, links=option) for option in options)), project)


def _is_valid(project: Project) -> bool:
    try:
        system_of(project)
    except InputError:
        return False
    return True


def _swapped(columns: dict[str, Column], old: str, new: str) -> dict[str, Column]:
    def moved(key: str) -> str:
        if key == "area" or key.startswith((SHELVED, SURVEY)):
            return key.removeprefix(f"{SHELVED}{new}/")
        return f"{SHELVED}{old}/{key}"

    return {moved(key): column for key, column in columns.items()}


def rename_species(project: Project, old: str, new: str | None) -> Project:
    """A new name of None removes the species."""
    if new != old and new in project.species:
        raise InputError(f"there is already a species {quoted(new)}")
    prefix = f"adults/{old}/"
    columns = {
        f"adults/{new}/{key.removeprefix(prefix)}" if key.startswith(prefix) else key: column
        for key, column in project.patches.columns.items()
        if new is not None or not key.startswith(prefix)
    }
    species = {
        name if name != old else new or "": v for name, v in project.species.items() if name != old or new is not None
    }
    return replace(project, species=species, patches=replace(project.patches, columns=columns))
