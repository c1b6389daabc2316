"""An event or a catastrophe in a sentence."""

from skerry.core.errors import InputError, counted, listed
from skerry.core.families import family_named
from skerry.core.project.address import Address
from skerry.core.project.columns import Value
from skerry.core.project.dates import ON_NUMBERS
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.project.project import Project
from skerry.core.tables import Table
from skerry.core.time.timeline.trends import field_at


def described(part: Event | Catastrophe, project: Project) -> str:
    if isinstance(part, Catastrophe):
        return _catastrophe(part, project)
    if part.kind == "trend":
        return _trend(part, project)
    by_chance = part.kind in ON_NUMBERS and family_named(project.model).occupancy
    deed = _deed_by_chance(part) if by_chance else _deed(part)
    return ", ".join(filter(None, [deed, *_conditions(part), _when(part, project)]))


def timeline_tables(project: Project) -> list[Table]:
    """The whole timeline and the catastrophes, for a report."""
    tables = [
        Table(title, {"Name": [part.name for part in parts], "What happens": [described(p, project) for p in parts]})
        for title, parts in (("Timeline", project.timeline), ("Catastrophes", project.catastrophes))
        if parts
    ]
    for event in project.timeline:
        if event.points:
            times, values = zip(*event.points, strict=True)
            heading = "Factor" if event.by == "share" else "Value"
            tables.append(Table(f"Trend: {event.name}", {"Time": list(times), heading: list(values)}))
    return tables


def lowered(label: str) -> str:
    """A label as it stands within a sentence."""
    return label[:1].lower() + label[1:]


def said(value: Value | None) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


def _share(value: Value | None) -> str:
    return f"a share {value}" if isinstance(value, str) else f"{100 * (value or 0):.6g}%"


def _length(time: Value, project: Project) -> str:
    unit = project.units.time
    return f"{said(time)} {unit}{'' if time == 1 or unit.endswith('s') else 's'}"


def _every(time: float, project: Project) -> str:
    return f"every {project.units.time if time == 1 else _length(time, project)}"


def _named(text: str, project: Project) -> str:
    """The value at an address, as the window labels it. A form may ask before the address is right."""
    try:
        address = Address.of(text)
        label = field_at(project, family_named(project.model), address).label
    except InputError:
        return text
    if address.section == "parameters":
        return f"parameter {label}"
    owner, _, label = label.rpartition(": ")
    owner = owner or address.owner
    return f"the {lowered(label)}" + (f" of {owner}" if owner else "")


def _each(patches: tuple[str, ...]) -> str:
    if len(patches) == 1:
        return patches[0]
    return f"each of {listed(patches, 12)}" if patches else "every patch"


def _deed(event: Event) -> str:
    amount = _share(event.amount) if event.by == "share" else said(event.amount or 0.0)
    if event.classes:
        amount += f" of {listed(event.classes, 12)}"
    match event.kind:
        case "harvest":
            return f"Take {amount} from {_each(event.patches)}"
        case "release":
            return f"Release {amount} in {_each(event.patches)}"
        case "translocate":
            return f"Move {amount} from {_each(event.patches)} to {event.to}"
    return f"{event.kind.capitalize()} {listed(event.patches, 12)}"


def _deed_by_chance(event: Event) -> str:
    amount = event.amount or 0.0
    certain = not isinstance(amount, str) and amount >= 1
    chance = "" if certain else f" with a chance of {amount if isinstance(amount, str) else _share(amount)}"
    if event.kind == "translocate":
        return f"Found a population in {event.to} from {_each(event.patches)} if occupied{chance and ','}{chance}"
    return f"{'Empty' if event.kind == 'harvest' else 'Found a population in'} {_each(event.patches)}{chance}"


def _conditions(event: Event) -> list[str]:
    levels = [f"{key} {said(getattr(event, key))}" for key in ("above", "below") if getattr(event, key) is not None]
    count = "the count of all classes" if event.count_classes == "all" else "the count"
    count += " in all patches" if event.count_patches == "all" else " there"
    return [
        f"if {count} is {' and '.join(levels)}" if levels else "",
        f"always leaving {said(event.leave)}" if event.leave else "",
        f"of which {_share(event.survival)} settle" if event.survival != 1 else "",
        "before dispersal" if event.before_dispersal else "",
    ]


def _when(event: Event, project: Project) -> str:
    if event.every is None:
        return f"at t = {event.at:g}"
    end = "on" if event.until is None else f"to {event.until:g}"
    return f"{_every(event.every, project)} from t = {event.at:g} {end}"


def _trend(event: Event, project: Project) -> str:
    subject = _named(event.value, project) + (f" in {listed(event.patches, 12)}" if event.patches else "")
    again = f", starting again {_every(event.every, project)}" if event.every else ""
    if event.series:
        length = counted(max(map(len, event.series.values())), "factor" if event.by == "share" else "value")
        where = _each(tuple(event.series))
        return f"Take {subject} in {where} through its own series of up to {length} from t = {event.at:g}{again}"
    if event.points:
        kind = "factor" if event.by == "share" else "value"
        span = f"from t = {event.points[0][0]:g} to {event.points[-1][0]:g}"
        joined = "in steps" if event.between == "step" else "joined by lines"
        return f"Take {subject} through {counted(len(event.points), kind)} {span}, {joined}{again}"
    goal = f"{_share(event.amount)} of itself" if event.by == "share" else said(event.amount or 0.0)
    if event.until is None or event.until == event.at:
        return f"Set {subject} to {goal} at t = {event.at:g}{again}"
    return f"Change {subject} steadily to {goal} from t = {event.at:g} to {event.until:g}{again}"


def _catastrophe(part: Catastrophe, project: Project) -> str:
    where = f"{listed(part.patches, 12) or 'all patches'} together"
    if part.reach == "local":
        where = f"{_each(part.patches)} separately"
    spell = [f"{key} × {said(getattr(part, key))}" for key in ("rates", "capacity") if getattr(part, key) is not None]
    if part.value:
        factor = f" × {said(part.factor)}" if part.factor != 1 else ""
        spell.append(_named(part.value, project) + factor + (f" + {said(part.added)}" if part.added else ""))
    effects = [] if part.numbers is None else [f"numbers × {said(part.numbers)}"]
    if spell:
        length = f"{_length(part.lasts, project)} on average" if part.lasts else "one step"
        effects.append(f"{listed(spell)} for {length}")
    for address, shares in part.restarts.items():
        starts = [name if share == 1 else f"{name} from {_share(share)}" for name, share in shares.items()]
        effects.append(f"{_named(address, project)} starts again in {listed(starts, 12)}")
    for key in ("patch_rates", "patch_factors", "class_factors", "pair_factors"):
        if table := getattr(part, key):
            entries = [f"{name} {said(value)}" for name, value in table.items()]
            effects.append(f"{key.replace('_', ' ')} {listed(entries, 12)}")
    often = f"{said(part.rate)} per {project.units.time}"
    factors = [*part.recovery, *(factor for values in part.patch_recovery.values() for factor in values)]
    if factors:
        scale = "" if part.rate == 1 else f"{said(part.rate)} × "
        often = (
            f"{scale}{min(factors):g} to {max(factors):g} per {project.units.time}, by the time since the last strike"
        )
    return f"Strikes {where}, {often}: {'; '.join(effects)}"
