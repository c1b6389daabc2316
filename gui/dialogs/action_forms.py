"""The forms of candidate actions. None needs a formula."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, cast

import numpy as np
from PySide6.QtWidgets import QLineEdit, QWidget

from skerry.core.arrays import Array
from skerry.core.editing.action_words import action_words
from skerry.core.editing.changes import Change, Way, change_in
from skerry.core.editing.links import default_rate
from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import Slot, typed_number
from skerry.core.errors import InputError, counted, quoted
from skerry.core.project.columns import Value
from skerry.core.project.geometry import from_map, map_points
from skerry.core.project.parts import Action, Event
from skerry.gui.document import Document
from skerry.gui.timeline.event_forms import event_form, selected_patches
from skerry.gui.timeline.inputs import Form, Number, Picker, chosen

MOST_ACTIONS = 10_000  # from one form
Keep: TypeAlias = Callable[[Sequence[Action]], object]
"""Gets the actions as they were filled in, and raises SkerryError to refuse them."""
_WAYS = {"raise": "Raise it by (%)", "lower": "Lower it by (%)", "add": "Add to it", "set": "Set it to"}


def _has_sizes(document: Document) -> bool:
    """Some models ignore the size of a patch."""
    system = document.system
    return system.values.fields[system.family.size_field].default is not None


class _ActionForm(Form):
    help_page = "studies.md#plan"

    def __init__(self, parent: QWidget, title: str, document: Document, before: Action, keep: Keep) -> None:
        super().__init__(parent, title)
        self.document, self.before, self._keep = document, before, keep
        self.cost = Number(before.cost)

    def read(self) -> list[Action]:
        raise NotImplementedError

    def keep(self) -> None:
        self._keep(self.read())

    def describe(self) -> str:
        first, *others = self.read()
        text = f"{action_words(first, self.document.project)}, at a cost of {first.cost:.6g}"
        return text + (f"; and likewise {counted(len(others), 'other patch', 'other patches')}" if others else "")

    def _changed(self, **fields: object) -> Action:
        return self.before.model_copy(update={"cost": self.cost.number(), **fields})


class ChangeForm(_ActionForm):
    """One action for each patch, so that the plan can choose among them."""

    def __init__(self, parent: QWidget, document: Document, keep: Keep, before: Action | None = None) -> None:
        project, family = document.project, document.system.family
        fields = family.fields_of_patches(project)
        usual = family.size_field if _has_sizes(document) else next(iter(fields))
        start = before or Action(name="", values={usual: Change("raise", 50.0).value})
        super().__init__(parent, "Enlarge or improve patches", document, start, keep)
        self.first_key, value = next(iter(start.values.items()), (usual, 1.0))
        change = change_in(value)
        captions = {
            key: field.caption(project)
            for key, field in fields.items()
            if key == self.first_key or (field.may_change and field.default is not None)
        }
        ticked = (before.patch,) if before else selected_patches(document)
        names = list(dict.fromkeys([*project.patches.ids, *ticked]))
        self.patches = Picker(names, ticked, f"Every patch ({len(project.patches):,})")
        self.field, self.way = chosen(captions, self.first_key), chosen(_WAYS, change.way)
        self.amount = Number(change.amount)
        self.per = chosen({"patch": "for each patch", "unit": "for each unit of change"}, "patch")
        self.add("Patches", self.patches)
        self.add("What changes", self.field)
        self.amount.setAccessibleName("Amount")
        self.add("How", self.way, self.amount)
        self.add("Cost", self.cost, self.per)
        self.start(self.amount, "Each patch becomes a candidate of its own. The plan chooses among them.")

    def _change(self) -> Change:
        way, text = cast(Way, self.way.value), self.amount.text().strip()
        if way == "set":
            return Change(way, self.amount.value() or 0.0)
        amount = typed_number(text if way == "add" else text.removesuffix("%"))
        if amount <= 0 or (way == "lower" and amount > 100):
            raise InputError("the amount must be above 0, and nothing can be lowered by more than 100%")
        return Change(way, amount)

    def _units(self, name: str, change: Change) -> float:
        """How many times the cost is paid in a patch."""
        if self.per.value == "patch":
            return 1.0
        project = self.document.project
        present = Slot("patch", self.field.value, (project.patches.row(name),)).read(project)[0]
        present = self.document.system.values.parameters.get(present, present)
        if not isinstance(present, float) or isinstance(change.amount, str):
            raise InputError(f"patch {quoted(name)}: a formula has no cost for each unit, so give one for each patch")
        return abs(change.applied_to(present) - present)

    def read(self) -> list[Action]:
        names = self.patches.value() or self.document.project.patches.ids
        if not 0 < len(names) <= MOST_ACTIONS:
            raise InputError(f"that makes {len(names):,} actions: choose from 1 to {MOST_ACTIONS:,} patches")
        change, cost = self._change(), self.cost.number() or 0.0
        others = {key: value for key, value in self.before.values.items() if key != self.first_key}
        values = {self.field.value: change.value} | {k: v for k, v in others.items() if k != self.field.value}
        title = self.before.name if len(names) == 1 else ""
        return [
            self._changed(name=title, patch=name, values=values, cost=float(f"{cost * self._units(name, change):.12g}"))
            for name in names
        ]


class CorridorForm(_ActionForm):
    def __init__(self, parent: QWidget, document: Document, keep: Keep, before: Action | None = None) -> None:
        project, field = document.project, document.system.family.link_field
        assert field
        names = [*project.patches.ids, *(action.patch for action in project.actions if action.kind == "add-patch")]
        ends = list(selected_patches(document))
        for link in document.selection.links[:1]:
            ends += [project.patches.ids[rows[link]] for rows in (project.links.source, project.links.target)]
        first, second, *_ = [*dict.fromkeys([*ends, *names]), "", ""]
        start = before or Action(name="", kind="corridor", patch=first, to=second)
        super().__init__(parent, "Corridor", document, start, keep)
        options = {name: name for name in [*names, start.patch, start.to] if name}
        self.first, self.second = chosen(options, start.patch), chosen(options, start.to)
        self.rate = Number(start.values.get("rate", default_rate(project)))
        self.add("Between", self.first)
        self.add("And", self.second)
        self.add(field.caption(project), self.rate)
        self.add("Cost", self.cost)
        self.start(self.rate, f"{field.help} A corridor runs both ways, and replaces any link between the two.")

    def read(self) -> list[Action]:
        if self.first.value == self.second.value:
            raise InputError("a corridor joins two different patches")
        values = self.before.values | {"rate": self.rate.value()}
        return [self._changed(patch=self.first.value, to=self.second.value, values=values)]


def new_patch(document: Document, point: Array, taken: Sequence[Action]) -> Action:
    """Where the form starts: a patch of the usual size, linked to the nearest unless a kernel reaches it."""
    project, system = document.project, document.system
    (x,), (y,) = from_map(project, point[None])
    name = fresh_name("Site", [*project.patches.ids, *(action.patch for action in taken)])
    reached = project.kernel is not None and project.distances is None
    to = _nearest(document, point) if system.family.link_field and not reached else ""
    values: dict[str, Value] = {}
    if _has_sizes(document):
        values[system.family.size_field] = float(f"{np.median(system.values.patch(system.family.size_field)):.2g}")
    return Action(name="", kind="add-patch", patch=name, to=to, x=float(x), y=float(y), values=values)


def _nearest(document: Document, point: Array) -> str:
    return document.project.patches.ids[int(np.linalg.norm(map_points(document.project) - point, axis=1).argmin())]


class NewPatchForm(_ActionForm):
    def __init__(
        self, parent: QWidget, document: Document, keep: Keep, before: Action, point: Array | None = None
    ) -> None:
        """With `point`, the patch is new and takes after the one nearest to it."""
        super().__init__(parent, "New patch", document, before, keep)
        project, family = document.project, document.system.family
        self.fields, self.size_field = family.fields_of_patches(project), family.size_field
        size, names = self.fields[self.size_field], {name: name for name in project.patches.ids}
        self.name, self.extent = QLineEdit(before.patch), Number(before.values.get(self.size_field, size.default))
        self.east, self.north = Number(before.x), Number(before.y)
        self.like = chosen({"": "(unchanged)"} | names, "")
        if point is not None:
            self.like = chosen(names, _nearest(document, point))
        self.to = chosen({"": "(no link)"} | names | ({before.to: before.to} if before.to else {}), before.to)
        self.add("Name", self.name)
        self.add("Longitude, latitude" if project.patches.origin else "x, y", self.east, self.north)
        self.add(size.caption(project), self.extent, when=lambda: _has_sizes(document))
        self.add("Other values as in", self.like)
        if family.link_field:
            self.rate = Number(before.values.get("rate", default_rate(project)))
            self.add("Linked both ways to", self.to)
            self.add(family.link_field.caption(project), self.rate, when=lambda: self.to.value)
        self.add("Cost", self.cost)
        hint = "" if point is None else "The patch begins empty."
        if project.distances is not None:
            hint += " The table of distances does not hold it, so only a link can reach it."
        self.start(self.extent if _has_sizes(document) else self.name, hint.strip())

    def _other_values(self) -> dict[str, Value]:
        if not self.like.value:
            return {key: value for key, value in self.before.values.items() if key != "rate"}
        project = self.document.project
        rows = (project.patches.row(self.like.value),)
        values = {key: Slot("patch", key, rows).read(project)[0] for key in self.fields}
        values |= {key: 0.0 for key, field in self.fields.items() if field.name == "initial"}
        return {key: value for key, value in values.items() if value != self.fields[key].default}

    def read(self) -> list[Action]:
        if not self.name.text().strip():
            raise InputError("the patch needs a name")
        values = self._other_values()
        if _has_sizes(self.document):
            values[self.size_field] = self.extent.value() or 0.0
        if self.to.value:
            values["rate"] = self.rate.value() or 0.0
        x, y = typed_number(self.east.text()), typed_number(self.north.text())
        return [self._changed(patch=self.name.text().strip(), x=x, y=y, to=self.to.value, values=values)]


def event_action_form(parent: QWidget, document: Document, keep: Keep, before: Action) -> Form:
    """The form of the action's first event, with a cost."""
    cost = Number(before.cost)

    def keep_event(event: Event) -> None:
        name = event.name if before.name == before.events[0].name else before.name
        keep([before.model_copy(update={"name": name, "cost": cost.number(), "events": (event, *before.events[1:])})])

    form = event_form(parent, document, before.events[0], keep_event)
    form.add("Cost", cost)
    form.setTabOrder(cost, form.ok)
    form.setTabOrder(form.ok, form.cancel)
    form.refresh()
    form.settle()
    return form
