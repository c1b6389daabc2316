"""Candidate actions: the menu that offers them, on the map and elsewhere, and their list."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QMenu, QPushButton, QTableWidget, QTableWidgetItem, QWidget

from skerry.core.arrays import Array
from skerry.core.editing.action_words import action_title, action_words
from skerry.core.editing.actions import check_actions, with_offers
from skerry.core.editing.slots import typed_number, written
from skerry.core.errors import InputError, quoted
from skerry.core.figures.plan import offers_on_map
from skerry.core.project.geometry import map_points
from skerry.core.project.parts import Action, EventKind
from skerry.gui.dialogs.action_forms import ChangeForm, CorridorForm, Keep, NewPatchForm, event_action_form, new_patch
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.document import Document
from skerry.gui.timeline.event_forms import KINDS, new_event
from skerry.gui.widgets import button, column, holder, label, row, set_tip

if TYPE_CHECKING:
    from skerry.gui.canvas.menu import Spot
    from skerry.gui.canvas.view import Canvas

_WORDS, _COST, _NAME = range(3)


def _fill_menu(menu: QMenu, parent: QWidget, document: Document, keep: Keep, point: Array | None = None) -> None:
    """The forms start from the selection, and a new patch at `point` on the map."""
    project, selected = document.project, document.selection.patches

    def add_patch() -> None:
        place = map_points(project).mean(axis=0) if point is None else point
        offered = parent.listed if isinstance(parent, ActionsDialog) else project.actions
        NewPatchForm(parent, document, keep, new_patch(document, place, offered), place)

    def add_event(kind: EventKind) -> None:
        event = new_event(document, kind, 0.0)
        event_action_form(parent, document, keep, Action(name=event.name, kind="events", events=(event,)))

    scope = {0: "every patch", 1: "the selected patch"}.get(len(selected), f"the {len(selected):,} selected patches")
    menu.addAction(f"&Enlarge or improve {scope}…", lambda: ChangeForm(parent, document, keep))
    menu.addAction("A new &patch…" if point is None else "A new &patch here…", add_patch)
    corridor = menu.addAction("A &corridor…", lambda: CorridorForm(parent, document, keep))
    corridor.setEnabled(document.system.family.link_field is not None)
    menu.addSeparator()
    for kind, text in KINDS.items():
        menu.addAction(f"{text}…", partial(add_event, kind))
    if not project.patches:
        for entry in menu.actions():
            entry.setEnabled(False)


def _offer(document: Document, actions: Sequence[Action]) -> None:
    project = document.project
    document.edit("Add candidate actions", replace(project, actions=with_offers(project, project.actions, actions)))


def _add_button(text: str, parent: QWidget, document: Document, keep: Keep) -> QPushButton:
    widget = button(text, lambda: None, "You can also right-click the map.")
    menu = QMenu(widget)

    def fill() -> None:
        menu.clear()
        _fill_menu(menu, parent, document, keep)

    menu.aboutToShow.connect(fill)
    widget.setMenu(menu)
    return widget


def offer_on(canvas: "Canvas") -> None:
    """Let actions be chosen on the map, and show there the patches and corridors that are on offer."""
    document = canvas.document
    shown = offers_on_map(document.project)

    def extend(menu: QMenu, spot: "Spot") -> None:
        offers = menu.addMenu("Candidate &action")
        _fill_menu(offers, canvas, document, partial(_offer, document), spot.point)
        offers.addSeparator()
        offers.addAction(f"&List all ({len(document.project.actions):,})…", lambda: edit_actions(canvas, document))

    def follow() -> None:
        nonlocal shown
        notes = offers_on_map(document.project)
        if notes != shown:
            shown = notes
            canvas.offer(notes)

    canvas.menu_hooks.append(extend)
    canvas.offer(shown)
    document.changed.connect(follow)


def actions_control(parent: QWidget, document: Document) -> QWidget:
    """For the plan's panel."""
    listing = button("", lambda: edit_actions(parent, document))

    def count() -> None:
        listing.setText(f"Candidate actions ({len(document.project.actions):,})…")

    count()
    document.changed.connect(count)
    return holder(column(_add_button("Add an action", parent, document, partial(_offer, document)), listing))


