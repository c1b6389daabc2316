"""Read a `.skerry` file. Anything wrong is reported with its place."""

import base64
import json
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import family_named, system_of
from skerry.core.io import class_keys
from skerry.core.io.files import decode, read_bytes
from skerry.core.io.migration import from_format_1
from skerry.core.io.project_tables import read_classes, read_links, read_pairs, read_patches
from skerry.core.project import parts
from skerry.core.project.address import FACTOR, SECTIONS
from skerry.core.project.candidates import Candidate
from skerry.core.project.columns import Source
from skerry.core.project.costs import LeastCost
from skerry.core.project.geometry import map_points
from skerry.core.project.parts import Part, Setting, ValueField
from skerry.core.project.project import HORIZON, MOST_RUNS, Project
from skerry.core.project.raster import RasterSource
from skerry.core.project.stored import StoredResults
from skerry.core.project.workspace import writable

FORMAT = 3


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
    runs: int | None = Field(None, ge=1, le=MOST_RUNS)
    fit_taken_as_exact: bool = False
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
    path = Path(path)
    data, folder = read_bytes(path), path.resolve().parent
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
    merged = dict(pairs)
    if len(merged) < len(pairs):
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
    patches, placed = read_patches(file.patches, file.sources.get("patches", {}))
    links = read_links(file.links, patches, file.sources.get("links", {}))
    if file.map_origin and (patches.origin or not patches):
        if abs(file.map_origin[0]) > 360 or abs(file.map_origin[1]) > 85:
            raise InputError("map_origin: it must be a longitude, and a latitude within ±85")
        patches = replace(patches, origin=file.map_origin)
    if not placed and file.kernel and file.distances is None and len(patches) > 1:
        raise InputError(f"patch {quoted(patches.ids[0])}: a kernel needs x and y, or lon and lat")
    project = Project(
        **{key: getattr(file, key) for key in PLAIN_KEYS},
        patches=patches,
        links=links,
        distances=None if file.distances is None else read_pairs(file.distances, patches, "distance"),
        correlations=None if file.correlations is None else read_pairs(file.correlations, patches, "correlation"),
        classes=read_classes(document, file.model),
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
