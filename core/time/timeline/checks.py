"""Refuse a timeline or a catastrophe that is wrong. Every error names its place."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from skerry.core.errors import InputError, quoted
from skerry.core.formula.parse import names_used
from skerry.core.project.address import Address
from skerry.core.project.dates import ON_NUMBERS, first_date, rows_of
from skerry.core.project.parts import Catastrophe, Event, EventKind
from skerry.core.project.project import Project, check_names
from skerry.core.system.capabilities import Dispersing
from skerry.core.system.family import Role
from skerry.core.system.system import System
from skerry.core.time.timeline.amounts import fields_of, place_of, value_of
from skerry.core.time.timeline.hazards import addresses_with, hazards
from skerry.core.time.timeline.management import class_rows
from skerry.core.time.timeline.trends import adjusted, field_at, trend_at

_DATED = ("at", "every", "until", "patches")
_COUNTED = (*_DATED, "classes", "amount", "above", "below", "count_classes", "count_patches", "before_dispersal")
KEYS: dict[EventKind, tuple[str, ...]] = {
    "harvest": (*_COUNTED, "by", "leave"),
    "release": (*_COUNTED, "survival"),
    "translocate": (*_COUNTED, "by", "leave", "survival", "to"),
    "lose": _DATED,
    "restore": _DATED,
    "create": ("at", "patches"),
    "trend": (*_DATED, "value", "amount", "by", "points", "between", "series"),
}
"""What each kind of event takes, beside its name."""


def check_timeline(project: Project, plain: System) -> None:
    """Check the events and catastrophes against `plain`, a plain system of the project.

    Whether a changed value stays in its range is known only when the system of that moment is built.
    """
    _check_names("event", project.timeline)
    _check_names("catastrophe", project.catastrophes)
    for event in project.timeline:
        _check_event(event, project, plain)
    for catastrophe in project.catastrophes:
        _check_catastrophe(catastrophe, project, plain)
    hazards(project, plain)


@contextmanager
def _at(part: Event | Catastrophe, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place_of(part)}, {key}: {error}") from None


def _require(holds: object, part: Event | Catastrophe, key: str, cause: str) -> None:
    if not holds:
        raise InputError(f"{place_of(part)}, {key}: {cause}")


def _is_given(part: Event | Catastrophe, key: str) -> bool:
    return bool(getattr(part, key) != type(part).model_fields[key].default)


def _check_names(kind: str, parts: Sequence[Event | Catastrophe]) -> None:
    uses = Counter(part.name for part in parts)
    for number, part in enumerate(parts, 1):
        if not part.name.strip():
            raise InputError(f"{kind} number {number}: it needs a name")
        if uses[part.name] > 1:
            raise InputError(f"{kind} number {number}: the name {quoted(part.name)} is used twice")


def _check_patches(part: Event | Catastrophe, project: Project) -> None:
    with _at(part, "patches"):
        rows_of(project, part.patches)
    _require(len(set(part.patches)) == len(part.patches), part, "patches", "a patch stands twice")


def _check_event(event: Event, project: Project, plain: System) -> None:
    for key in Event.model_fields:
        taken = key in ("name", "kind", *KEYS[event.kind])
        _require(taken or not _is_given(event, key), event, key, f"an event of the kind {event.kind} does not take it")
    _check_patches(event, project)
    _require(event.at >= 0, event, "at", "it must be 0 or more")
    _require(event.every is None or event.every > 0, event, "every", "it must be above 0")
    _require(event.until is None or event.until >= event.at, event, "until", "it lies before the start")
    if event.kind == "trend":
        _check_trend(event, project, plain)
        return
    _require(event.until is None or event.every, event, "until", "it ends a repetition, so `every` is needed too")
    for key in ("at", "every") if plain.discrete else ():
        _require(not (getattr(event, key) or 0) % 1, event, key, "this model moves in steps, so it must be whole")
    if event.kind in ON_NUMBERS:
        _check_numbers(event, project, plain)
    else:
        _require(event.patches, event, "patches", "name at least one")


def _check_numbers(event: Event, project: Project, plain: System) -> None:
    parameters, amount = plain.values.parameters, event.amount
    with _at(event, "classes"):
        class_rows(plain.layout, event.classes)
    _require(len(set(event.classes)) == len(event.classes), event, "classes", "a class stands twice")
    _require(amount is not None, event, "amount", "it is missing")
    with _at(event, "amount"):
        check_names(str(amount), parameters, "nt")
    if "n" not in names_used(str(amount)):
        value_of(event, "amount", parameters, t=event.at)
    above, below, leave, _ = (value_of(event, key, parameters) for key in ("above", "below", "leave", "survival"))
    _require(None in (above, below) or above < below, event, "below", "no count is both above and below these levels")
    _require(not (leave and plain.family.occupancy), event, "leave", "this model counts no individuals")
    if event.before_dispersal:
        with _at(event, "before_dispersal"):
            Dispersing.required(plain)
        _require(event.at >= 1, event, "at", "the first dispersal is in the step that ends at 1")
    if event.kind == "translocate":
        _require(event.patches, event, "patches", "name the patches to take from")
        _require(event.to, event, "to", "it is missing")
        _require(event.to not in event.patches, event, "to", "it is also a patch to take from")
        with _at(event, "to"):
            project.patches.row(event.to)


def _check_trend(event: Event, project: Project, plain: System) -> None:
    parameters = plain.values.parameters
    address = _changeable(event, project, plain)
    if event.series:
        _check_series(event, address, project, plain)
        return
    times = [time for time, _ in event.points]
    if times:
        for key in ("at", "until", "amount"):
            _require(not _is_given(event, key), event, key, "the points already say this")
        _require(times[0] >= 0, event, "points", "a time must be 0 or more")
        for earlier, later in pairwise(times):
            _require(earlier < later, event, "points", f"the times must rise, but {later:g} follows {earlier:g}")
    else:
        _require(event.amount is not None, event, "amount", "a trend needs this or points")
        _require(event.between == "line", event, "between", "it applies only to points")
        times = [event.at, event.until or event.at]
    span = times[-1] - first_date(event)
    _require(event.every is None or event.every >= span, event, "every", f"one round already takes {span:g}")
    once, field = event.model_copy(update={"every": None}), field_at(project, plain.family, address)
    for time in times:
        factor, added = trend_at(once, time, parameters)
        cause = f"at time {time:g} it makes {quoted(address)} {added:g}, which must be {field.range_text}"
        _require(factor or field.allows(added), event, "points" if event.points else "amount", cause)
        if factor:
            with _at(event, "value"):
                adjusted(project, plain.family, address, rows_of(project, event.patches), factor, added)


def _check_series(event: Event, address: Address, project: Project, plain: System) -> None:
    for key in ("until", "amount", "points", "between", "patches"):
        _require(not _is_given(event, key), event, key, "the series already say this")
    _require(address.by_patch, event, "series", f"{quoted(address)} is one value for the whole landscape")
    field = fields_of(event)["amount"] if event.by == "share" else field_at(project, plain.family, address)
    with _at(event, "series"):
        rows = rows_of(project, tuple(event.series))
        adjusted(project, plain.family, address, rows, float(event.by == "share"))
    for name, values in event.series.items():
        _require(values, event, f"series, {name}", "it is empty")
        _require(event.every is None or event.every >= len(values), event, "every", f"one round takes {len(values)}")
        wrong = np.flatnonzero(~field.allows(np.array(values)))
        if len(wrong):
            cause = f"value {wrong[0] + 1} is {values[wrong[0]]:g}, and must be {field.range_text}"
            raise InputError(f"{place_of(event)}, series, {name}: {cause}")


def _changeable(part: Event | Catastrophe, project: Project, plain: System) -> Address:
    with _at(part, "value"):
        address = Address.of(part.value)
        if address.section in ("timeline", "catastrophes"):
            raise InputError("to change a value of an event or a catastrophe, tie it to a parameter and change that")
        field = field_at(project, plain.family, address)
    fixed = address.section != "parameters" and field.name in ("initial", "period")
    _require(not fixed, part, "value", f"{quoted(address)} cannot change with time")
    everywhere = f"{quoted(address)} is one value for the whole landscape"
    _require(address.by_patch or not part.patches, part, "patches", everywhere)
    return address


def _check_catastrophe(catastrophe: Catastrophe, project: Project, plain: System) -> None:
    _check_patches(catastrophe, project)
    for key in fields_of(catastrophe):
        value_of(catastrophe, key, plain.values.parameters)
    for key in ("patch_rates", "patch_factors", "patch_recovery", "patch_since"):
        with _at(catastrophe, key):
            rows = rows_of(project, tuple(getattr(catastrophe, key)))
        inside = not getattr(catastrophe, key) or np.isin(rows, rows_of(project, catastrophe.patches)).all()
        _require(inside, catastrophe, key, "it names a patch that the catastrophe does not strike")
    with _at(catastrophe, "class_factors"):
        class_rows(plain.layout, catastrophe.class_factors)
    local = catastrophe.reach == "local"
    for key in ("patch_rates", "patch_recovery", "patch_since"):
        _require(local or not getattr(catastrophe, key), catastrophe, key, "a regional catastrophe has one rate")
    _check_pairs(catastrophe, plain)
    _check_memory(catastrophe, project, plain)
    effects = (catastrophe.numbers, catastrophe.rates, catastrophe.capacity, catastrophe.value or None)
    if all(effect is None for effect in effects) and not catastrophe.restarts:
        raise InputError(f"{place_of(catastrophe)}: it does nothing; give it numbers, rates, capacity or a value")
    if catastrophe.rates is not None:
        _check_roles(catastrophe, "rates", ("helps", "harms"), project, plain)
    if catastrophe.capacity is not None:
        _check_roles(catastrophe, "capacity", ("capacity",), project, plain)
    if catastrophe.value:
        _require(not local, catastrophe, "value", "a local catastrophe acts only on numbers, rates and capacity")
        _changeable(catastrophe, project, plain)
    for key in ("factor", "added"):
        _require(catastrophe.value or not _is_given(catastrophe, key), catastrophe, key, "it needs a value to act on")
    hazard = hazards(replace(project, catastrophes=(catastrophe,)), plain)[0]
    with _at(catastrophe, "value"):
        hazard.during(project, plain.family, np.flatnonzero(hazard.exposed))


def _check_pairs(catastrophe: Catastrophe, plain: System) -> None:
    has_matrix = plain.family.has_life_cycle
    for pair in catastrophe.pair_factors:
        _require(has_matrix, catastrophe, "pair_factors", f"the {plain.family.name} model has no stage matrix")
        _require(catastrophe.rates is not None, catastrophe, "pair_factors", "they multiply `rates`, which is missing")
        _require(pair.count("/") == 1, catastrophe, "pair_factors", f"{quoted(pair)} is not 'source/target'")
        with _at(catastrophe, "pair_factors"):
            class_rows(plain.layout, pair.split("/"))


def _check_memory(catastrophe: Catastrophe, project: Project, plain: System) -> None:
    """What depends on the time since the last strike."""
    for key in ("recovery", "patch_recovery", "restarts"):
        _require(plain.discrete or not getattr(catastrophe, key), catastrophe, key, "it needs a model in whole steps")
    recovers = catastrophe.recovery or catastrophe.patch_recovery
    for key in ("since", "patch_since"):
        _require(recovers or not _is_given(catastrophe, key), catastrophe, key, "it matters only with a recovery")
    _require(min(catastrophe.recovery, default=0) >= 0, catastrophe, "recovery", "each value must be 0 or more")
    for name, values in catastrophe.patch_recovery.items():
        _require(min(values, default=-1) >= 0, catastrophe, f"patch_recovery, {name}", "it needs values of 0 or more")
    for text, shares in catastrophe.restarts.items():
        with _at(catastrophe, "restarts"):
            address = Address.of(text)
            field = field_at(project, plain.family, address)
            rows_of(project, tuple(shares))
        of_patches = address.section == "patches" and field.may_change
        _require(of_patches, catastrophe, "restarts", f"{quoted(text)} is not a value of patches that can have a trend")
        _require(min(shares.values(), default=-1) >= 0, catastrophe, "restarts", "it needs shares of 0 or more")


def _check_roles(catastrophe: Catastrophe, key: str, roles: tuple[Role, ...], project: Project, plain: System) -> None:
    family = plain.family
    addresses = [address for role in roles for address in addresses_with(project, family, role)]
    _require(addresses, catastrophe, key, f"the {family.name} model has no {key} to act on")
    uneven = catastrophe.reach == "local" or catastrophe.patches or catastrophe.patch_factors
    cause = f"in the {family.name} model all patches share their {key}, so it must be regional and strike all alike"
    _require(not uneven or all(address.by_patch for address in addresses), catastrophe, key, cause)
