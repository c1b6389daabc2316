"""Write a `.skerry` file: JSON with one patch or link a line, so that it reads and diffs well."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from skerry.core.arrays import rows_where
from skerry.core.io import class_keys
from skerry.core.io.files import write_text
from skerry.core.io.project_reader import FORMAT, PLAIN_KEYS
from skerry.core.project.columns import SOURCES, Column
from skerry.core.project.landscape import Links
from skerry.core.project.project import HORIZON, SURVEY, Project

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_LAST = (
    "patches",
    "links",
    "distances",
    "least_cost",
    "correlations",
    "scenarios",
    "stored_results",
    "background",
    "workspace",
)


def save(project: Project, path: str | Path) -> None:
    """Write a project file. If that fails, any file already there stays as it was."""
    folder = Path(path).resolve().parent
    write_text(Path(path), to_text(project.with_raster_paths(lambda name: _seen_from(folder, name))))


def _seen_from(folder: Path, path: str) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # it is on another drive
        return path


def to_text(project: Project) -> str:
    return _layout(to_document(project), "") + "\n"


def to_document(project: Project) -> dict[str, Any]:
    patches, links = project.patches, project.links
    ids, (x, y) = patches.ids, ("lon", "lat") if patches.origin else ("x", "y")
    document = {"format": FORMAT} | {key: _plain(value) for key in PLAIN_KEYS if (value := getattr(project, key))}
    if project.horizon == HORIZON:
        del document["horizon"]
    if project.too_few == 0:
        document["too_few"] = 0
    if patches.origin:
        document["map_origin"] = list(patches.origin)
    if project.classes:
        entries = [{"id": name, **_plain(values)} for name, values in project.classes.items()]
        document[class_keys.list_key(project.model)] = entries
    if project.other_models:
        document["other_models"] = class_keys.shelves_in_own_words(document["other_models"])
    rows = [
        {"id": name, x: _plain(east), y: _plain(north)}
        for name, east, north in zip(ids, patches.x.tolist(), patches.y.tolist(), strict=True)
    ]
    document["patches"] = _filled(rows, patches.columns)
    for name, outline in patches.outlines.items():
        rows[patches.index[name]]["outline"] = [ring.tolist() for ring in outline]
    if len(links):
        ends = zip(links.source.tolist(), links.target.tolist(), strict=True)
        document["links"] = _filled(
            [{"from": ids[source], "to": ids[target]} for source, target in ends], links.columns
        )
    sources = {
        "patches": _with_sources(rows, patches.columns),
        "links": _with_sources(document.get("links", []), links.columns),
    }
    if any(sources.values()):
        document["sources"] = {part: usual for part, usual in sources.items() if usual}
    if project.distances is not None:
        document["distances"] = _pairs(project.distances, "distance", ids)
    if project.correlations is not None:
        document["correlations"] = _pairs(project.correlations, "correlation", ids)
    if project.scenarios:
        # A scenario holds only the keys in which it differs; null takes one away.
        variants = {name: to_document(scenario.bare) for name, scenario in project.scenarios.items()}
        document["scenarios"] = {
            name: {key: variant.get(key) for key in document | variant if variant.get(key) != document.get(key)}
            for name, variant in variants.items()
        }
    if project.workspace:
        document["workspace"] = project.workspace
    return dict(sorted(document.items(), key=lambda item: _LAST.index(item[0]) if item[0] in _LAST else -1))


def _pairs(table: Links, key: str, ids: tuple[str, ...]) -> dict[str, dict[str, float]]:
    pairs: dict[str, dict[str, float]] = {}
    for source, target, number in zip(
        table.source.tolist(), table.target.tolist(), table.column(key).numbers.tolist(), strict=True
    ):
        pairs.setdefault(ids[source], {})[ids[target]] = number
    return pairs


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        # A dispersal distance that was never given must stay a placeholder.
        always = {"shape", "length", "area", "time"} | ({"mean_distance"} & value.model_fields_set)
        return {
            fields[key].serialization_alias or key: _plain(item)
            for key, item in value
            if key in always or item != fields[key].default
        }
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _filled(rows: list[dict[str, Any]], columns: dict[str, Column]) -> list[dict[str, Any]]:
    for key, column in columns.items():
        *path, last = key.split("/", 1 if key.startswith(SURVEY) else -1)
        for row, value in zip(rows, column.values(), strict=True):
            if value is not None or key.startswith(SURVEY):  # a null keeps the survey's place in the order
                for step in path:
                    row = row.setdefault(step, {})
                row[last] = _plain(value)
    return rows


def _with_sources(rows: list[dict[str, Any]], columns: dict[str, Column]) -> dict[str, str]:
    """The usual source of each column, unless that is "typed". A row that differs gets its own."""
    usual = {}
    for key, column in columns.items():
        is_set = ~column.unset
        commonest = int(np.bincount(column.sources[is_set], minlength=1).argmax())
        if SOURCES[commonest] != "typed":
            usual[key] = str(SOURCES[commonest])
        for row in rows_where(is_set & (column.sources != commonest)):
            rows[row].setdefault("sources", {})[key] = SOURCES[column.sources[row]]
    return usual


def _section(name: str, section: Any, indent: str) -> str:
    """A part of the workspace, with one study a line."""
    if not isinstance(section, dict) or not section:
        return f"{_encode(name)}: {_encode(section)}"
    entries = ",\n".join(f"{indent}  {_encode(key)}: {_encode(entry)}" for key, entry in section.items())
    return f"{_encode(name)}: {{\n{entries}\n{indent}}}"


def _layout(document: dict[str, Any], indent: str) -> str:
    inner, lines = indent + "  ", []
    for key, value in document.items():
        if key == "workspace":
            items = [_section(name, section, inner + "  ") for name, section in value.items()]
        elif key == "scenarios":
            items = [f"{_encode(name)}: {_layout(changes, inner + '  ')}" for name, changes in value.items()]
        elif isinstance(value, list) and value and key != "map_origin":
            items = [_encode(item) for item in value]
        elif isinstance(value, dict) and len(value) > 1 and key not in ("units", "kernel"):
            items = [f"{_encode(name)}: {_encode(item)}" for name, item in value.items()]
        else:
            lines.append(f"{inner}{_encode(key)}: {_encode(value)}")
            continue
        opening, closing = "[]" if isinstance(value, list) else "{}"
        lines.append(
            f"{inner}{_encode(key)}: {opening}\n{inner}  " + f",\n{inner}  ".join(items) + f"\n{inner}{closing}"
        )
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
