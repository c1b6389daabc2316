"""Puts the panes where an arrangement says. Every view exists once, and is hidden while it has no place."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QMenu, QSplitter, QWidget

from skerry.gui.widgets import column
from skerry.gui.workspace.arrangement import MOST, USUAL, Arrangement, beside_map
from skerry.gui.workspace.pane import Pane, View

_WHOLE = 100_000  # a splitter scales sizes down in proportion, but would first raise small ones to each minimum


def _splitter(orientation: Qt.Orientation) -> QSplitter:
    return QSplitter(orientation, childrenCollapsible=False, handleWidth=5)


def _divide(splitter: QSplitter, share: float) -> None:
    splitter.setSizes([round(_WHOLE * share), round(_WHOLE * (1 - share))])


def _share_in(splitter: QSplitter, otherwise: float) -> float:
    sizes = splitter.sizes()
    return sizes[0] / sum(sizes) if len(sizes) == MOST and all(sizes) else otherwise


class Workspace(QWidget):
    arranged = Signal()
    help_page = "window.md#views"

    def __init__(self, views: Iterable[View]) -> None:
        super().__init__()
        self.panes = {view.name: Pane(view, self) for view in views}
        self.arrangement = self._before_question = USUAL
        self._touched = ""
        self.stack, self.rows = _splitter(Qt.Orientation.Vertical), list[QSplitter]()
        for _ in range(MOST):
            self.rows.append(_splitter(Qt.Orientation.Horizontal))
            self.stack.addWidget(self.rows[-1])
        for splitter in (self.stack, *self.rows):
            splitter.splitterMoved.connect(self._dragged)
        for name, pane in self.panes.items():
            pane.choices.aboutToShow.connect(partial(self._list_choices, name))
            pane.additions.aboutToShow.connect(partial(self._list_additions, name))
            pane.filler.clicked.connect(lambda _=False, name=name: self.toggle_filling(name))
            pane.closer.clicked.connect(lambda _=False, name=name: self.close_view(name))
        self.setLayout(column(self.stack))
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._focus_moved)

    @property
    def visible(self) -> tuple[str, ...]:
        return self.arrangement.visible

    @property
    def current(self) -> View:
        """The view last worked in, or else the last on screen."""
        return self.panes[self._touched if self._touched in self.visible else self.visible[-1]].view

    def name_of(self, widget: QWidget) -> str:
        return next(name for name, pane in self.panes.items() if pane.view.widget is widget)

    def arrange(self, arrangement: Arrangement) -> None:
        if not self._questions_in(self.arrangement):
            self._before_question = self.arrangement
        self.arrangement = arrangement
        grid = [[arrangement.filling]] if arrangement.filling else arrangement.grid
        for name, pane in self.panes.items():
            if name not in arrangement.visible and pane.parent() is not self:
                pane.hide()
                pane.setParent(self)
        for splitter, names in zip(self.rows, grid, strict=False):
            for place, name in enumerate(names):
                if splitter.indexOf(self.panes[name]) != place:
                    splitter.insertWidget(place, self.panes[name])
        for place, splitter in enumerate(self.rows):
            splitter.setVisible(place < len(grid))
        for name in arrangement.visible:
            self.panes[name].show_state(filling=bool(arrangement.filling), alone=len(arrangement.views) == 1)
            self.panes[name].show()
        _divide(self.stack, arrangement.share)
        for splitter, row in zip(self.rows, arrangement.rows, strict=False):
            _divide(splitter, row.share)
        self.arranged.emit()

    def show_view(self, name: str) -> None:
        """Bring a view up and give it the keys, disturbing the others as little as may be."""
        if name not in self.visible:
            self.arrange(self._with(name))
        self._enter(name)

    def toggle_view(self, name: str) -> None:
        if name in self.visible:
            self.close_view(name)
        else:
            self.show_view(name)

    def close_view(self, name: str) -> None:
        """Closing a question brings back the views that it pushed aside."""
        rest = self.arrangement.without(name)
        pushed_aside = self.panes[name].view.is_question and rest.views in (("map",), (name,))
        self.arrange(self._before_question if pushed_aside else rest)

    def toggle_filling(self, name: str = "") -> None:
        name = name or self.current.name
        if len(self.arrangement.views) > 1:
            self.arrange(replace(self.arrangement, filling="" if self.arrangement.filling else name))
            self._enter(name)

    def enter_next(self) -> None:
        self._enter(self.visible[(self.visible.index(self.current.name) + 1) % len(self.visible)])

    def _questions_in(self, arrangement: Arrangement) -> list[str]:
        return [name for name in arrangement.views if self.panes[name].view.is_question]

    def _with(self, name: str) -> Arrangement:
        now, questions = replace(self.arrangement, filling=""), self._questions_in(self.arrangement)
        if name in now.views:
            return now
        if self.panes[name].view.is_question:
            if self.arrangement.filling in questions:
                return self.arrangement.replacing(self.arrangement.filling, name)
            return now.replacing(questions[-1], name) if questions else beside_map(name)
        if now.has_room_below:
            return now.below(name)
        others = [view for view in now.views if view not in questions]
        lonely = [view for view in others if now.has_room_beside(view)]
        if lonely:
            return now.beside(lonely[-1], name)
        spare = [view for view in others if view != "map"] or questions
        return now.replacing(spare[-1], name)

    def _enter(self, name: str) -> None:
        self._touched, pane = name, self.panes[name]
        takes_keys = pane.view.widget.focusPolicy() != Qt.FocusPolicy.NoFocus
        (pane.view.widget if takes_keys else pane.chooser).setFocus()

    def _place(self, arrangement: Arrangement, name: str) -> None:
        self.arrange(arrangement)
        self._enter(name)

    def _list_choices(self, name: str) -> None:
        menu = self.panes[name].choices
        menu.clear()
        for other, pane in self.panes.items():
            action = menu.addAction(
                pane.view.label, partial(self._place, self.arrangement.replacing(name, other), other)
            )
            action.setCheckable(True)
            action.setChecked(other == name)

    def _list_additions(self, name: str) -> None:
        menu, now = self.panes[name].additions, self.arrangement
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        menu.clear()
        beside, below = menu.addMenu("Beside this one"), menu.addMenu("Below")
        beside.setEnabled(now.has_room_beside(name))
        below.setEnabled(now.has_room_below)
        for other, pane in self.panes.items():
            if other != name:
                beside.addAction(pane.view.label, partial(self._place, now.beside(name, other), other))
                below.addAction(pane.view.label, partial(self._place, now.below(other), other))

    def _dragged(self) -> None:
        now = self.arrangement
        rows = tuple(
            replace(row, share=_share_in(splitter, row.share))
            for row, splitter in zip(now.rows, self.rows, strict=False)
        )
        self.arrangement = replace(now, rows=rows, share=_share_in(self.stack, now.share))
        self.arranged.emit()

    def _focus_moved(self, _: QWidget | None, focus: QWidget | None) -> None:
        for name in self.visible:
            if focus is not None and self.panes[name].isAncestorOf(focus):
                self._touched = name
