"""Named parameters, each with a slider."""

import math
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QMenu, QSlider, QWidget

from skerry.core.editing.dials import Dial, with_parameter
from skerry.core.editing.parameters import add_parameter, remove_parameter, rename_parameter, slider_range
from skerry.core.editing.slots import typed_number, typed_value, written
from skerry.core.errors import InputError, SkerryError
from skerry.core.project.origins import source_of_parameter
from skerry.core.project.parts import Range
from skerry.core.tables import shown
from skerry.gui.dialogs.asking import ask
from skerry.gui.document import Document
from skerry.gui.editors.entry import Entry
from skerry.gui.editors.fields import SourceTag, menu_button
from skerry.gui.widgets import Problem, Scroller, button, column, label, row, set_tip

STEPS = 1000


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the panel must not change the model


class ParameterRow(QWidget):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__()
        self.document, self.name, self.problem = document, name, Problem()
        self.range, self._gesture, self._sliding = slider_range(document.project, name), object(), False
        self.entry = Entry(self._typed, self.problem)
        self.entry.setFixedWidth(92)
        self.entry.make_draggable(document, lambda project: Dial(name))
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(STEPS)
        self.slider.setSingleStep(5)
        self.slider.setPageStep(50)
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderReleased.connect(self._let_go)
        for widget in (self.entry, self.slider):
            widget.setAccessibleName(name)
        caption = label(name, tip=name)
        caption.setMinimumWidth(40)
        self.source = SourceTag()
        top = row(caption, self.entry, menu_button(self._fill_menu, name), grow=caption)
        layout = column(top, row(self.slider, self.source, grow=self.slider), self.problem)
        layout.setSpacing(0)
        self.setLayout(layout)

    def refresh(self) -> None:
        project, value = self.document.project, self.document.system.values.parameters[self.name]
        self.entry.hold(written(project.parameters[self.name]))
        self.problem.tell()
        if self._sliding:
            return
        self.source.show_sources([source_of_parameter(project, self.name)])
        self._gesture = object()
        if self.name in project.sliders or not self.range.low <= value <= self.range.high:
            self.range = slider_range(project, self.name)
        self.slider.setEnabled(not isinstance(project.parameters[self.name], str))
        set_tip(self.slider, f"{shown(value)}, on a range from {shown(self.range.low)} to {shown(self.range.high)}")
        self.slider.blockSignals(True)
        self.slider.setValue(
            round(STEPS * min(max((value - self.range.low) / (self.range.high - self.range.low), 0), 1))
        )
        self.slider.blockSignals(False)

    def _typed(self, text: str) -> None:
        if (value := typed_value(text)) is None:
            raise InputError("a parameter needs a value")
        self.document.edit(f"Set {self.name}", self.document.project.with_parameters({self.name: value}))

    def _slid(self, position: int) -> None:
        width = self.range.high - self.range.low
        value = round(self.range.low + width * position / STEPS, 4 - math.floor(math.log10(width)))
        self._sliding = True
        try:
            self.document.edit(
                f"Set {self.name}", with_parameter(self.document.project, self.name, value), gesture=self._gesture
            )
        except SkerryError as error:
            self.problem.tell(f"{self.name} cannot be {value:g}: {error}")
        self._sliding = False

    def _let_go(self) -> None:
        reason = self.problem.text()
        self.refresh()
        self.problem.tell(reason)

    def _fill_menu(self, menu: QMenu) -> None:
        menu.addAction("Rename or set the range…", self._ask)
        menu.addAction(
            "Remove, keeping its value",
            lambda: self.document.attempt("Remove parameter", partial(remove_parameter, name=self.name)),
        )

    def _ask(self) -> None:
        document, old = self.document, self.name

        def change(name: str, low: str, high: str) -> None:
            if not (span := Range(low=typed_number(low), high=typed_number(high))).low < span.high:
                raise InputError("the range must rise")
            project = replace(document.project, sliders={**document.project.sliders, old: span})
            document.edit("Edit parameter", rename_parameter(project, old, name.strip()))

        ask(
            self,
            "Parameter",
            {"Name": old, "Slider from": written(self.range.low), "Slider to": written(self.range.high)},
            change,
        )


class Parameters(Scroller):
    help_page = "window.md#parameters-and-formulas"

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.rows: dict[str, ParameterRow] = {}
        self._rebuild()
        document.opened.connect(self._rebuild)
        document.changed.connect(self._refresh)

    def _rebuild(self) -> None:
        self.rows = {name: ParameterRow(self.document, name) for name in self.document.project.parameters}
        hint = (
            []
            if self.rows
            else [
                label(
                    "Drag any number marked ◂▸ sideways. A parameter lets several values share one slider.",
                    wrap=True,
                    muted=True,
                )
            ]
        )
        self.fill(column(*self.rows.values(), *hint, row(button("Add parameter…", self._add), None), None, margin=6))

    def _refresh(self) -> None:
        if list(self.rows) != list(self.document.project.parameters):
            self._rebuild()
        for each in self.rows.values():
            each.refresh()

    def _add(self) -> None:
        def add(name: str, value: str) -> None:
            self.document.edit(
                "Add parameter", add_parameter(self.document.project, name.strip(), typed_value(value) or 0.0)
            )

        ask(self, "Add parameter", {"Name": "", "Value or formula": "1"}, add)
