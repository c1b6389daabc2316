"""Read the long lists of a `.skerry` file into columns: patches, links, classes and tables of pairs."""

from typing import Any, Literal

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.families import family_named
from skerry.core.io import class_keys
from skerry.core.io.migration import survey_order
from skerry.core.project.columns import SOURCES, Column, Source, Value
from skerry.core.project.geometry import centre_of, layout_from_distances
from skerry.core.project.landscape import Links, Outline, Patches
from skerry.core.project.parts import as_value
from skerry.core.project.project import SURVEY

_NESTED = ("surveys", "other_models", "sources")
_LINK_KEYS = ("from", "to", "rate", "other_models", "sources")


def _name(raw: Any) -> str | None:
    if isinstance(raw, str) and raw.strip():
        return raw
    return str(raw) if type(raw) is int else None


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


def read_classes(document: dict[str, Any], model: str) -> dict[str, dict[str, Value]]:
    entries, declared = class_keys.class_entries(document, model), family_named(model).classes
    if declared is None:
        return {}
    by_id = _by_id(entries, declared.noun)
    return {name: _columns_of(entry, f"{declared.noun} {quoted(name)}") for name, entry in by_id.items()}


def _table(rows: list[dict[str, Value]]) -> dict[str, Column]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: Column.of(row.get(key) for row in rows) for key in keys}


def read_patches(entries: list[Any], sources: dict[str, Source]) -> tuple[Patches, bool]:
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
        return Patches(ids, x, y, _sourced(columns, sources, "patch"), None, outlines), False
    coordinates: list[Array] = []
    for key, limit in (("lon", 360), ("lat", 90)) if geographic else (("x", 1e15), ("y", 1e15)):
        numbers = columns.pop(key, Column.full(len(ids))).numbers
        wrong = rows_where(~(np.abs(numbers) <= limit))
        if wrong:
            raise InputError(f"patch {quoted(ids[wrong[0]])}, {key}: it must be there, as a number within ±{limit:g}")
        coordinates.append(numbers)
    x, y = coordinates
    origin = centre_of(x, y) if geographic else None
    return Patches(ids, x, y, _sourced(columns, sources, "patch"), origin, outlines), True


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


def read_links(entries: list[Any], patches: Patches, sources: dict[str, Source]) -> Links:
    ends, rows = np.zeros((2, len(entries)), np.int64), []
    for row, entry in enumerate(entries):
        place = f"link number {row + 1}"
        if not isinstance(entry, dict):
            raise InputError(f'{place}: it must be an object with "from" and "to"')
        unknown = [key for key in entry if key not in _LINK_KEYS]
        if unknown:
            raise InputError(
                f"{place}: unknown key {quoted(unknown[0])}{suggestion(unknown[0], ['from', 'to', 'rate'])}"
            )
        for side, key in enumerate(("from", "to")):
            try:
                ends[side, row] = patches.row(_name(entry.get(key)) or "")
            except InputError as error:
                raise InputError(f"{place}, {key}: {error if key in entry else 'it is missing'}") from None
        rows.append(_columns_of(entry, place, ("from", "to")))
    links = Links(ends[0], ends[1], _sourced(_table(rows), sources, "link"))
    loops = rows_where(links.source == links.target)
    if loops:
        row = loops[0]
        raise InputError(f"link number {row + 1}: it leads from {quoted(patches.ids[links.source[row]])} to itself")
    if repeat := links.first_repeat():
        raise InputError(f"link number {repeat[1] + 1}: it joins the same patches as link number {repeat[0] + 1}")
    return links


def read_pairs(table: dict[str, Any], patches: Patches, noun: Literal["distance", "correlation"]) -> Links:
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
