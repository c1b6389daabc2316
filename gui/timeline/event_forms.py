"""The form of an event. Each asks only what its kind takes, and what makes sense in the model."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from PySide6.QtWidgets import QApplication, QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import typed_number, typed_value, written
from skerry.core.editing.timeline import changeable
from skerry.core.editing.words import described
from skerry.core.errors import InputError, SkerryError
from skerry.core.io.importing.trend import read_points
from skerry.core.project.address import Address
from skerry.core.project.columns import Value
from skerry.core.project.dates import ON_NUMBERS, first_date, tidy
from skerry.core.project.parts import Event, EventKind
from skerry.core.time.timeline.checks import KEYS
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.dialogs.rows import Rows
from skerry.gui.document import Document
from skerry.gui.timeline.inputs import Form, Number, Picker, chosen
from skerry.gui.widgets import button, sentence

KINDS: dict[EventKind, str] = {
    "harvest": "Harvest",
    "release": "Release",
    "translocate": "Translocation",
    "lose": "Patch lost",
    "restore": "Patch restored",
    "create": "Patch created",
    "trend": "Trend",
}
_HINTS: dict[EventKind, str] = {
    "lose": "All in it die, and so do migrants that reach it, until it is restored.",
    "restore": "A lost patch comes back empty.",
    "create": "Draw the patch on the map first. It is absent until this time, and then begins empty.",
}
CALENDAR = 1000  # a table that begins later than this is taken to be in calendar years


def selected_patches(document: Document) -> tuple[str, ...]:
    return tuple(document.project.patches.ids[row] for row in document.selection.patches)


def new_event(document: Document, kind: EventKind, at: float) -> Event:
    """Where a form starts: on the patches that are selected on the map."""
    project = document.project
    taken = [event.name for event in project.timeline]
    taken += [event.name for action in project.actions for event in action.events]
    by: Literal["share", "number"] = "share" if kind in ("harvest", "trend") else "number"
    return Event(name=fresh_name(KINDS[kind], taken), kind=kind, at=at, patches=selected_patches(document), by=by)


class _EventForm(Form):
    def __init__(self, parent: QWidget, document: Document, event: Event, keep: Callable[[Event], object]) -> None:
        super().__init__(parent, KINDS[event.kind])
        self.document, self.before, self._keep = document, event, keep
        self.unit = document.project.units.time
        self.name, self.at = QLineEdit(event.name), Number(event.at)
        self.every, self.until = Number(event.every, "only once"), Number(event.until, "for ever")
        takes_all = event.kind in ("harvest", "release", "trend")
        self.patches = Picker(document.project.patches.ids, event.patches, "All patches" if takes_all else "")
        self.add("Name", self.name)

    def answers(self) -> dict[str, Any]:
        raise NotImplementedError

    def read(self) -> Event:
        answers = self.answers()
        if not self.name.text().strip():
            raise InputError("it needs a name")
        if answers.get("every") == 0:
            raise InputError("the time between repeats must be above 0; leave it empty for only once")
        taken = {key: value for key, value in answers.items() if key in KEYS[self.before.kind]}
        return self.before.model_copy(update={"name": self.name.text().strip(), **taken})

    def keep(self) -> None:
        self._keep(self.read())

    def describe(self) -> str:
        event, project = self.read(), self.document.project
        text = sentence(described(event, project))
        if first_date(event) > project.horizon:
            text += f" Time counts from 0, so this is after the horizon of {project.horizon:g}, and not in the risk."
        return text


class _DatedForm(_EventForm):
    """Anything but a trend."""

    def __init__(self, parent: QWidget, document: Document, event: Event, keep: Callable[[Event], object]) -> None:
        super().__init__(parent, document, event, keep)
        self.counted = event.kind in ON_NUMBERS
        self.occupancy = document.system.family.occupancy
        if self.counted:
            self._add_numbers(event)
        else:
            self.add("Patches", self.patches)
        self.add(f"At time ({self.unit})", self.at)
        if "every" in KEYS[event.kind]:
            self.add(f"Repeat every ({self.unit})", self.every)
            self.add("Until time", self.until, when=lambda: self.every.text().strip())
        if self.counted:
            self._add_conditions(event)
        self.start(self.amount if self.counted else self.patches.list, _HINTS.get(event.kind, ""))

    def _add_numbers(self, event: Event) -> None:
        project, layout = self.document.project, self.document.system.layout
        self.by = chosen({"share": "of those in each patch", "number": "individuals from each patch"}, event.by)
        self.amount = Number(event.amount, share=self.occupancy or event.by == "share")
        if self.occupancy:
            outcomes = {"harvest": "it is emptied", "release": "it is stocked", "translocate": "each sends settlers"}
            self.add(f"Chance that {outcomes[event.kind]}", self.amount, "such as 50%")
        elif event.kind == "release":
            self.add("Release", self.amount, "individuals in each patch")
        else:
            self.amount.textEdited.connect(self._follow_amount)
            self.by.currentIndexChanged.connect(lambda: setattr(self.amount, "share", self.by.value == "share"))
            self.amount.setToolTip("Such as 20% or 15.")
            self.add("Take" if event.kind == "harvest" else "Move", self.amount, self.by)
        self.add("Into" if event.kind == "release" else "From", self.patches)
        if event.kind == "translocate":
            ids, sources = project.patches.ids, set(event.patches)
            self.to = chosen({name: name for name in ids}, event.to or next((n for n in ids if n not in sources), ""))
            self.add("To", self.to)
        self.classes = Picker(layout.classes, event.classes, "All")
        self.survival = Number(event.survival, share=True)
        self.add("Of", self.classes, when=lambda: len(layout.classes) > 1)
        self.add("Share that settles", self.survival, when=lambda: event.kind != "harvest")
        self.early = QCheckBox("Before dispersal, in the step that ends then")
        self.early.setChecked(event.before_dispersal)
        classes = self.document.system.family.classes
        self.add("", self.early, when=lambda: classes and classes.life_cycle)

    def _follow_amount(self, text: str) -> None:
        """What is typed says which is meant, unless it is a formula or a number below 1."""
        if text.strip().endswith("%"):
            self.by.value = "share"
        elif text.strip().isdecimal() and float(text) >= 1:
            self.by.value = "number"

    def _add_conditions(self, event: Event) -> None:
        self.above, self.below = Number(event.above, "at any level"), Number(event.below, "at any level")
        self.leave = Number(event.leave, "none")
        self.count_patches = chosen({"each": "each patch", "all": "all patches together"}, event.count_patches)
        self.count_classes = chosen({"chosen": "those chosen", "all": "all"}, event.count_classes)
        more = QCheckBox("Only at some levels of the population")
        more.setChecked(any(each is not None for each in (event.above, event.below, event.leave)))
        self.conditional = more.isChecked
        self.add("", more)
        self.add("Only above", self.above, when=more.isChecked)
        self.add("Only below", self.below, when=more.isChecked)
        self.add("Counting", self.count_patches, when=more.isChecked)
        several = len(self.document.system.layout.classes) > 1
        self.add("And counting", self.count_classes, when=lambda: more.isChecked() and several)
        leaves = "leave" in KEYS[event.kind] and not self.occupancy
        self.add("Always leave", self.leave, "in each patch", when=lambda: more.isChecked() and leaves)

    def answers(self) -> dict[str, Any]:
        answers: dict[str, Any] = {}
        if self.counted:
            answers = {"amount": self.amount.value(), "by": self.by.value, "survival": self.survival.value()}
            answers |= {"count_patches": self.count_patches.value, "count_classes": self.count_classes.value}
            answers |= {"classes": self.classes.value(), "before_dispersal": self.early.isChecked()}
            for key, level in (("above", self.above), ("below", self.below), ("leave", self.leave)):
                answers[key] = level.value() if self.conditional() else None
        if self.before.kind == "translocate":
            answers["to"] = self.to.value
        every = self.every.number()
        until = self.until.number() if every else None
        return answers | {"patches": self.patches.value(), "at": self.at.number(), "every": every, "until": until}


class _TrendForm(_EventForm):
    def __init__(self, parent: QWidget, document: Document, event: Event, keep: Callable[[Event], object]) -> None:
        super().__init__(parent, document, event, keep)
        self.value = chosen(changeable(document.project), event.value or "patches/capacity")
        self.given = chosen(
            {"steady": "A steady change", "table": "A table of times and values"}, "table" if event.points else "steady"
        )
        self.by = chosen({"": "(choose)", "share": "Shares of its usual value", "number": "The value itself"}, event.by)
        self.given.activated.connect(self._ask_meaning)
        self.amount = Number(event.amount, share=event.by == "share")
        self.until.setPlaceholderText("at once")
        self.between = chosen({"line": "It changes steadily", "step": "It stays, and then jumps"}, event.between)
        self.origin = Number(0.0)
        self.points = Rows({"Time": "", "Value": ""}, [(written(time), written(value)) for time, value in event.points])
        self.points.table.setFixedHeight(150)
        self.points.table.setTabKeyNavigation(False)
        self.points.table.itemChanged.connect(self.summary.clear)
        files = ["Tables (*.csv *.txt *.tsv *.xlsx *.xls *.ods)", "All files (*)"]
        self.points.tools.insertWidget(0, button("Read a file…", lambda: choose_file(self, "Trend", files, self.load)))
        self.points.tools.insertWidget(1, button("Paste", lambda: self.load(QApplication.clipboard().text())))
        self.by.currentIndexChanged.connect(lambda: setattr(self.amount, "share", self.by.value == "share"))
        self.add("What changes", self.value)
        self.add("In", self.patches, when=self._by_patch)
        self.add("How", self.given)
        self.add("Given as", self.by)
        self.add("It arrives at", self.amount, when=self._steady)
        self.add(f"Beginning at time ({self.unit})", self.at, when=self._steady)
        self.add("Arriving at time", self.until, when=self._steady)
        self.add("Table", self.points, when=lambda: not self._steady())
        self.add("The run starts at the table's time", self.origin, when=lambda: not self._steady())
        self.add("Between the times", self.between, when=lambda: not self._steady())
        self.add(f"Repeat every ({self.unit})", self.every)
        self.start(self.value, "Before the trend the value is as usual. After it, the value stays where it arrived.")

    def _steady(self) -> bool:
        return self.given.value == "steady"

    def _ask_meaning(self) -> None:
        """A table's 0.5 may be half of the value or the value itself, and only the user knows."""
        if not self._steady() and not self.points.table.rowCount():
            self.by.value = ""
            self.points.add()

    def _by_patch(self) -> bool:
        return bool(self.value.value) and Address.of(self.value.value).by_patch

    def load(self, source: Path | str) -> None:
        """Fill the table from a file, or from pasted text."""
        try:
            points = read_points(source)
        except SkerryError as error:
            self.problem.tell(str(error))
            return
        self.points.table.setRowCount(0)
        for time, value in points:
            self.points.add((written(time), written(value)))
        self.origin.setText(written(points[0][0]) if points[0][0] > CALENDAR else "0")
        self.refresh()

    def _points(self) -> tuple[tuple[float, Value], ...]:
        origin, points = self.origin.number() or 0.0, list[tuple[float, Value]]()
        for number, (time, text) in enumerate(self.points.read(), 1):
            if not (time or text):
                continue
            try:
                is_share = self.by.value == "share" and text.endswith("%")
                value = tidy(typed_number(text[:-1]) / 100) if is_share else typed_value(text)
                if value is None:
                    raise InputError("it has no value")
                points.append((round(typed_number(time) - origin, 9), value))
            except InputError as error:
                raise InputError(f"row {number} of the table: {error}") from None
        if not points:
            raise InputError("the table is empty: add rows, paste them or read a file")
        return tuple(points)

    def answers(self) -> dict[str, Any]:
        if not self.by.value:
            raise InputError("given as: say whether these are shares of the usual value, or the value itself")
        answers: dict[str, Any] = {"value": self.value.value, "by": self.by.value, "every": self.every.number()}
        answers["patches"] = self.patches.value() if self._by_patch() else ()
        if self._steady():
            steady = {"amount": self.amount.value(), "at": self.at.number(), "until": self.until.number()}
            return answers | steady | {"points": (), "between": "line"}
        return answers | {
            "points": self._points(),
            "between": self.between.value,
            "at": 0.0,
            "until": None,
            "amount": None,
        }


