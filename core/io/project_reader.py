"""Read a `.skerry` file. Anything wrong is reported with its place."""

import base64
import json
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import family_named, system_of
from skerry.core.io import class_keys
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.migration import from_format_1, survey_order
from skerry.core.project import parts
from skerry.core.project.address import FACTOR, SECTIONS
from skerry.core.project.candidates import Candidate
from skerry.core.project.columns import SOURCES, Column, Source, Value
from skerry.core.project.costs import LeastCost
from skerry.core.project.geometry import centre_of, layout_from_distances, map_points
from skerry.core.project.landscape import Links, Outline, Patches
from skerry.core.project.parts import Part, Setting, ValueField, as_value
from skerry.core.project.project import HORIZON, SURVEY, Project
from skerry.core.project.raster import RasterSource
from skerry.core.project.stored import StoredResults
from skerry.core.project.workspace import writable

FORMAT = 2
_NESTED = ("surveys", "other_models", "sources")


class _File(Part):
    """The keys of the file. Patches and links are read by hand into columns, since there may be millions."""

    format: int
    model: str
    title: str = ""
    description: str = ""
    crs: str = ""
    units: parts.Units = Field(default_factory=parts.Units)
    parameters: dict[str, ValueField] = {}
    settings: dict[str, Setting] = {}
    kernel: parts.Kernel | None = None
    matrices: tuple[parts.NamedMatrix, ...] = ()
    environment: parts.Environment | None = None
    timeline: tuple[parts.Event, ...] = ()
    catastrophes: tuple[parts.Catastrophe, ...] = ()
    sliders: dict[str, parts.Range] = {}
    uncertainty: dict[str, parts.Uncertain] = {}
    actions: tuple[parts.Action, ...] = ()
    cost_distances: bool = False
    least_cost: LeastCost | None = None
    raster: RasterSource | None = None
    background: parts.Background | None = None
    other_models: dict[str, parts.Shelf] = {}
    patches: list[Any] = []
    links: list[Any] = []
    distances: dict[str, Any] | None = None
    correlations: dict[str, Any] | None = None
    scenarios: dict[str, dict[str, Any]] = {}
    map_origin: tuple[float, float] | None = None
    horizon: float = Field(HORIZON, gt=0)
    too_few: float | None = Field(None, ge=0)
    stored_results: StoredResults | None = None
    origins: dict[str, parts.Origin] = {}
    sources: dict[Literal["patches", "links"], dict[str, Source]] = {}
    doubts: tuple[parts.Doubt, ...] = ()
    survey_years: dict[str, float] = {}
    covariance: parts.Covariance | None = None
    candidates: tuple[Candidate, ...] = ()
    workspace: Any = None


_BY_HAND = (
    "format",
    "patches",
    "links",
    "distances",
    "correlations",
    "scenarios",
    "map_origin",
    "sources",
    "workspace",
)
PLAIN_KEYS = tuple(key for key in _File.model_fields if key not in _BY_HAND)


def load(path: str | Path) -> Project:
    """Read and check a project file."""
    data = read_bytes(path := Path(path))
    folder = path.resolve().parent
    try:
        return from_text(decode(data)[0]).with_raster_paths(lambda name: os.path.normpath(folder / name))
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None


