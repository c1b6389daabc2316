"""A project's values at a time. Trends and spells change a value in the same way: times a factor, plus something."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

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
from skerry.core.time.timeline.amounts import evaluated, fields_of, place_of


class Restart(NamedTuple):
    """Of one value's trends, by patch or as [run, patch]."""

    began: Array
    """The time from which they count: 0, or that of the last strike."""
    share: Array
    """Of the project's own value, from which they start."""


def project_at(project: Project, family: Family, t: float, restarts: Mapping[str, Restart] | None = None) -> Project:
    """With every trend's value at time t written in, in the listed order, and no timeline left."""
    trends = [event for event in project.timeline if event.kind == "trend"]
    parameters = resolve_parameters(project.parameters) if trends else {}
    restarts, own = restarts or {}, project
    for event in trends:
        address = Address.of(event.value)
        if event.series or event.value in restarts:
            began = restarts[event.value].began if event.value in restarts else np.zeros(len(project.patches))
            for time in np.unique(began).tolist():
                rows, factors, more = trend_by_patch(event, project, t - time, parameters)
                these = began[rows] == time
                project = _each_adjusted(project, family, address, rows[these], factors[these], more[these])
            continue
        factor, added = trend_at(event, t, parameters)
        if (factor, added) != (1, 0):
            project = adjusted(project, family, address, rows_of(project, event.patches), factor, added)
    for text, restart in restarts.items():
        project = _set_back(project, own, family, Address.of(text).key, restart.share)
    return replace(project, timeline=())


def _set_back(project: Project, own: Project, family: Family, key: str, shares: Array) -> Project:
    rows = np.flatnonzero(shares != 1)
    if not len(rows):
        return project
    default = field_at(project, family, Address("patches", key)).default
    now, typed = (each.patches.column(key).filled(default).take(rows).values() for each in (project, own))
    values = []
    for value, first, share in zip(now, typed, shares[rows].tolist(), strict=True):
        lost = _value(first, share - 1, 0.0)
        is_formula = isinstance(value, str) or isinstance(lost, str)
        values.append(f"max(0, ({value}) + ({lost}))" if is_formula else max(0.0, float(value or 0) + float(lost)))
    column = project.patches.column(key).put(rows, Column.of(values))
    return replace(project, patches=project.patches.with_column(key, column))


def _each_adjusted(
    project: Project, family: Family, address: Address, rows: Array, factors: Array, added: Array
) -> Project:
    """`adjusted`, with numbers of its own for each patch."""
    if address.section == "patches":
        column = project.patches.column(address.key)
        own = column.take(rows).filled(field_at(project, family, address).default)
        if (((own.codes < 0) & ~own.unset) | (factors == 0)).all():
            numbers = np.where(factors == 0, 0.0, factors * own.numbers) + added
            column = column.put(rows, Column.of(numbers))
            return replace(project, patches=project.patches.with_column(address.key, column))
    for factor, more in sorted(set(zip(factors.tolist(), added.tolist(), strict=True)) - {(1, 0)}):
        project = adjusted(project, family, address, rows[(factors == factor) & (added == more)], factor, more)
    return project


def _place_in_series(event: Event, t: float) -> int:
    """−1 before it begins."""
    began = latest_date(event, t)
    if began is None:
        return -1
    return min(math.floor(tidy(t - began)), max(map(len, event.series.values())) - 1)


def level_at(event: Event, t: float, parameters: Mapping[str, Any]) -> tuple[float, float]:
    """Equal at two times if the trend makes the same values at both."""
    return (1.0, _place_in_series(event, t)) if event.series else trend_at(event, t, parameters)


def trend_by_patch(
    event: Event, project: Project, t: float, parameters: Mapping[str, Any]
) -> tuple[Array, Array, Array]:
    """The rows of its patches, with the factor and what is added in each."""
    rows = rows_of(project, tuple(event.series) or event.patches)
    none = np.zeros(len(rows))
    if not event.series:
        factor, added = trend_at(event, t, parameters)
        return rows, none + factor, none + added
    place = _place_in_series(event, t)
    if place < 0:
        return rows, none + 1, none
    levels = np.array([values[min(place, len(values) - 1)] for values in event.series.values()], float)
    return (rows, levels, none) if event.by == "share" else (rows, none, levels)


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