class _SeriesForm(_EventForm):
    """A trend with a series for each patch, of which one is shown at a time."""

    def __init__(self, parent: QWidget, document: Document, event: Event, keep: Callable[[Event], object]) -> None:
        super().__init__(parent, document, event, keep)
        self.texts = {name: "\n".join(map(written, values)) for name, values in event.series.items()}
        self.patch = chosen({name: name for name in event.series}, next(iter(event.series)))
        self.values = QPlainTextEdit(self.texts[self.patch.value])
        self.values.setTabChangesFocus(True)
        self.values.textChanged.connect(lambda: self.texts.update({self.patch.value: self.values.toPlainText()}))
        self.patch.currentIndexChanged.connect(lambda: self.values.setPlainText(self.texts[self.patch.value]))
        self.add("Patch", self.patch)
        self.add("Its factors" if event.by == "share" else "Its values", self.values)
        self.add(f"Beginning at time ({self.unit})", self.at)
        self.add(f"Repeat every ({self.unit})", self.every)
        self.start(self.patch, "One number for each step, each on its own line. The last one stays.")

    def answers(self) -> dict[str, Any]:
        series = {}
        for name, text in self.texts.items():
            if not text.split():
                raise InputError(f"{name}: its series is empty")
            try:
                series[name] = tuple(map(typed_number, text.split()))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return {"series": series, "at": self.at.number(), "every": self.every.number()}


def event_form(parent: QWidget, document: Document, event: Event, keep: Callable[[Event], object]) -> Form:
    """`keep` gets the event as it was filled in, and raises SkerryError to refuse it."""
    if event.series:
        return _SeriesForm(parent, document, event, keep)
    return (_TrendForm if event.kind == "trend" else _DatedForm)(parent, document, event, keep)