def from_text(text: str) -> Project:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = (
            "the file ends too early; it may have been cut short" if cut else f"this is not valid JSON ({error.msg})"
        )
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or a number is too long") from None
    return from_document(document)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(merged := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {quoted(repeated)} stands twice in the object that starts with {quoted(pairs[0])}")
    return merged


def from_document(document: Any) -> Project:
    version = document.get("format") if isinstance(document, dict) else None
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError('this is not a Skerry project: it needs an object with a "format"')
    if version > FORMAT:
        raise InputError(
            f"format {version} comes from a newer Skerry, and this one reads format {FORMAT}: please upgrade"
        )
    file = _validated(class_keys.without_own_words(document))
    for model in (file.model, *file.other_models):
        family_named(model)
    patches, placed = _patches(file.patches)
    patches = replace(patches, columns=_sourced(patches.columns, file.sources.get("patches", {}), "patch"))
    links = _links(file.links, patches)
    if file.map_origin and (patches.origin or not patches):
        if abs(file.map_origin[0]) > 360 or abs(file.map_origin[1]) > 85:
            raise InputError("map_origin: it must be a longitude, and a latitude within ±85")
        patches = replace(patches, origin=file.map_origin)
    if not placed and file.kernel and file.distances is None and len(patches) > 1:
        raise InputError(f"patch {quoted(patches.ids[0])}: a kernel needs x and y, or lon and lat")
    project = Project(
        **{key: getattr(file, key) for key in PLAIN_KEYS},
        patches=patches,
        links=replace(links, columns=_sourced(links.columns, file.sources.get("links", {}), "link")),
        distances=None if file.distances is None else _pairs(file.distances, patches, "distance"),
        correlations=None if file.correlations is None else _pairs(file.correlations, patches, "correlation"),
        classes=_classes(document, file.model),
    )
    _check_extras(project)
    system_of(project)
    if version == 1:
        project = from_format_1(project)
    scenarios = {}
    for name, changes in file.scenarios.items():
        try:
            merged = {
                key: value
                for key, value in (document | changes).items()
                if value is not None and key not in ("scenarios", "workspace")
            }
            scenarios[name] = from_document(merged)
        except InputError as error:
            raise InputError(f"scenario {quoted(name)}: {error}") from None
    return replace(project, scenarios=scenarios, workspace=writable(file.workspace))


def _check_extras(project: Project) -> None:
    map_points(project)
    for key, ranges in (("sliders", project.sliders), ("uncertainty", project.uncertainty)):
        for name, span in ranges.items():
            # An address may outlive its patch or its model. The study then says so.
            is_address = key == "uncertainty" and "/" in name and name.removeprefix(FACTOR).startswith(SECTIONS)
            if not (name in project.parameters or is_address) or not span.low < span.high:
                raise InputError(f"{key}, {quoted(name)}: it must name a parameter, and low must be below high")
    try:
        base64.b64decode(project.background.image if project.background else "", validate=True)
    except ValueError:
        raise InputError("background, image: it is not base64") from None
    if covariance := project.covariance:
        size = len(covariance.places)
        if {len(covariance.logged), len(covariance.matrix), *map(len, covariance.matrix)} != {size}:
            raise InputError("covariance: it needs one entry of logged, one row and one column for each place")


def _sourced(columns: dict[str, Column], usual: dict[str, Source], kind: str) -> dict[str, Column]:
    """Give each column its usual source, and then the exceptions that single rows name under "sources"."""
    sourced = {}
    for key, column in columns.items():
        if key.startswith("sources/"):
            continue
        column = column.marked(usual.get(key, "typed"))
        named = columns.get(f"sources/{key}")
        if named is not None:
            unknown = rows_where(~named.unset & ~np.isin(np.array(named.values(), object), SOURCES))
            if unknown:
                raise InputError(f"{kind} number {unknown[0] + 1}, sources: it must be one of {', '.join(SOURCES)}")
            for source in set(SOURCES).intersection(named.formulas):
                column = column.marked(source, named.codes == named.formulas.index(source))
        sourced[key] = column
    return sourced


def _validated(document: dict[str, Any]) -> _File:
    try:
        return _File.model_validate(document)
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
    *path, key = (str(part + 1 if isinstance(part, int) else part) for part in error["loc"])
    if error["type"] == "extra_forbidden":
        kinds: dict[str, type[Part]] = {
            "kernel": parts.Kernel,
            "units": parts.Units,
            "environment": parts.Environment,
            "actions": parts.Action,
            "candidates": Candidate,
            "doubts": parts.Doubt,
            "matrices": parts.NamedMatrix,
            "timeline": parts.Event,
            "events": parts.Event,
            "catastrophes": parts.Catastrophe,
        }
        innermost = next((kinds[step] for step in reversed(path) if step in kinds), Part)
        known = list(innermost.model_fields) if path else [*_File.model_fields, *class_keys.list_keys()]
        raise InputError(f"{', '.join(path) + ': ' if path else ''}unknown key {quoted(key)}{suggestion(key, known)}")
    cause = (
        "it is missing"
        if error["type"] == "missing"
        else error["msg"].replace("Value error,", "it").replace("Input", "it")
    )
    raise InputError(f"{quoted(', '.join([*path, key]), 120)[1:-1]}: {cause}")


def _name(raw: Any) -> str | None:
    return raw if isinstance(raw, str) and raw.strip() else str(raw) if type(raw) is int else None


def _by_id(entries: list[Any], kind: str) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or (name := _name(entry.get("id"))) is None:
            raise InputError(f'{kind} number {number}: it must be an object with an "id"')
        if name in found:
            raise InputError(f"{kind} number {number}: the id {quoted(name)} is used twice")
        found[name] = entry
    return found


def _columns_of(
    entry: dict[str, Any], place: str, skip: tuple[str, ...] = ("id",), prefix: str = ""
) -> dict[str, Value]:
    """The values of an object by path."""
    values: dict[str, Value] = {}
    for key, raw in entry.items():
        if key in skip or raw is None:
            continue
        if (
            isinstance(raw, dict)
            and (prefix or key in _NESTED or key in class_keys.patch_keys())
            and prefix.count("/") < 4
        ):
            values |= _columns_of(raw, place, (), f"{prefix}{key}/")
            continue
        try:
            values[prefix + key] = as_value(raw)
        except ValueError as error:
            raise InputError(f"{place}, {quoted(prefix + key)[1:-1]}: it {error}") from None
    return values


def _classes(document: dict[str, Any], model: str) -> dict[str, dict[str, Value]]:
    entries, declared = class_keys.class_entries(document, model), family_named(model).classes
    if declared is None:
        return {}
    by_id = _by_id(entries, declared.noun)
    return {name: _columns_of(entry, f"{declared.noun} {quoted(name)}") for name, entry in by_id.items()}


def _table(rows: list[dict[str, Value]]) -> dict[str, Column]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: Column.of(row.get(key) for row in rows) for key in keys}


