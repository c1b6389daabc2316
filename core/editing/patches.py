"""Edits of patches. Like every edit, each takes a project and returns a new one."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, islice, product
from string import ascii_uppercase

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted
from skerry.core.families import family_named
from skerry.core.project.columns import Column
from skerry.core.project.geometry import from_map, map_points, to_map
from skerry.core.project.landscape import Links, Patches
from skerry.core.project.origins import mark_parameter, source_of_parameter
from skerry.core.project.project import Project
from skerry.core.system import removal


def _letters() -> Iterator[str]:
    return ("".join(letters) for length in count(1) for letters in product(ascii_uppercase, repeat=length))


def fresh_name(wanted: str, taken: Iterable[str], joint: str = " ") -> str:
    """`wanted`, or else `wanted 2`, `wanted 3` and so on."""
    known = taken if isinstance(taken, set | dict) else set(taken)
    numbered = (f"{wanted}{joint}{number}" for number in count(2))
    return wanted if wanted not in known else next(name for name in numbered if name not in known)


def add_patches(project: Project, points: Array) -> Project:
    """New patches with default values, at these points on the map."""
    ids = tuple(islice((name for name in _letters() if name not in project.patches.index), len(points)))
    return replace(project, patches=project.patches.join(Patches(ids, *from_map(project, points))))


def remove_patches(project: Project, rows: Sequence[int] | Array) -> Project:
    return project.keeping(np.setdiff1d(np.arange(len(project.patches)), rows))


def cut_off(project: Project, rows: Array) -> Project:
    """Only these patches, with the rest made uninhabitable: whoever left for those still leaves, and is lost."""
    return removal.keeping_only(project, family_named(project.model), rows)


def still_leaving(project: Project, rows: Array) -> Project:
    return removal.still_leaving(project, family_named(project.model), rows)


def place_patches(project: Project, rows: Sequence[int] | Array, x: Array, y: Array) -> Project:
    """Put patches at these coordinates. Outlines move along."""
    patches = project.patches
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError("a coordinate must be a finite number")
    if patches.origin and ((np.abs(x) > 360).any() or (np.abs(y) > 90).any()):
        raise InputError("a longitude lies within ±360 and a latitude within ±90")
    new_x, new_y, outlines = patches.x.copy(), patches.y.copy(), dict(patches.outlines)
    new_x[rows], new_y[rows] = x, y
    for row in rows if outlines else ():
        name = patches.ids[row]
        if name in outlines:
            shift = np.array([new_x[row] - patches.x[row], new_y[row] - patches.y[row]])
            outlines[name] = tuple(ring + shift for ring in outlines[name])
    return replace(project, patches=replace(patches, x=new_x, y=new_y, outlines=outlines))


def move_patches(project: Project, rows: Sequence[int] | Array, shift: Array) -> Project:
    """Shift patches across the map."""
    points = to_map(project, project.patches.x[rows], project.patches.y[rows]) + shift
    return place_patches(project, rows, *from_map(project, points))


def rename_patches(project: Project, names: Mapping[int, str]) -> Project:
    """New names by row."""
    patches = project.patches
    ids = tuple(names[row].strip() if row in names else name for row, name in enumerate(patches.ids))
    if not all(ids):
        raise InputError("a patch needs a name")
    if len(set(ids)) < len(ids):
        raise InputError(f"there is already a patch {quoted(Counter(ids).most_common(1)[0][0])}")
    renamed = {patches.ids[row]: ids[row] for row in names}
    outlines = {renamed.get(name, name): outline for name, outline in patches.outlines.items()}
    project = replace(project, patches=replace(patches, ids=ids, outlines=outlines))
    return project.with_patch_names(lambda name: renamed.get(name, name))


def set_survey(project: Project, key: str, rows: Sequence[int], counts: Sequence[float | None]) -> Project:
    if any(count is not None and count < 0 for count in counts):
        raise InputError("a survey holds counts or presences, 0 or more; leave it empty for no visit")
    column = project.patches.column(key).put(rows, Column.of(counts))
    return replace(project, patches=project.patches.with_column(key, column))


def paste_patches(project: Project, copied: Project, centre: Array) -> Project:
    """Add the patches and links of another project around a point, with the parameters that they need."""
    if copied.model != project.model:
        raise InputError(f"the copied patches belong to the {copied.model} model: change to it first")
    taken, ids = set(project.patches.ids), []
    for name in copied.patches.ids:
        ids.append(fresh_name(name, taken))
        taken.add(ids[-1])
    points = map_points(copied)
    added = Patches(tuple(ids), *from_map(project, points - points.mean(axis=0) + centre), copied.patches.columns)
    offset = len(project.patches)
    links = Links(copied.links.source + offset, copied.links.target + offset, copied.links.columns)
    missing = {name: value for name, value in copied.parameters.items() if name not in project.parameters}
    project = replace(
        project,
        patches=project.patches.join(added),
        links=project.links.join(links),
        parameters={**project.parameters, **missing},
    )
    for name in missing:
        project = mark_parameter(project, name, source_of_parameter(copied, name))
    return project
