"""A study's result as an entry of a project's workspace, with a fingerprint of the project that it is about."""

import hashlib
import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

from skerry.core.errors import InputError, listed, quoted
from skerry.core.figures.figure import Figure
from skerry.core.figures.landscape import PatchValues
from skerry.core.io.packing import pack, unpack
from skerry.core.io.project_reader import from_document
from skerry.core.io.project_writer import to_document
from skerry.core.project.project import Project
from skerry.core.project.workspace import part_of
from skerry.core.studies.staleness import FOR_RANDOM_RUNS, FOR_SOME_STUDIES, NO_PART_OF_ANY_RESULT, with_parts_of
from skerry.core.studies.study import Result
from skerry.core.tables import Table

MOST_CHARACTERS = 1_000_000  # of one result in the file


def fingerprint(project: Project, but_for: Collection[str]) -> str:
    """The same for two projects that would be saved alike, apart from these parts."""
    reduced = with_parts_of(project, Project(project.model), but_for)
    return _digest(reduced, file_format=None)


def _digest(project: Project, file_format: int | None) -> str:
    document = to_document(project.bare.with_raster_paths(lambda path: "")) | {"format": file_format}
    return hashlib.sha256(json.dumps([document, project.surveys], sort_keys=True).encode()).hexdigest()[:24]


def _is_about(entry: dict[str, Any], project: Project, unaffected_by: Collection[str]) -> bool:
    if "unaffected_by" not in entry:  # format 2 took the fingerprint of the whole file, with its format number
        return bool(entry.get("fingerprint") == _digest(project, file_format=2))
    return bool(entry.get("fingerprint") == fingerprint(project, unaffected_by))


def _unaffected_by(entry: dict[str, Any]) -> frozenset[str]:
    """Whatever a file says, only the parts that some study ignores are believed."""
    named = entry.get("unaffected_by")
    parts = (FOR_SOME_STUDIES | FOR_RANDOM_RUNS).intersection(named if named and _is_texts(named) else ())
    return NO_PART_OF_ANY_RESULT | parts


def with_result_kept(project: Project, command: str, result: Result, about: Project) -> Project:
    """A copy whose workspace holds the result, which was computed for the project `about`."""
    results = {**part_of(project.workspace, "results"), command: entry_of(result, about)}
    return replace(project, workspace={**project.workspace, "results": results})


def entry_of(result: Result, project: Project) -> dict[str, Any]:
    """Plain JSON. The largest parts are left out until the rest fits, and `left_out` names them."""
    parts: dict[str, tuple[str, Any]] = {
        "data": ("the raw numbers", result.data),
        "shading": ("the colours on the map", result.shading),
        "project": ("the change to apply", result.project and _portable(result.project, project)),
    }
    parts |= {f"view {number}": (quoted(view.title), view) for number, view in enumerate(result.views, 1)}
    parts = {key: part for key, part in parts.items() if part[1] is not None}
    packed = {}
    for key, (_, value) in parts.items():
        with suppress(InputError):
            packed[key] = pack(value)
    while sum(map(len, packed.values())) > MOST_CHARACTERS:
        del packed[max(packed, key=lambda key: len(packed[key]))]
    return {
        "fingerprint": fingerprint(project, result.unaffected_by),
        "unaffected_by": sorted(result.unaffected_by),
        "headline": result.headline,
        "warnings": list(result.warnings),
        "notes": list(result.notes),
        "left_out": [words for key, (words, _) in parts.items() if key not in packed],
        "parts": packed,
    }


def result_of(entry: Any, project: Project) -> tuple[Result, bool]:
    """The result, and whether it is about the project as it is. Raises InputError if the entry is damaged."""
    damaged = InputError("it is damaged, or comes from a newer Skerry")
    if not isinstance(entry, dict):
        raise damaged
    sentences = [entry.get(key) for key in ("warnings", "notes", "left_out")]
    if not isinstance(entry.get("headline"), str) or not all(map(_is_texts, sentences)):
        raise damaged
    parts = {key: unpack(text) for key, text in part_of(entry, "parts").items()}
    data, shading, changed = parts.pop("data", {}), parts.pop("shading", None), parts.pop("project", None)
    views = list(parts.values())
    known = isinstance(data, dict) and isinstance(shading, PatchValues | None)
    if not known or not all(isinstance(view, Figure | Table) for view in views):
        raise damaged
    notes = list(entry["notes"])
    if entry["left_out"]:
        notes.insert(0, f"Too large to be saved: {listed(entry['left_out'])}. Run the study again to get it all.")
    unaffected_by = _unaffected_by(entry)
    fresh = _is_about(entry, project, unaffected_by)
    result = Result(
        entry["headline"],
        data,
        [view for view in views if isinstance(view, Figure)],
        [view for view in views if isinstance(view, Table)],
        notes,
        shading,
        _restored(changed, project) if changed and fresh else None,
        tables_first=bool(views) and isinstance(views[0], Table),
        warnings=entry["warnings"],
        unaffected_by=unaffected_by,
    )
    return result, fresh


def kept_results(project: Project) -> dict[str, tuple[Result, bool]]:
    """By command, each saved result that can be read, and whether it is fresh."""
    found = {}
    for command in part_of(project.workspace, "results"):
        with suppress(InputError):
            found[command] = result_of(part_of(project.workspace, "results", command), project)
    return found


def _raster_paths(project: Project) -> list[str]:
    sources = [each.raster for each in (project, *project.scenarios.values()) if each.raster]
    return [file.path for source in sources for file in (source.file, source.resistance) if file]


def _portable(changed: Project, project: Project) -> dict[str, Any]:
    """With the project's rasters named by position, since its folder may move before the change is applied."""
    positions = {path: str(at) for at, path in enumerate(_raster_paths(project))}
    return to_document(changed.bare.with_raster_paths(lambda path: positions.get(path, path)))


def _restored(document: Any, project: Project) -> Project:
    paths = {str(at): path for at, path in enumerate(_raster_paths(project))}
    return from_document(document).with_raster_paths(lambda position: paths.get(position, position))


def _is_texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)