class ActionsDialog(Dialog):
    help_page = "studies.md#plan"

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Candidate actions", self._confirm)
        self.document, self.listed = document, document.project.actions
        self.table = table = QTableWidget(0, 3)
        table.setHorizontalHeaderLabels(["What is done", "Cost", "Name (optional)"])
        table.horizontalHeader().setSectionResizeMode(_WORDS, QHeaderView.ResizeMode.Stretch)
        table.setColumnWidth(_NAME, 200)
        table.setTabKeyNavigation(False)
        table.setWordWrap(False)
        table.cellDoubleClicked.connect(lambda _, index: self._try(self._edit) if index == _WORDS else None)
        self._show(self.listed)
        tools = row(
            _add_button("&Add", self, document, self._add),
            button("&Edit…", partial(self._try, self._edit)),
            button("&Remove", partial(self._try, self._remove)),
            None,
        )
        hint = label("A plan chooses among these. You can also add them by right-clicking the map.", wrap=True)
        set_tip(table, "Type in a cell to change a cost or a name.")
        self.resize(820, 440)
        self.present(hint, table, tools, grow=table)

    @property
    def unsaved(self) -> bool:
        return super().unsaved or self.listed != self.document.project.actions

    def _try(self, act: Callable[[], None]) -> None:
        self.problem.tell()
        try:
            act()
        except InputError as error:
            self.problem.tell(str(error))

    def _show(self, actions: Sequence[Action]) -> None:
        self.listed = tuple(actions)
        self.table.setRowCount(len(actions))
        for at, action in enumerate(actions):
            words = QTableWidgetItem(action_words(action, self.document.project))
            words.setFlags(words.flags() & ~Qt.ItemFlag.ItemIsEditable)
            for index, item in enumerate((words, *map(QTableWidgetItem, (written(action.cost), action.name)))):
                self.table.setItem(at, index, item)

    def _read(self) -> list[Action]:
        """With the costs and names as they are typed."""
        self.table.setCurrentCell(-1, -1)  # ends any typing in a cell
        actions = []
        for at, action in enumerate(self.listed):
            items = (self.table.item(at, index) for index in (_COST, _NAME))
            cost, name = (item.text().strip() if item else "" for item in items)
            try:
                price = typed_number(cost)
                if price < 0:
                    raise InputError("a cost cannot be negative")
            except InputError as error:
                title = action_title(action, self.document.project)
                raise InputError(f"row {at + 1}, the cost of {quoted(title)}: {error}") from None
            actions.append(action.model_copy(update={"cost": price, "name": name}))
        return actions

    def _add(self, actions: Sequence[Action]) -> None:
        self._show(with_offers(self.document.project, self._read(), actions))
        self.table.scrollToBottom()

    def _remove(self) -> None:
        gone = {index.row() for index in self.table.selectedIndexes()}
        self._show([action for at, action in enumerate(self._read()) if at not in gone])

    def _edit(self) -> None:
        at, document = self.table.currentRow(), self.document
        if at < 0:
            raise InputError("click the action to edit first")
        actions = self._read()
        action = actions[at]

        def keep(changed: Sequence[Action]) -> None:
            edited = [*actions[:at], *changed, *actions[at + 1 :]]
            check_actions(document.project, edited, changed)
            self._show(edited)

        if action.events:
            event_action_form(self, document, keep, action)
        elif action.kind == "add-patch":
            NewPatchForm(self, document, keep, action)
        elif action.kind == "change":
            ChangeForm(self, document, keep, action)
        elif document.system.family.link_field:
            CorridorForm(self, document, keep, action)
        else:
            raise InputError("this model has no links, so it cannot have a corridor")

    def _confirm(self) -> None:
        project, actions = self.document.project, tuple(self._read())
        if actions != project.actions:
            check_actions(project, actions)
            self.document.edit("Edit actions", replace(project, actions=actions))


def edit_actions(parent: QWidget, document: Document) -> Dialog:
    return ActionsDialog(parent, document)
