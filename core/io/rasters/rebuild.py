"""Make a project's patches and distances again from its raster, keeping what the user has entered."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.cost_units import decay_of
from skerry.core.errors import InputError, counted, listed
from skerry.core.families import family_named, system_of
from skerry.core.io.rasters.landscape import patches_from, with_measured
from skerry.core.io.rasters.source import RasterMissingError, relocated, resistance_of, source_of, unpainted
from skerry.core.project.columns import Column
from skerry.core.project.landscape import Patches
from skerry.core.project.parts import Doubt
from skerry.core.project.project import SURVEY, Project
from skerry.core.project.raster import Habitat, Painted, RasterSource
from skerry.core.raster.grid import Raster
from skerry.core.raster.least_cost.measure import reach_for
from skerry.core.raster.least_cost.polygons import labels_of
from skerry.core.raster.outlines import outlined_cells
from skerry.core.raster.painting import cells_of, painted
from skerry.core.raster.patches import find_patches
from skerry.core.raster.picture import background_of
from skerry.core.raster.succession import Overlap, inherited, overlap_of, scaled

__all__ = ["RasterMissingError", "Rebuilt", "paint", "rebuild", "relocated"]

STALE_LINKS = "The raster was changed, and the links still have their old rates: link the patches by distance again."


@dataclass(frozen=True)
class Rebuilt:
    project: Project
    notes: list[str]


def paint(project: Project, change: Painted) -> Rebuilt:
    source = source_of(project)
    return rebuild(project, source.model_copy(update={"painted": (*source.painted, change)}))


def rebuild(project: Project, source: RasterSource) -> Rebuilt:
    """The project as it follows from a changed source."""
    before, original = project, unpainted(project, source)
    fresh = [change for change in source.painted if change not in source_of(project).painted]
    if not all(cells_of(change, original.grid, project).any() for change in fresh):
        raise InputError("the painted shape covers no cell of the raster")
    raster, barriers = painted(original, source.painted, project)
    decay = decay_of(project)
    if decay and source.between != "centroids":
        source = source.model_copy(update={"reach": max(source.reach or 0, reach_for(decay))})
    if source.habitat:
        earlier = _earlier_labels(project, source, original)
        project, labels, notes = _with_patches(replace(project, raster=source), raster, source.habitat, earlier)
    else:
        labels = labels_of(project.patches, raster.grid)
        notes = ["The patches are your own, so painting changes only the costs."] if fresh else []
    if source.between == "centroids" and source_of(before).between != "centroids":
        project = replace(project, distances=None, cost_distances=False, least_cost=None)
    elif source.between == "centroids" and project.distances is not None:
        raise InputError("the distances come from a table, which cannot follow a change of the raster")
    project = replace(project, raster=source, background=background_of(raster, project, barriers))
    project = with_measured(project, labels, raster, resistance_of(project, source))
    if fresh and source.between != "least-cost":
        notes.append("Distances are straight lines, so only the change of habitat counts. A barrier needs costs.")
    elif source.resistance not in (None, source.file) and any(
        each.value is not None and not each.cost for each in fresh
    ):
        notes.append("The painted cells keep the costs of the resistance raster.")
    if project.cost_distances != before.cost_distances:
        now = "cost × length" if project.cost_distances else "plain lengths"
        text = f"Distances are now {now}: check the dispersal distance, which was not converted."
        project = project.doubting(Doubt(about="import", text=text))
    if len(project.links) and project.kernel is None:
        project = project.doubting(Doubt(about="import", text=STALE_LINKS))
    system_of(project)
    return Rebuilt(project, notes)


def _earlier_labels(project: Project, source: RasterSource, original: Raster) -> Array | None:
    """The labels of the patches that the project's present source gives, some of which the user may have deleted."""
    earlier = source_of(project)
    same_rule = all(getattr(earlier, key) == getattr(source, key) for key in ("habitat", "crop", "coarsen"))
    if earlier.habitat is None or not same_rule:
        return None
    return find_patches(painted(original, earlier.painted, project)[0], earlier.habitat).labels


def _with_patches(
    project: Project, raster: Raster, habitat: Habitat, earlier: Array | None
) -> tuple[Project, Array, list[str]]:
    old, found = project.patches, find_patches(raster, habitat)
    overlap = overlap_of(outlined_cells(old, raster.grid), found.labels, len(found))
    was_there = np.zeros(len(found) + 1, bool)
    if earlier is not None:
        was_there[found.labels[earlier > 0]] = True
    rows = np.flatnonzero((overlap.parent >= 0) | ~was_there[1:])
    overlap = overlap.take(rows)
    new = _inheriting(patches_from(found, raster.grid, project).take(rows), overlap, project)
    by_hand = np.array([row for row, name in enumerate(old.ids) if not old.outlines.get(name)], int)
    is_heir = overlap.heir_of >= 0
    old_rows = np.concatenate([overlap.heir_of[is_heir], by_hand])
    kept = project.keeping(np.sort(old_rows))
    gone = [name for name in old.ids if name not in kept.patches.index]
    # Survivors come first, so that the links and correlations among them keep their rows.
    survivors = new.take(np.flatnonzero(is_heir)).join(old.take(by_hand)).take(np.argsort(old_rows))
    patches = survivors.join(new.take(np.flatnonzero(~is_heir)))
    relabelled = np.zeros(len(found) + 1, np.int32)
    relabelled[rows + 1] = [patches.index[name] + 1 for name in new.ids]
    labels = relabelled[found.labels]
    if len(by_hand) and source_of(project).between != "centroids":
        points = labels_of(old.take(by_hand), raster.grid)
        own = np.array([patches.index[old.ids[row]] + 1 for row in by_hand])
        labels[points > 0] = own[points[points > 0] - 1]
    changes = {
        "New": [new.ids[row] for row in np.flatnonzero(~is_heir)],
        "Changed in shape": [new.ids[row] for row in np.flatnonzero(is_heir & ~overlap.unchanged)],
        "Gone or merged": gone,
    }
    notes = [f"{what}: {counted(len(names), 'patch')} ({listed(names)})." for what, names in changes.items() if names]
    return replace(kept, patches=patches), labels, notes


def _inheriting(new: Patches, overlap: Overlap, project: Project) -> Patches:
    """Each patch gets its parent's values. What it can hold follows its size, and a split divides its animals."""
    old, family = project.patches, family_named(project.model)
    numbers = count(1 + max((int(name) for name in old.ids if name.isdecimal()), default=0))
    ids = tuple(old.ids[row] if row >= 0 else str(next(numbers)) for row in overlap.heir_of.tolist())
    columns: dict[str, Column] = {}
    for key, column in old.columns.items():
        columns[key] = inherited(column, overlap.heir_of if key.startswith(SURVEY) else overlap.parent)
        if key == family.size_field or key == "area":
            columns[key] = scaled(columns[key], overlap.growth)
        elif key.rpartition("/")[2] == "initial" and not family.occupancy:
            counts = scaled(columns[key], np.minimum(overlap.growth, 1))
            columns[key] = replace(
                counts, numbers=np.where(overlap.growth < 1, np.floor(counts.numbers), counts.numbers)
            )
    areas = columns.get("area", Column.full(len(new)))
    measured = np.flatnonzero(areas.unset | areas.came_from("imported"))
    columns["area"] = areas.put(measured, new.column("area").take(measured))
    outlines = {name: new.outlines[number] for name, number in zip(ids, new.ids, strict=True)}
    return replace(new, ids=ids, columns=columns, outlines=outlines)
