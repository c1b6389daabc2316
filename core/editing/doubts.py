"""Why a project's results may be wrong: the placeholders that they rest on, and the doubts that it keeps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import rows_where
from skerry.core.editing.cost_units import reach_warnings
from skerry.core.editing.slots import Slot, written
from skerry.core.errors import listed, quoted
from skerry.core.families import family_named
from skerry.core.formula.parse import names_used
from skerry.core.project.columns import SOURCES, Column, Source, Value
from skerry.core.project.dates import first_date, last_date
from skerry.core.project.origins import source_of_parameter
from skerry.core.project.parts import Doubt
from skerry.core.project.project import Project
from skerry.core.project.references import values_in
from skerry.core.system.family import Field
from skerry.core.tables import Table


@dataclass(frozen=True)
class Placeholder:
    """A value that nobody has chosen: a parameter, or a slot."""

    label: str
    value: Value | None
    """None if the rows differ."""
    slot: Slot | None = None
    parameter: str = ""

    @property
    def key(self) -> tuple[str, ...]:
        """Stays the same while rows come and go."""
        return (self.slot.kind, self.slot.key, self.slot.class_name) if self.slot else (self.parameter,)

    def __str__(self) -> str:
        return self.label if self.value is None else f"{self.label} = {written(self.value)}"


def single_slots(project: Project) -> list[Slot]:
    """The model's values that belong to no patch or link."""
    family = family_named(project.model)
    slots = [Slot("setting", field.name) for field in family.settings if field.numeric]
    if project.kernel:
        slots.append(Slot("kernel", "mean_distance"))
    return slots + [Slot("class", key, (), name) for name, key in family.class_keys_in_use(project)]


def _columns(project: Project) -> Iterator[tuple[Slot, Field, Column]]:
    family = family_named(project.model)
    for key, field in family.fields_of_patches(project).items():
        yield Slot("patch", key), field, project.patches.column(key)
    if family.link_field:
        yield Slot("link", "rate"), family.link_field, project.links.column()


def parameters_in_use(project: Project) -> list[str]:
    """Those that the present model's values depend on, directly or through others."""
    values: list[object] = [slot.read(project)[0] for slot in single_slots(project)]
    values += [text for _, _, column in _columns(project) for text in column.used_formulas()]
    if project.environment:
        values += [switch.rate for switch in project.environment.switches]
        values += [value for state in project.environment.states.values() for value in state.values()]
    values += [value for event in project.timeline for value in values_in(event)]
    values += [value for catastrophe in project.catastrophes for value in values_in(catastrophe)]
    used = set[str]()
    while fresh := (_names_in(values) & project.parameters.keys()) - used:
        used |= fresh
        values = [project.parameters[name] for name in fresh]
    return [name for name in project.parameters if name in used]


def _names_in(values: Iterable[object]) -> set[str]:
    return {name for value in values if isinstance(value, str) for name in names_used(value)}


def placeholders(project: Project) -> list[Placeholder]:
    if not project.patches:
        return []
    found = [
        Placeholder(name, project.parameters[name], parameter=name)
        for name in parameters_in_use(project)
        if source_of_parameter(project, name) == "placeholder"
    ]
    for slot in single_slots(project):
        if slot.sources(project) == ["placeholder"]:
            label = f"{slot.class_name} {_lowered(slot.field(project).label)}".strip()
            found.append(Placeholder(label, slot.read(project)[0], slot))
    for slot, field, column in _columns(project):
        standing_in = column.came_from("placeholder") | (column.unset & field.stand_in)
        if standing_in.any():
            rows, values = rows_where(standing_in), column.filled(field.default).take(standing_in)
            same = (values.codes == values.codes[0]).all() and len(np.unique(values.numbers)) == 1
            label = f"{_lowered(field.label)} of {_which(project, slot, rows)}"
            found.append(Placeholder(label, values[0] if same else None, Slot(slot.kind, slot.key, tuple(rows))))
    return found


def _lowered(label: str) -> str:
    """A label within a sentence. One that begins with a species keeps that name as it is."""
    name, colon, rest = label.rpartition(": ")
    return name + colon + rest[0].lower() + rest[1:]


def _which(project: Project, slot: Slot, rows: list[int]) -> str:
    is_patch = slot.kind == "patch"
    if len(rows) == 1:
        return project.patches.ids[rows[0]] if is_patch else project.link_name(rows[0])
    if len(rows) == len(project.patches if is_patch else project.links):
        return f"every {slot.kind}"
    return f"{len(rows):,} {'patches' if is_patch else 'links'}"


def source_of(project: Project, slot: Slot) -> Source | None:
    """Of a single value, or of the parameter that it is tied to."""
    tied = slot.read(project)[0]
    return source_of_parameter(project, tied) if tied in project.parameters else slot.sources(project)[0]


def source_table(project: Project) -> Table:
    """Where each value came from, for a report."""
    rows: dict[str, str] = {name: source_of_parameter(project, name) for name in parameters_in_use(project)}
    for slot in single_slots(project):
        if isinstance(slot.read(project)[0], float):
            rows[f"{slot.class_name} {slot.field(project).label}".strip()] = slot.sources(project)[0] or "default"
    for _, field, column in _columns(project):
        counts: dict[str, int] = {source: int(column.came_from(source).sum()) for source in SOURCES}
        if field.default is not None:
            key = "placeholder" if field.stand_in else "default"
            counts[key] = counts.get(key, 0) + int(column.unset.sum())
        if text := ", ".join(f"{count:,} {source}" for source, count in counts.items() if count):
            rows[f"{field.label} "] = text
    return Table("Where the values came from", {"Value": list(rows), "Source": list(rows.values())})


def is_fitted(project: Project) -> bool:
    return any(source_of(project, slot) == "fitted" for slot in single_slots(project))


def standing_doubts(project: Project) -> list[Doubt]:
    """A doubt about a fit stands only while the model uses a value from it."""
    return [doubt for doubt in project.doubts if doubt.about != "fit" or is_fitted(project)]


def _idle_restorations(project: Project) -> list[str]:
    losses = [event for event in project.timeline if event.kind == "lose"]
    sentences = []
    for event in (event for event in project.timeline if event.kind == "restore"):
        lost = {name for loss in losses if first_date(loss) <= last_date(event) for name in loss.patches}
        if never := [name for name in event.patches if name not in lost]:
            sentences.append(
                f"The event {quoted(event.name)} restores {listed(never)}, which no earlier event takes away. "
                "For a patch that is missing at first, use “create”."
            )
    return sentences


def warnings_of(project: Project) -> list[str]:
    sentences = [doubt.text for doubt in standing_doubts(project)] + _idle_restorations(project)
    sentences += reach_warnings(project)
    if found := placeholders(project):
        what = "a placeholder, not a value" if len(found) == 1 else "placeholders, not values"
        sentences.insert(0, f"The verdict and the risk rest on {what} for this species: {listed(found, 8)}.")
    return sentences
