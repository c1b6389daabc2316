"""The inputs of plans, comparisons and uncertainty, which are kept in the project."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QMenu, QTableWidgetItem, QWidget

from skerry.core.editing.actions import PRESENT, action_for_each, check_actions
from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import typed_number, typed_value, written
from skerry.core.editing.words import described
from skerry.core.errors import InputError, quoted
from skerry.core.project.parts import Action, Event, EventKind, Uncertain
from skerry.gui.dialogs.asking import Dialog, ask
from skerry.gui.dialogs.rows import Rows, assignments_text, read_assignments
from skerry.gui.document import Document
from skerry.gui.timeline.event_forms import KINDS, event_form, new_event
from skerry.gui.widgets import button, column, label, row

_KINDS = {"change": "Change a patch", "add-patch": "Add a patch", "corridor": "Corridor", "events": "Events"}
MOST_ACTIONS = 500
_VALUES = 5  # the column


class _ActionTable:
    """Actions as rows. Events are kept aside, and their words stand for them."""

    def __init__(self, rows: Rows, document: Document) -> None:
        self.rows, self.document = rows, document
        self.events: dict[str, tuple[Event, ...]] = {}
        rows.table.cellDoubleClicked.connect(self._edit)

    def add(self, action: Action) -> None:
        self.rows.add(_action_row(action))
        if action.kind == "events":
            self._show(self.rows.table.rowCount() - 1, action.events)

    def ask(self, kind: EventKind) -> None:
        def keep(event: Event) -> None:
            self.add(self._checked(event))

        event_form(self.rows, self.document, new_event(self.document, kind, 0.0), keep)

    def _checked(self, event: Event) -> Action:
        action = Action(name=event.name, kind="events", events=(event,))
        check_actions(self.document.project, [action])
        return action

    def _show(self, at: int, events: tuple[Event, ...]) -> None:
        text = "; ".join(f"{event.name}: {described(event, self.document.project)}" for event in events)
        text = fresh_name(text, self.events)
        self.events[text] = events
        self.rows.table.setItem(at, _VALUES, item := QTableWidgetItem(text))
        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)

    def _edit(self, at: int, column: int) -> None:
        item = self.rows.table.item(at, _VALUES)
        events = self.events.get(item.text(), ()) if item and column == _VALUES else ()
        if len(events) == 1:
            event_form(self.rows, self.document, events[0], lambda event: self._show(at, self._checked(event).events))

    def read(self, name: str, cost: str, kind: str, patch: str, to: str, text: str) -> Action:
        if (kind == "events") != (text in self.events):
            raise InputError(f"action {quoted(name)}: only “An event” makes the kind Events, and it cannot change")
        if kind != "events":
            return _read_action(name, cost, kind, patch, to, text)
        if patch or to:
            raise InputError(f"action {quoted(name)}: double-click its values to choose the event's patches")
        return _read_action(name or text, cost, kind, "", "", "").model_copy(update={"events": self.events[text]})


def _action_row(action: Action) -> list[str]:
    place = {"x": action.x, "y": action.y} if action.kind == "add-patch" else {}
    return [
        action.name,
        written(action.cost),
        action.kind,
        action.patch,
        action.to,
        assignments_text(place | action.values),
    ]


def _read_action(name: str, cost: str, kind: str, patch: str, to: str, text: str) -> Action:
    values = read_assignments(text)
    x, y = (typed_number(written(values.pop(key, 0.0))) if kind == "add-patch" else 0.0 for key in "xy")
    if (price := typed_number(cost)) < 0:
        raise InputError(f"action {quoted(name)}: a cost cannot be negative")
    fields = {"cost": price, "kind": kind, "patch": patch, "to": to, "x": x, "y": y, "values": values}
    return Action.model_validate({"name": name or f"{_KINDS[kind]}: {patch} {to}".strip(), **fields})


def edit_actions(parent: QWidget, document: Document) -> Dialog:
    project = document.project
    columns: dict[str, str | dict[str, str]] = {
        "Name": "",
        "Cost": "1",
        "Kind": _KINDS,
        "Patch": "",
        "Linked to": "",
        "Values": "",
    }
    rows = Rows(columns, [])
    table = _ActionTable(rows, document)
    for action in project.actions:
        table.add(action)
    rows.table.setColumnWidth(0, 200)
    rows.table.setColumnWidth(1, 55)
    patches = document.selection.patches or range(len(project.patches))

    def offer(key: str, value: str, cost: str) -> None:
        if len(patches) > MOST_ACTIONS:
            raise InputError(f"that makes {len(patches):,} actions: select up to {MOST_ACTIONS} patches first")
        for action in action_for_each(project, patches, key, typed_value(value) or 0.0, max(typed_number(cost), 0)):
            rows.add(_action_row(action))

    def confirm() -> None:
        actions = tuple(table.read(*texts) for texts in rows.read())
        check_actions(document.project, actions)
        document.edit("Edit actions", replace(document.project, actions=actions))

    dialog = Dialog(parent, "Candidate actions", confirm)
    fields = {key: field.label for key, field in document.system.values.fields.items()}
    questions = {"Set": fields, "To": f"2 * {PRESENT}", "Cost of each": "1"}
    scope = "selected patch" if document.selection.patches else "patch"
    rows.tools.insertWidget(
        0,
        button(
            f"One for each {scope}…",
            lambda: ask(dialog, "Protect or enlarge", questions, offer, f"“{PRESENT}” stands for the present value."),
        ),
    )
    add_event = button("An event", lambda: None, "A release, a harvest or any other event, as an action.")
    add_event.setMenu(kinds := QMenu(add_event))
    for kind, text in KINDS.items():
        kinds.addAction(f"{text}…", partial(table.ask, kind))
    rows.tools.insertWidget(1, add_event)
    hint = (
        f"Values are written as “{next(iter(fields))} = 2 * {PRESENT}”, with ; "
        "between several. A new patch needs x and y. "
        "A corridor, or a new patch that is linked to another, takes a rate. Double-click an event to edit it."
    )
    dialog.resize(1050, 440)
    dialog.present(label(hint, wrap=True), rows, grow=rows)
    return dialog


def edit_uncertainty(parent: QWidget, document: Document) -> Dialog:
    project = document.project
    free = {name: value for name, value in project.parameters.items() if isinstance(value, float)}
    # With no ranges yet, a fifth either way is a start that the user can change.
    ranges = project.uncertainty or {
        name: Uncertain(low=v - 0.2 * abs(v), high=v + 0.2 * abs(v)) for name, v in free.items() if v
    }
    columns: dict[str, str | dict[str, str]] = {
        "Parameter": {name: name for name in project.parameters},
        "From": "0",
        "To": "1",
        "Shape": {s: s for s in ("uniform", "log-uniform", "triangular")},
    }
    rows = Rows(
        columns, [(name, f"{each.low:.6g}", f"{each.high:.6g}", each.shape) for name, each in ranges.items()], 0
    )

    def confirm() -> None:
        chosen = {}
        for name, low, high, shape in rows.read():
            if not name or name in chosen or not typed_number(low) < typed_number(high):
                raise InputError(f"parameter {quoted(name)}: it may have one range, and that must rise")
            chosen[name] = Uncertain.model_validate(
                {"low": typed_number(low), "high": typed_number(high), "shape": shape}
            )
        document.edit("Edit ranges", replace(document.project, uncertainty=chosen))

    dialog = Dialog(parent, "Ranges of parameters", confirm)
    dialog.resize(600, 380)
    dialog.present(
        label(
            "Give each uncertain parameter its plausible range. A triangular range peaks at the present value.",
            wrap=True,
        ),
        rows,
        grow=rows,
    )
    return dialog


class Scenarios(QWidget):
    """The named variants, listed in the Compare tab."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.names = document, QListWidget()
        self.names.setFixedHeight(66)
        self.names.itemDoubleClicked.connect(self._load)
        buttons = row(
            button("Keep…", self._ask, "Keep the project as it is now, under a name."),
            button("Load", self._load),
            button("Delete", self._delete),
        )
        self.setLayout(column(self.names, buttons))
        self._listed: list[str] = []
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if (names := list(self.document.project.scenarios)) != self._listed:
            self._listed = names
            self.names.clear()
            self.names.addItems(names)

    def keep(self, name: str) -> None:
        project = self.document.project
        if not name.strip():
            raise InputError("a scenario needs a name")
        self.document.edit(
            "Keep scenario",
            replace(project, scenarios={**project.scenarios, name.strip(): replace(project, scenarios={})}),
        )

    def _ask(self) -> None:
        ask(self, "Keep as a scenario", {"Name": fresh_name("Scenario", self.document.project.scenarios)}, self.keep)

    def _load(self) -> None:
        if item := self.names.currentItem():
            self.document.attempt(
                "Load scenario", lambda project: replace(project.scenarios[item.text()], scenarios=project.scenarios)
            )

    def _delete(self) -> None:
        if item := self.names.currentItem():
            kept = {name: each for name, each in self.document.project.scenarios.items() if name != item.text()}
            self.document.attempt("Delete scenario", lambda project: replace(project, scenarios=kept))


def editor_for(part: str, parent: QWidget, document: Document) -> QWidget:
    """The control for the part of the project that a study reads."""
    if part == "scenarios":
        return Scenarios(document)
    text, edit = {"actions": ("Candidate actions", edit_actions), "uncertainty": ("Ranges", edit_uncertainty)}[part]
    widget = button(f"{text}…", lambda: edit(parent, document))
    document.changed.connect(lambda: widget.setText(f"{text} ({len(getattr(document.project, part))})…"))
    return widget
