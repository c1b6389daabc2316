"""Reading and setting a value by name: a parameter's own, or an address.

Here "patches/capacity" is the value of every patch, and "patches/capacity@North" that of one.
"""

from collections.abc import Mapping
from dataclasses import replace

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import Slot, slot_at
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.project.address import Address
from skerry.core.project.columns import Value
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.system.family import Field
from skerry.core.timeline.amounts import evaluated, fields_of, place_of
from skerry.core.timeline.checks import KEYS

_TIMES = {"at": "Start", "every": "Interval", "until": "End"}
_ANY = Field("", "", None, "", low=-float("inf"))


def with_values(project: Project, values: Mapping[str, Value]) -> Project:
    for name, value in values.items():
        address = _address(name)
        if address.section == "parameters":
            project = project.with_parameters({address.key: value})
        elif address.section in ("timeline", "catastrophes"):
            part = _part(project, address)
            if address.key in _TIMES and isinstance(value, str):
                raise InputError(f"{place_of(part)}, {address.key}: a time must be a number")
            changed = part.model_copy(update={address.key: value})
            parts = tuple(changed if each is part else each for each in getattr(project, address.section))
            project = replace(project, **{address.section: parts})  # type: ignore[arg-type]
        else:
            project = _slot(project, name).write(project, value)
    return project


def tied(project: Project, name: str, value: float) -> tuple[Project, str]:
    """The project with this value given by a parameter, for methods that vary only those; and the parameter."""
    address = _address(name)
    if address.section == "parameters":
        return project, address.key
    parameter = fresh_name("varied", project.parameters, "_")
    project = replace(project, parameters={**project.parameters, parameter: value})
    return with_values(project, {name: parameter}), parameter


def number_at(project: Project, name: str) -> float | None:
    """What the value is now. None if it is empty, differs between patches, or depends on n or t."""
    address, parameters = _address(name), resolve_parameters(project.parameters)
    if address.section == "parameters":
        return float(parameters[address.key])
    if address.section in ("timeline", "catastrophes"):
        values = {getattr(_part(project, address), address.key)}
    else:
        values = set(_slot(project, name).read(project))
    if len(values) != 1 or None in values:
        return None
    try:
        return float(evaluated(values.pop(), _ANY, name, parameters))
    except InputError:
        return None


def timeline_values(project: Project) -> dict[str, str]:
    """The addresses of the amounts in events and catastrophes, with their labels."""
    labels = {}
    for section, parts in (("timeline", project.timeline), ("catastrophes", project.catastrophes)):
        for part in parts:
            for key, field in fields_of(part).items():
                if getattr(part, key) != type(part).model_fields[key].default:
                    labels[f"{section}/{part.name}/{key}"] = f"{part.name}: {field.label.lower()}"
    return labels


def usual_range(project: Project, name: str) -> tuple[float, float]:
    """For one of the `timeline_values`: from 0 to twice the value, within what it may be."""
    address = Address.of(name)
    field = fields_of(_part(project, address))[address.key]
    low, high = sorted((0.0, 2 * (number_at(project, name) or 0.5)))
    return low, min(high, field.high)


def _address(name: str) -> Address:
    return Address.of(name) if "/" in name else Address("parameters", name)


def _slot(project: Project, name: str) -> Slot:
    address, _, patch = name.partition("@")
    return slot_at(project, address, (patch,) if patch else ())


def _part(project: Project, address: Address) -> Event | Catastrophe:
    parts: dict[str, Event | Catastrophe] = {part.name: part for part in getattr(project, address.section)}
    if not address.owner:
        raise InputError(f"{quoted(address)} needs a name and a key, as in 'timeline/Cull/amount'")
    if address.owner not in parts:
        kind = "event" if address.section == "timeline" else "catastrophe"
        raise InputError(f"there is no {kind} {quoted(address.owner)}{suggestion(address.owner, parts)}")
    part = parts[address.owner]
    keys = list(fields_of(part))
    if isinstance(part, Event):
        keys = [key for key in (*keys, *_TIMES) if key in KEYS[part.kind]]
    if address.key not in keys:
        raise InputError(f"{place_of(part)} has no value {quoted(address.key)}{suggestion(address.key, keys)}")
    return part
