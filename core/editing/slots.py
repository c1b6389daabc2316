"""One way to read and write any model value, wherever it lives."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from skerry.core.arrays import rows_where
from skerry.core.editing.patches import fresh_name
from skerry.core.errors import InputError, quoted
from skerry.core.families import family_named
from skerry.core.formula.parse import RESERVED, parse
from skerry.core.project.address import Address
from skerry.core.project.columns import SOURCES, Column, Source, Value
from skerry.core.project.dates import rows_of
from skerry.core.project.origins import mark_parameter, source_at, with_source
from skerry.core.project.parts import Kernel
from skerry.core.project.project import Project
from skerry.core.system.family import Field
from skerry.core.system.values import MEAN_DISTANCE, POWER
from skerry.core.time.timeline.trends import field_at

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")


def typed_value(text: str) -> Value | None:
    """What a user typed or pasted: nothing, a number with a decimal point or comma, or a formula."""
    text = text.strip().replace("−", "-")
    if not text:
        return None
    if not _NUMBER.fullmatch(text):
        parse(text)
        return text
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise InputError(
            f"{quoted(text)} could be {text.replace(',', '')} or {text.replace(',', '.')}: write one of those"
        )
    number = float(text.replace(",", "."))
    if abs(number) > 1e308:
        raise InputError(f"{quoted(text)} is too large")
    return number


def typed_number(text: str) -> float:
    if not _NUMBER.fullmatch(text.strip().replace("−", "-")):
        raise InputError(f"{quoted(text)} is not a number")
    return float(typed_value(text) or 0.0)


def written(value: Value | bool | None) -> str:
    """A value as it is typed. Nothing is rounded away."""
    if value is None:
        return ""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Slot:
    """A field of some patches or links, a setting, a value of the kernel, or a field of a class."""

    kind: Literal["patch", "link", "setting", "kernel", "class"]
    key: str
    rows: tuple[int, ...] = ()
    class_name: str = ""

    def field(self, project: Project) -> Field:
        family = family_named(project.model)
        if self.kind == "patch":
            return family.fields_of_patches(project)[self.key]
        fields = {
            "link": (family.link_field,),
            "setting": family.settings,
            "kernel": (MEAN_DISTANCE, POWER),
            "class": tuple(family.fields_of_classes(project).values()),
        }
        return next(field for field in fields[self.kind] if field and field.name == self.key)

    def read(self, project: Project) -> list[Any]:
        """The value in each row, with the default where none is set."""
        default = self.field(project).default
        match self.kind:
            case "patch" | "link":
                return self._column(project).take(list(self.rows)).filled(default).values()
            case "kernel":
                return [getattr(project.kernel, self.key)]
        return [
            (project.settings if self.kind == "setting" else project.classes[self.class_name]).get(self.key, default)
        ]

    def sources(self, project: Project) -> list[Source | None]:
        """Where the value in each row came from. None for a default that is a fair choice."""
        by_default: Source | None = "placeholder" if self.field(project).stand_in else None
        if self.kind in ("patch", "link"):
            column = self._column(project).take(list(self.rows))
            pairs = zip(column.unset.tolist(), column.sources.tolist(), strict=True)
            return [by_default if unset else SOURCES[source] for unset, source in pairs]
        if self.kind == "kernel":
            is_set = bool(project.kernel and self.key in project.kernel.model_fields_set)
        else:
            is_set = self.key in (project.settings if self.kind == "setting" else project.classes[self.class_name])
        return [source_at(project, self._place(project), self.read(project)[0]) if is_set else by_default]

    def mark(self, project: Project, source: Source) -> Project:
        """Record where the present values came from. A default is written out."""
        values = self.read(project)
        project = self.write(project, *values)
        if self.kind in ("patch", "link"):
            return self._with_column(project, self._column(project).marked(source, list(self.rows)))
        return with_source(project, self._place(project), values[0], source)

    def _place(self, project: Project) -> str:
        classes = family_named(project.model).classes
        part: str = "settings" if self.kind == "setting" else self.kind
        if classes and self.kind == "class":
            part = f"{classes.key}/{self.class_name}"
        return f"{project.model}/{part}/{self.key}"

    def _column(self, project: Project) -> Column:
        return (project.patches if self.kind == "patch" else project.links).column(self.key)

    def _with_column(self, project: Project, column: Column) -> Project:
        if self.kind == "patch":
            return replace(project, patches=project.patches.with_column(self.key, column))
        return replace(project, links=project.links.with_column(self.key, column))

    def write(self, project: Project, *values: Any) -> Project:
        """One value for all rows, or one for each. None goes back to the default."""
        if self.kind in ("patch", "link"):
            return self._with_column(project, self._column(project).put(list(self.rows), Column.of(values)))
        value = values[0]
        project = with_source(project, self._place(project), value, "typed")
        match self.kind:
            case "kernel":
                assert project.kernel
                given = {key: getattr(project.kernel, key) for key in project.kernel.model_fields_set}
                return replace(project, kernel=Kernel.model_construct(**_with(given, self.key, value)))
            case "setting":
                return replace(project, settings=_with(project.settings, self.key, value))
        changed = _with(project.classes[self.class_name], self.key, value)
        return replace(project, classes={**project.classes, self.class_name: changed})

    def assign(self, project: Project, value: float) -> Project:
        """Like `write`, but a slot that is tied to a parameter passes the value on to it, so its slider stays."""
        tied = self.read(project)[0]
        return project.with_parameters({tied: value}) if tied in project.parameters else self.write(project, value)

    def to_parameter(self, project: Project) -> tuple[Project, str]:
        """Tie the slot to a new parameter: the value itself if all rows share a number, and else a factor of 1."""
        values = self.read(project)
        if not values or any(value is None for value in values):
            raise InputError("give it a value first")
        if len(set(values)) == 1 and values[0] in project.parameters:
            return project, values[0]
        words = [self.class_name, *self.key.split("/")[-2:]]
        if self.kind == "patch" and len(self.rows) == 1:
            words.append(project.patches.ids[self.rows[0]])
        same = len(set(values)) == 1 and isinstance(values[0], float)
        stem = re.sub(r"\W+", "_", "_".join(filter(None, words))) + ("_factor" if not same else "")
        name = fresh_name(("_" if stem[0].isdigit() else "") + stem, {*project.parameters, *RESERVED}, "_")
        project = replace(project, parameters={**project.parameters, name: values[0] if same else 1.0})
        if same:
            sources = self.sources(project)
            source = "placeholder" if "placeholder" in sources else sources[0] or "typed"
            return self.write(mark_parameter(project, name, source), name), name
        return self._scaled(project, name), name

    def _scaled(self, project: Project, factor: str) -> Project:
        """Every value times a parameter, each keeping its source."""
        sources = self.sources(project)
        project = self.write(project, *(f"{factor} * {bracketed(value)}" for value in self.read(project)))
        return self.marked_again(project, sources)

    def marked_again(self, project: Project, before: list[Source | None], kept: Iterable[Source] = SOURCES) -> Project:
        """Writing makes a value a typed one. This gives the `kept` sources back to the rows that had them."""
        for source in kept:
            if source != "typed" and source in before:
                rows = tuple(row for row, each in zip(self.rows, before, strict=False) if each == source)
                project = replace(self, rows=rows).mark(project, source)
        return project


def slot_at(project: Project, text: str, patches: tuple[str, ...] = ()) -> Slot:
    """The slot that an address names: in these patches, or on the links that leave them; in all if none is given."""
    address = Address.of(text)
    field_at(project, family_named(project.model), address)
    if patches and not address.by_patch:
        raise InputError(f"{quoted(text)} is one value for the whole landscape")
    rows = rows_of(project, patches)
    match address.section:
        case "patches":
            return Slot("patch", address.key, tuple(rows.tolist()))
        case "links":
            return Slot("link", address.key, tuple(rows_where(np.isin(project.links.source, rows))))
        case "settings":
            return Slot("setting", address.key)
        case "kernel":
            return Slot("kernel", address.key)
        case "classes":
            return Slot("class", address.key, (), address.owner)
    raise InputError(f"{quoted(text)} is not one of the model's own values")


def bracketed(value: Value) -> str:
    """A value as an operand."""
    text = written(value)
    return text if re.fullmatch(r"[\w.]+(\([^()]*\))?", text) else f"({text})"


def every_slot(project: Project) -> dict[str, Slot]:
    """Whatever could be turned into a parameter, by label. Single patches are listed while they are few."""
    family, ids = family_named(project.model), project.patches.ids
    slots = {field.label: Slot("setting", field.name) for field in family.settings if field.numeric}
    if project.kernel:
        slots[MEAN_DISTANCE.label] = Slot("kernel", "mean_distance")
    class_fields = family.fields_of_classes(project)
    for name, key in family.class_keys_in_use(project):
        slots[f"{name}: {class_fields[key].label}"] = Slot("class", key, (), name)
    for key, field in family.fields_of_patches(project).items():
        slots[f"{field.label}, all patches"] = Slot("patch", key, tuple(range(len(ids))))
        slots |= {f"{field.label} of {name}": Slot("patch", key, (row,)) for row, name in enumerate(ids[:30])}
    if family.link_field:
        label, rows = family.link_field.label, range(len(project.links))
        slots[f"{label}, all links"] = Slot("link", "rate", tuple(rows))
        slots |= {f"{label} {project.link_name(row)}": Slot("link", "rate", (row,)) for row in rows[:60]}
    values = {label: slot.read(project) for label, slot in slots.items()}
    return {label: slot for label, slot in slots.items() if values[label] and None not in values[label]}


def _with(values: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    return {name: each for name, each in {**values, key: value}.items() if each is not None}
