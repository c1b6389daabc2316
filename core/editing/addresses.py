"""Reading and setting a value by name: a parameter's own, or an address.

Here "patches/capacity" is the value of every patch, and "patches/capacity@North" that of one.
"links/rate@North@South" is one link. "factor/patches/capacity" multiplies what each patch has, and so is now 1.
"""

from collections.abc import Mapping
from dataclasses import replace

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import Slot, bracketed, slot_at
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.project.address import FACTOR, Address
from skerry.core.project.columns import Value
from skerry.core.project.origins import mark_parameter, source_of_parameter
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.system.family import Field
from skerry.core.time.timeline.amounts import evaluated, fields_of, place_of
from skerry.core.time.timeline.checks import KEYS

_TIMES = {"at": "Start", "every": "Interval", "until": "End"}
_ANY = Field("", "", None, "", low=-float("inf"))


def with_values(project: Project, values: Mapping[str, Value]) -> Project:
    # Factors come last, so that they also act on a value that is set here.
    for name, value in sorted(values.items(), key=lambda item: item[0].startswith(FACTOR)):
        if name.startswith(FACTOR):
            factor = value if isinstance(value, str) else float(value)
            project = _multiplied(project, name.removeprefix(FACTOR), factor)
            continue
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
            project = slot_named(project, name).write(project, value)
    return project


def tried_out(project: Project, values: Mapping[str, float]) -> Project:
    """Like `with_values`, but a placeholder stays one: a point on a diagram is still a guess."""
    changed = with_values(project, values)
    for name in values:
        address = _address(name.removeprefix(FACTOR))
        if address.section == "parameters":
            if source_of_parameter(project, address.key) == "placeholder":
                changed = mark_parameter(changed, address.key, "placeholder")
        elif address.section not in ("timeline", "catastrophes"):
            slot = slot_named(project, name.removeprefix(FACTOR))
            changed = slot.marked_again(changed, slot.sources(project), ["placeholder"])
    return changed


def tied(project: Project, name: str, value: float) -> tuple[Project, str]:
    """The project with this value given by a parameter, for methods that vary only those; and the parameter."""
    address = _address(name.removeprefix(FACTOR))
    if address.section == "parameters":
        return project, address.key
    parameter = fresh_name("varied", project.parameters, "_")
    project = replace(project, parameters={**project.parameters, parameter: value})
    return with_values(project, {name: parameter}), parameter


def number_at(project: Project, name: str) -> float | None:
    """What the value is now. None if it is empty, differs between patches, or depends on n or t."""
    if name.startswith(FACTOR):
        slot_named(project, name.removeprefix(FACTOR))
        return 1.0
    address, parameters = _address(name), resolve_parameters(project.parameters)
    if address.section == "parameters":
        project.with_parameters({address.key: 0.0})  # refuses an unknown name
        return float(parameters[address.key])
    if address.section in ("timeline", "catastrophes"):
        values = {getattr(_part(project, address), address.key)}
    else:
        values = set(slot_named(project, name).read(project))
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


def _address(name: str) -> Address:
    return Address.of(name) if "/" in name else Address("parameters", name)


def slot_named(project: Project, name: str) -> Slot:
    """Of one of the model's own values."""
    address, _, place = name.partition("@")
    index = project.patches.index
    if address == "links/rate" and place not in index:
        # A patch's name may hold an @ too.
        splits = [(place[:at], place[at + 1 :]) for at, letter in enumerate(place) if letter == "@"]
        ends = next((pair for pair in splits if pair[0] in index and pair[1] in index), None)
        if ends:
            leaving = slot_at(project, address, ends[:1])
            rows = tuple(row for row in leaving.rows if project.links.target[row] == index[ends[1]])
            if not rows:
                raise InputError(f"there is no link from {quoted(ends[0])} to {quoted(ends[1])}")
            return replace(leaving, rows=rows)
    return slot_at(project, address, (place,) if place else ())


def _multiplied(project: Project, name: str, factor: Value) -> Project:
    """Each value keeps its source, since a placeholder times two is still one."""
    slot = slot_named(project, name)
    values, sources = slot.read(project), slot.sources(project)
    if None in values:
        raise InputError(f"{quoted(name)} is empty, so it cannot be multiplied")

    def product(value: Value) -> Value:
        if isinstance(value, str) or isinstance(factor, str):
            return f"{bracketed(factor)} * {bracketed(value)}"
        return float(f"{factor * value:.15g}")

    return slot.marked_again(slot.write(project, *map(product, values)), sources)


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
