"""A form for a study's options, built from their declarations."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from skerry.core.analysis.measures import Span
from skerry.core.editing.addresses import timeline_values, usual_range
from skerry.core.editing.parameters import slider_range
from skerry.core.editing.slots import every_slot, typed_number, written
from skerry.core.errors import InputError, SkerryError
from skerry.core.project.surveys import year_in, years_of
from skerry.core.studies.study import Option
from skerry.gui.dialogs.asking import ask, whole_number
from skerry.gui.document import Document
from skerry.gui.widgets import Choice, column, form, label, row, set_tip

ANOTHER = "/another"


class SpanInput(QWidget):
    """A parameter and a range. Any other value can be turned into a parameter from here."""

    def __init__(self, document: Document, preferred: int) -> None:
        super().__init__()
        self.document, self.preferred, self._chosen = document, preferred, ""
        self.name, self.low, self.high = Choice(act=self._picked), QLineEdit(), QLineEdit()
        self.setLayout(column(self.name, row(self.low, label("to"), self.high)))
        document.opened.connect(lambda: setattr(self, "_chosen", ""))
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        project = self.document.project
        labels = {name: name for name in project.parameters} | timeline_values(project)
        names = list(labels)
        self.name.offer({**(labels or {"": "(no parameters)"}), ANOTHER: "Another value…"})
        if self._chosen not in names:
            self.choose(names[min(self.preferred, len(names) - 1)] if names else "")

    def choose(self, name: str, limits: tuple[float, float] | None = None) -> None:
        self.name.value = self._chosen = name
        if name in timeline_values(self.document.project) and not limits:
            limits = usual_range(self.document.project, name)
        if name and not limits:
            span = slider_range(self.document.project, name)
            # A range that Skerry made up starts just above zero, which many values may not be.
            limits = (span.low if name in self.document.project.sliders or span.low else span.high / 100, span.high)
        for line, value in zip((self.low, self.high), limits or (None, None), strict=True):
            line.setText("" if value is None else f"{value:.7g}")
            line.setCursorPosition(0)

    def _picked(self) -> None:
        if self.name.value != ANOTHER:
            self.choose(self.name.value)
            return
        self.name.value, slots = self._chosen, every_slot(self.document.project)

        def promote(caption: str) -> None:
            if caption not in slots:
                raise InputError("there are no values yet")
            project, name = slots[caption].to_parameter(self.document.project)
            self.document.edit("Add parameter", project)
            self.choose(name)

        hint = (
            "The value becomes a parameter with a slider. If it differs between patches or links, "
            "the parameter is a factor on all."
        )
        ask(self, "Vary another value", {"Value": list(slots)}, promote, hint)

    def read(self) -> Span:
        if not self._chosen:
            raise InputError("choose “Another value…” to make a parameter")
        return Span(self._chosen, typed_number(self.low.text()), typed_number(self.high.text()))


class YearsInput(QWidget):
    """A year for each survey, unless their names say it all."""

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
            self.rows.addRow(label(name, wrap=True), line)
        self.changed()

    def read(self) -> str:
        texts = {name: line.text().strip() for name, line in self.lines.items()}
        return ", ".join(f"{name}={typed_number(text)!r}" for name, text in texts.items() if text)


class OptionsForm(QWidget):
    def __init__(self, document: Document, options: tuple[Option, ...], run: Callable[[], None]) -> None:
        super().__init__()
        self.options, self.rows = options, form()
        self.inputs: dict[str, QWidget] = {}
        for option in options:
            widget: QWidget
            if option.kind == "span":
                widget = SpanInput(document, len(self.spans))
            elif option.kind == "years":
                widget = YearsInput(document, run, self._show_relevant)
            elif option.kind == "choice":
                widget = Choice(option.choices, self._show_relevant)
            elif option.kind == "flag":
                widget = box = QCheckBox()
                box.toggled.connect(self._show_relevant)
            else:
                widget = QLineEdit(written(option.default), placeholderText="automatic")
            for line in [widget] if isinstance(widget, QLineEdit) else widget.findChildren(QLineEdit):
                line.returnPressed.connect(run)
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
        box = self.inputs[name]
        assert isinstance(box, QCheckBox)
        box.setChecked(True)

    def fill(self, name: str, value: str) -> None:
        widget = self.inputs[name]
        if isinstance(widget, QLineEdit):
            widget.setText(value)
        else:
            assert isinstance(widget, Choice)
            widget.value = value
        self._show_relevant()

    def _relevant(self, option: Option) -> bool:
        widget = self.inputs[option.name]
        if isinstance(widget, YearsInput):
            return bool(widget.lines)
        return (
            option.when is None
            or self._read(next(o for o in self.options if o.name == option.when[0])) in option.when[1]
        )

    def _show_relevant(self) -> None:
        for option in self.options:
            self.rows.setRowVisible(self.inputs[option.name], self._relevant(option))

    def _read(self, option: Option) -> Any:
        widget = self.inputs[option.name]
        if isinstance(widget, QLineEdit):
            if not (text := widget.text().strip()):
                return option.default
            return (
                typed_number(text)
                if option.kind == "number"
                else whole_number(text, 0, 10**12)
                if option.kind == "integer"
                else text
            )
        if isinstance(widget, SpanInput | YearsInput):
            return widget.read()
        return widget.value if isinstance(widget, Choice) else isinstance(widget, QCheckBox) and widget.isChecked()

    def read(self) -> dict[str, Any]:
        values = {}
        for option in filter(self._relevant, self.options):
            try:
                values[option.name] = self._read(option)
            except SkerryError as error:
                raise InputError(f"{option.label}: {error}") from None
        return values
