"""A form for a study's options, built from their declarations."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from skerry.core.analysis.measures import Span
from skerry.core.editing.slots import typed_number, written
from skerry.core.errors import InputError, SkerryError
from skerry.core.project.surveys import year_in, years_of
from skerry.core.studies.study import Option
from skerry.gui.dialogs.asking import whole_number
from skerry.gui.document import Document
from skerry.gui.panels.span import SpanInput
from skerry.gui.widgets import Choice, column, form, label, set_tip


class YearsInput(QWidget):
    """A year for each survey, unless their names say it all."""

    edited = Signal()

    def __init__(self, document: Document, run: Callable[[], None], changed: Callable[[], None]) -> None:
        super().__init__()
        self.document, self.run, self.changed, self.rows = document, run, changed, form()
        self.lines: dict[str, QLineEdit] = {}
        self._years: dict[str, float | None] = {}
        self.setLayout(column(label("In which year was each survey made?", wrap=True), self.rows))
        document.opened.connect(self._rebuild)
        document.changed.connect(self._refresh)

    def _asked(self) -> dict[str, float | None]:
        project = self.document.project
        years = years_of(project) if len(project.surveys) > 1 else {}
        named = [year_in(name) for name in years]
        return {} if None not in named and len(set(named)) == len(named) and not project.survey_years else years

    def _refresh(self) -> None:
        if self._asked() != self._years:
            self._rebuild()

    def _rebuild(self) -> None:
        self._years, self.lines = self._asked(), {}
        while self.rows.rowCount():
            self.rows.removeRow(0)
        for name, year in self._years.items():
            self.lines[name] = line = QLineEdit(written(year), placeholderText="year")
            line.setAccessibleName(name)
            line.returnPressed.connect(self.run)
            line.textEdited.connect(lambda: self.edited.emit())
            self.rows.addRow(label(name, wrap=True), line)
        self.changed()

    def read(self) -> str:
        texts = {name: line.text().strip() for name, line in self.lines.items()}
        return ", ".join(f"{name}={typed_number(text)!r}" for name, text in texts.items() if text)


class OptionsForm(QWidget):
    edited = Signal()
    """By the user."""
    picked = Signal()
    """The user has chosen another value to vary."""

    def __init__(self, document: Document, options: tuple[Option, ...], run: Callable[[], None]) -> None:
        super().__init__()
        options = tuple(option for option in options if option.kind != "override")
        self.document, self.options, self.rows = document, options, form()
        self.rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        self.inputs: dict[str, QWidget] = {}
        for option in options:
            widget: QWidget
            if option.kind == "span":
                widget = SpanInput(document, self._picked)
            elif option.kind == "years":
                widget = years = YearsInput(document, run, self._show_relevant)
                years.edited.connect(self.edited)
            elif option.kind == "choice":
                widget = Choice(option.choices, self._edited)
            elif option.kind == "flag":
                widget = box = QCheckBox()
                box.toggled.connect(self._show_relevant)
                box.clicked.connect(self._edited)
            else:
                widget = QLineEdit(written(option.default), placeholderText="automatic")
            for line in [widget] if isinstance(widget, QLineEdit) else widget.findChildren(QLineEdit):
                line.returnPressed.connect(run)
                line.textEdited.connect(lambda: self.edited.emit())
                line.setMinimumWidth(40)
            self.inputs[option.name] = widget
            widget.setAccessibleName(option.label)
            set_tip(widget, option.help)
            if isinstance(widget, YearsInput):
                self.rows.addRow(widget)
            else:
                self.rows.addRow(label(option.label, tip=option.help), widget)
        self.setLayout(self.rows)
        self._show_relevant()

    @property
    def spans(self) -> list[SpanInput]:
        return [widget for widget in self.inputs.values() if isinstance(widget, SpanInput)]

    def tick(self, name: str) -> None:
        self.fill(name, True)

    def fill(self, name: str, value: Any) -> None:
        """With a value as `Study.run` takes it. For a span, a name will do."""
        widget = self.inputs[name]
        if isinstance(widget, SpanInput) and isinstance(value, Span):
            widget.choose(value.name, (value.low, value.high))
        elif isinstance(widget, SpanInput):
            widget.choose(value)
        else:
            _write(widget, value if isinstance(widget, QCheckBox) else written(value))
        self._show_relevant()

    def reset(self) -> None:
        """To what suits the project."""
        for option in self.options:
            widget = self.inputs[option.name]
            if isinstance(widget, SpanInput):
                widget.write("")
            else:
                self.fill(option.name, option.opening(self.document.system) if option.opening else option.default)

    @property
    def state(self) -> dict[str, Any]:
        """Everything as it was typed, right or wrong, as plain JSON."""
        return {name: _state_of(widget) for name, widget in self.inputs.items()}

    def restore(self, state: dict[str, Any]) -> None:
        """From a `state`, which may come from a damaged file."""
        for name in self.inputs.keys() & state.keys():
            _write(self.inputs[name], state[name])
        self._show_relevant()

    def _edited(self) -> None:
        self._show_relevant()
        self.edited.emit()

    def _picked(self) -> None:
        self.edited.emit()
        self.picked.emit()

    def _relevant(self, option: Option) -> bool:
        widget = self.inputs[option.name]
        if isinstance(widget, YearsInput):
            return bool(widget.lines)
        if option.when is None:
            return True
        name, values = option.when
        return self._read(next(each for each in self.options if each.name == name)) in values

    def _show_relevant(self) -> None:
        for option in self.options:
            self.rows.setRowVisible(self.inputs[option.name], self._relevant(option))

    def _read(self, option: Option) -> Any:
        widget = self.inputs[option.name]
        if isinstance(widget, QLineEdit):
            return _typed(option, widget.text().strip())
        if isinstance(widget, SpanInput | YearsInput):
            return widget.read()
        return _state_of(widget)

    def read(self) -> dict[str, Any]:
        values = {}
        for option in filter(self._relevant, self.options):
            try:
                values[option.name] = self._read(option)
            except SkerryError as error:
                raise InputError(f"{option.label}: {error}") from None
        return values


def _typed(option: Option, text: str) -> Any:
    if not text:
        return option.default
    if option.kind == "number":
        return typed_number(text)
    return whole_number(text, 0, 10**12) if option.kind == "integer" else text


def _state_of(widget: QWidget) -> Any:
    if isinstance(widget, SpanInput):
        return widget.texts
    if isinstance(widget, YearsInput):
        return {name: line.text() for name, line in widget.lines.items()}
    if isinstance(widget, QLineEdit):
        return widget.text()
    if isinstance(widget, Choice):
        return widget.value
    assert isinstance(widget, QCheckBox)
    return widget.isChecked()


def _write(widget: QWidget, state: Any) -> None:
    """A state of the wrong kind is ignored."""
    match widget, state:
        case SpanInput() as span, [str(name), str(low), str(high)]:
            span.write(name, low, high)
        case YearsInput() as years, dict(texts):
            for survey, year in years.lines.items():
                _write(year, texts.get(survey))
        case QLineEdit() as line, str(text):
            line.setText(text)
        case Choice() as choice, str(value):
            choice.value = value
        case QCheckBox() as box, bool(ticked):
            box.setChecked(ticked)
