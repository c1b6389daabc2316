"""A project's values at a time. Trends and spells change a value in the same way: times a factor, plus something."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.project.address import Address
from skerry.core.project.columns import Column, Value
from skerry.core.project.dates import first_date, latest_date, rows_of, tidy
from skerry.core.project.parts import Event
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.system.family import Family, Field
from skerry.core.system.values import MEAN_DISTANCE, POWER
from skerry.core.timeline.amounts import evaluated, fields_of, place_of


def project_at(project: Project, family: Family, t: float) -> Project:
    """With every trend's value at time t written in, in the listed order, and no timeline left."""
    trends = [event for event in project.timeline if event.kind == "trend"]
    parameters = resolve_parameters(project.parameters) if trends else {}
    for event in trends:
        factor, added = trend_at(event, t, parameters)
        if (factor, added) != (1, 0):
            project = adjusted(project, family, Address.of(event.value), rows_of(project, event.patches), factor, added)
    return replace(project, timeline=())


def trend_at(event: Event, t: float, parameters: Mapping[str, Any]) -> tuple[float, float]:
    """The factor on the value, and what is added. Between two of its `dates` both are linear in t."""
    began = latest_date(event, t)
    if began is None:
        return 1.0, 0.0
    t = tidy(t + first_date(event) - began)
    field, place = fields_of(event)["amount"], place_of(event)
    if event.points:
        last = max(bisect_right(event.points, t, key=lambda point: tidy(point[0])) - 1, 0)
        around = event.points[last : last + (2 if event.between == "line" else 1)]
        levels = [evaluated(value, field, f"{place}, the point at {time:g}", parameters) for time, value in around]
        weight, level = 1.0, float(np.interp(t, [time for time, _ in around], levels))
    else:
        assert event.amount is not None
        level = evaluated(event.amount, field, f"{place}, amount", parameters)
        weight = 1.0
        if event.until is not None and event.until > max(t, event.at):
            weight = max(0.0, (t - event.at) / (event.until - event.at))
    if event.by == "share":
        return 1 - weight + weight * level, 0.0
    return 1 - weight, weight * level


def field_at(project: Project, family: Family, address: Address) -> Field:
    """What the model says of a value. Raises InputError if there is no such value."""
    fields: dict[str, Field] = {}
    match address.section:
        case "parameters":
            fields = {name: Field(name, name, None, "A parameter.", low=-np.inf) for name in project.parameters}
        case "settings":
            fields = {field.name: field for field in family.settings if field.numeric}
        case "kernel" if project.kernel:
            fields = {field.name: field for field in (MEAN_DISTANCE, POWER)}
        case "classes" if address.owner in project.classes:
            fields = family.fields_of_classes(project)
        case "patches":
            fields = family.fields_of_patches(project)
        case "links" if family.link_field:
            fields = {"rate": family.link_field}
    if address.key not in fields:
        known = [str(replace(address, key=key)) for key in fields]
        raise InputError(f"the model has no value {quoted(address)}{suggestion(str(address), known)}")
    return fields[address.key]


def adjusted(
    project: Project, family: Family, address: Address, rows: Array, factor: float, added: float = 0.0
) -> Project:
    """With a value multiplied and added to. `rows` are patches, and matter if the address is `by_patch`."""
    default, key = field_at(project, family, address).default, address.key

    def changed(values: dict[str, Any]) -> dict[str, Any]:
        return {**values, key: _value(values.get(key, default), factor, added)}

    match address.section:
        case "parameters":
            return replace(project, parameters=changed(project.parameters))
        case "settings":
            return replace(project, settings=changed(project.settings))
        case "classes":
            return replace(project, classes={**project.classes, address.owner: changed(project.classes[address.owner])})
        case "kernel":
            assert project.kernel
            value = _value(getattr(project.kernel, key), factor, added)
            return replace(project, kernel=project.kernel.model_copy(update={key: value}))
        case "patches":
            column = _column(project.patches.column(key), rows, default, factor, added)
            return replace(project, patches=project.patches.with_column(key, column))
    leaving = np.flatnonzero(np.isin(project.links.source, rows))
    column = _column(project.links.column(), leaving, default, factor, added)
    return replace(project, links=project.links.with_column("rate", column))


def _value(value: Value | None, factor: float, added: float) -> Value:
    if factor == 0:
        return float(added)
    if value is None:
        raise InputError("the value that it changes is empty: give it one first")
    if not isinstance(value, str):
        return float(factor * value + added)
    text = f"({value})" if factor == 1 else f"{float(factor)!r} * ({value})"
    return f"{text} + ({float(added)!r})" if added else text


def _column(column: Column, rows: Array, default: Value | None, factor: float, added: float) -> Column:
    if factor == 0:
        return column.put(rows, Column.of([float(added)]))
    part = column.take(rows).filled(default)
    if part.unset.any():
        _value(None, factor, added)
    part = part.rewrite(lambda text: str(_value(text, factor, added)))
    with np.errstate(over="ignore"):  # the model refuses an infinite value, and names its place
        numbers = factor * part.numbers + added
    return column.put(rows, replace(part, numbers=numbers))