def _patches(entries: list[Any]) -> tuple[Patches, bool]:
    """The patches, and whether they have coordinates. Without any they are laid out on a ring."""
    by_id = _by_id(entries, "patch")
    ids = tuple(by_id)
    columns = _table([_columns_of(entry, f"patch {quoted(name)}", ("id", "outline")) for name, entry in by_id.items()])
    surveys = (entry["surveys"] for entry in entries if isinstance(entry.get("surveys"), dict))
    for name in survey_order(surveys):
        if SURVEY + name in columns:
            columns[SURVEY + name] = columns.pop(SURVEY + name)
    outlines = {name: _outline(entry["outline"], name) for name, entry in by_id.items() if "outline" in entry}
    geographic = "lon" in columns or "lat" in columns
    if not geographic and "x" not in columns and "y" not in columns:
        x, y = layout_from_distances(len(ids), None).T
        return Patches(ids, x, y, columns, None, outlines), False
    coordinates: list[Array] = []
    for key, limit in (("lon", 360), ("lat", 90)) if geographic else (("x", 1e15), ("y", 1e15)):
        numbers = columns.pop(key, Column.full(len(ids))).numbers
        for row in rows_where(~(np.abs(numbers) <= limit)):
            raise InputError(f"patch {quoted(ids[row])}, {key}: it must be there, as a number within ±{limit:g}")
        coordinates.append(numbers)
    x, y = coordinates
    return Patches(ids, x, y, columns, centre_of(x, y) if geographic else None, outlines), True


def _outline(raw: Any, name: str) -> Outline:
    try:
        rings = tuple(np.array(points, float) for points in raw)
        if all(
            points.ndim == 2 and points.shape[1] == 2 and len(points) > 2 and np.isfinite(points).all()
            for points in rings
        ):
            return rings
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"patch {quoted(name)}, outline: it must be a list of rings, each of three or more [x, y]")


def _links(entries: list[Any], patches: Patches) -> Links:
    ends, rows = np.zeros((2, len(entries)), np.int64), []
    for row, entry in enumerate(entries):
        place = f"link number {row + 1}"
        if not isinstance(entry, dict):
            raise InputError(f'{place}: it must be an object with "from" and "to"')
        for key in entry.keys() - {"from", "to", "rate", "other_models", "sources"}:
            raise InputError(f"{place}: unknown key {quoted(key)}{suggestion(key, ['from', 'to', 'rate'])}")
        for side, key in enumerate(("from", "to")):
            try:
                ends[side, row] = patches.row(_name(entry.get(key)) or "")
            except InputError as error:
                raise InputError(f"{place}, {key}: {error if key in entry else 'it is missing'}") from None
        rows.append(_columns_of(entry, place, ("from", "to")))
    links = Links(ends[0], ends[1], _table(rows))
    for row in rows_where(links.source == links.target):
        raise InputError(f"link number {row + 1}: it leads from {quoted(patches.ids[links.source[row]])} to itself")
    if repeat := links.first_repeat():
        raise InputError(f"link number {repeat[1] + 1}: it joins the same patches as link number {repeat[0] + 1}")
    return links


def _pairs(table: dict[str, Any], patches: Patches, noun: Literal["distance", "correlation"]) -> Links:
    low, high, wanted = (0, 1e300, "0 or more") if noun == "distance" else (-1, 1, "between -1 and 1")
    source, target, values = list[int](), list[int](), list[float]()
    for name, others in table.items():
        try:
            if not isinstance(others, dict) or name in others:
                raise InputError(f"it must be an object that gives a {noun} for each of some other patches")
            for other, number in others.items():
                if type(number) not in (int, float) or not low <= number <= high:
                    raise InputError(f"the {noun} to {quoted(other)} must be a number, {wanted}")
            source += [patches.row(name)] * len(others)
            target += map(patches.row, others)
            values += others.values()
        except InputError as error:
            raise InputError(f"{noun}s, {quoted(name)}: {error}") from None
    return Links(np.array(source, np.int64), np.array(target, np.int64), {noun: Column.of(np.array(values, float))})
