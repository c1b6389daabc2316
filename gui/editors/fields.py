"""Editors for one value. A bad value stays where it was typed, marked, with the reason under it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPaintEvent, QPalette, QPixmap
from PySide6.QtWidgets import QCheckBox, QLabel, QMenu, QToolButton, QWidget

from skerry.core.editing.dials import Dial
from skerry.core.editing.seasons import apply_preset, may_vary
from skerry.core.editing.slots import Slot, typed_value, written
from skerry.core.errors import SkerryError
from skerry.core.figures.figure import Figure
from skerry.core.figures.preview import preview
from skerry.core.formula.parse import VARIABLES, names_used
from skerry.core.project.columns import Source
from skerry.core.project.project import Project
from skerry.core.tables import shown
from skerry.gui import theme
from skerry.gui.dialogs.seasons import SeasonsForm
from skerry.gui.document import Document
from skerry.gui.editors.entry import Entry
from skerry.gui.plots.painter import paint_thumbnail
from skerry.gui.widgets import Choice, Problem, column, row, set_tip


class SourceTag(QLabel):
    """Says where a value came from, unless it was typed."""

    def __init__(self) -> None:
        super().__init__()
        self.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.hide()

    def show_sources(self, sources: Iterable[Source | None]) -> None:
        present = set(sources)
        words = {"placeholder": "⚠ a placeholder", "imported": "imported", "fitted": "fitted"}
        text = next((word for source, word in words.items() if source in present), "")
        self.setText(f"{text}, in part" if text and len(present) > 1 else text)
        self.setVisible(bool(text))


class Curve(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.setFixedHeight(52)
        self.hide()

    def show_figure(self, figure: Figure | None) -> None:
        self.figure = figure
        self.setVisible(figure is not None)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if figure := self.figure:
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), theme.ground())
                paint_thumbnail(painter, figure, QRectF(self.rect()).adjusted(2, 2, -2, -12))
                painter.setPen(theme.muted())
                font = painter.font()
                font.setPointSizeF(0.8 * font.pointSizeF())
                painter.setFont(font)
                (_, end), (_, top) = figure.limits()
                text = f"{figure.x_label} to {shown(end, 3)}, peak {shown(top / 1.1, 3)}"
                painter.drawText(
                    self.rect().adjusted(0, 0, -3, 0), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom, text
                )


def menu_button(fill: Callable[[QMenu], None], name: str) -> QToolButton:
    """A small button whose menu is made as it opens."""
    widget = QToolButton(autoRaise=True, popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    widget.setText("⋯")
    widget.setStyleSheet("QToolButton::menu-indicator { image: none }")
    widget.setAccessibleName(f"More for {name}")
    widget.setMenu(menu := QMenu(widget))

    def refill() -> None:
        menu.clear()
        fill(menu)

    menu.aboutToShow.connect(refill)
    return widget


class SlotEditor(QWidget):
    """Edits a slot in whatever way its field declares."""

    def __init__(self, document: Document, slot: Slot) -> None:
        super().__init__()
        self.document, self.slot, self.field = document, slot, slot.field(document.project)
        self.problem, self.curve = Problem(), Curve()
        self.input: Entry | Choice | QCheckBox
        if self.field.numeric:
            self.input = Entry(lambda text: self._write(typed_value(text)), self.problem)
            top = row(self.input, menu_button(self._fill_menu, self.field.label), grow=self.input)
            top.setSpacing(0)
        elif self.field.choices:
            options = dict(zip(self.field.choices, self.field.choice_labels or self.field.choices, strict=True))
            top = row(choice := Choice(options, lambda: self._try(lambda: self._write(choice.value))))
            self.input = choice
        else:
            top = row(box := QCheckBox())
            box.clicked.connect(lambda on: self._try(lambda: self._write(on)))
            self.input = box
        self.input.setAccessibleName(self.field.label)
        if isinstance(self.input, Entry):
            self.input.make_draggable(document, lambda project: Dial(slot), self.field.help)
        else:
            set_tip(self.input, self.field.help)
        self.source = SourceTag()
        self.setLayout(column(top, self.source, self.curve, self.problem))

    def _write(self, value: object) -> None:
        self.document.edit(f"Set {self.field.label.lower()}", self.slot.write(self.document.project, value))

    def _try(self, act: Callable[[], object]) -> None:
        try:
            act()
        except SkerryError as error:
            self.refresh()
            self.problem.tell(str(error))

    def refresh(self) -> None:
        values = set(self.slot.read(self.document.project))
        value = next(iter(values)) if len(values) == 1 else None
        self.problem.tell()
        if isinstance(self.input, Entry):
            self.source.show_sources(self.slot.sources(self.document.project))
            self.input.hold(written(value))
            self.input.setPlaceholderText("various" if len(values) > 1 else "not set")
            varies = isinstance(value, str) and not names_used(value).isdisjoint(VARIABLES)
            self.curve.show_figure(self._preview(value, self.document.project) if varies else None)
        elif isinstance(self.input, Choice):
            self.input.value = str(value)
        else:
            self.input.setChecked(bool(value))

    def _preview(self, formula: object, project: Project) -> Figure | None:
        system = self.document.system
        if not project.patches:
            return None
        row_ = self.slot.rows[0] if self.slot.rows else 0
        patch = int(project.links.source[row_]) if self.slot.kind == "link" else row_
        largest = float(system.upper[patch] if np.isfinite(system.upper[patch]) else max(system.extent[patch], 1))
        period = system.values.setting("period") if "period" in system.project.settings else 1.0
        return preview(system, formula, self.field, min(float(f"{2 * largest:.1g}"), system.upper[patch]), period)

    def _fill_menu(self, menu: QMenu) -> None:
        project, first = self.document.project, replace(self.slot, rows=self.slot.rows[:1])
        for name, preset in self.field.presets:
            changed = apply_preset(project, first, preset)
            picture = QPixmap(64, 64)
            picture.fill(Qt.GlobalColor.transparent)
            if figure := self._preview(written(first.read(changed)[0]), changed):
                with QPainter(picture) as painter:
                    painter.scale(3, 3)
                    paint_thumbnail(painter, figure, QRectF(1, 2, 19, 17))
            menu.addAction(
                QIcon(picture),
                name,
                partial(self._change, f"Use {name}", partial(apply_preset, slot=self.slot, preset=preset)),
            )
        if may_vary(project, self.slot):
            menu.addAction("Seasons…", partial(SeasonsForm, self, self.document, self.slot))
        menu.addSeparator()
        menu.addAction(
            "Turn into a parameter with a slider",
            partial(self._change, "Add parameter", lambda each: self.slot.to_parameter(each)[0]),
        )
        menu.addAction(
            "Back to the default", partial(self._change, "Reset value", lambda each: self.slot.write(each, None))
        )

    def _change(self, text: str, change: Callable[[Project], Project]) -> None:
        self._try(lambda: self.document.edit(text, change(self.document.project)))
