"""A random environment: plainly as good and bad years, or as any states and the switches between them."""

from dataclasses import replace

from PySide6.QtWidgets import QDialogButtonBox, QWidget

from skerry.core.editing.seasons import varying_slots
from skerry.core.editing.slots import Slot, typed_value, written
from skerry.core.editing.years import Years, environment_of, years_in
from skerry.core.errors import InputError, listed, quoted
from skerry.core.project.columns import Value
from skerry.core.project.parts import Environment, Switch
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.tables import shown
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.rows import Rows, assignments_text, read_assignments
from skerry.gui.document import Document
from skerry.gui.timeline.inputs import Form, Number
from skerry.gui.widgets import button, label


class YearsForm(Form):
    def __init__(self, parent: QWidget, document: Document, years: Years) -> None:
        super().__init__(parent, "Good and bad years")
        self.document, project = document, document.project
        numbers = document.system.values.parameters
        captions = {name: f"{name} (usually {shown(numbers[name])})" for name in project.parameters}
        self.slots: dict[str, Slot] = {}
        for caption, slot in varying_slots(project).items():
            values = set(slot.read(project))
            usual = next(iter(values)) if len(values) == 1 else None
            if usual not in project.parameters:
                key = f"/{caption}"  # as no parameter can be called
                self.slots[key] = slot
                captions[key] = caption + (f" (usually {shown(usual)})" if isinstance(usual, float) else " (a factor)")
        given = [(name, written(years.bad.get(name)), written(years.good.get(name))) for name in years.bad | years.good]
        self.values = Rows({"What differs": captions, "In bad years": "", "In good years": ""}, given or [()], 0)
        self.values.table.setFixedHeight(130)
        self.values.table.setTabKeyNavigation(False)
        self.bad, self.good = Number(years.bad_share, share=True), Number(years.good_share, share=True)
        self.redrawn = Number(years.redrawn)
        self.rows.addRow(self.values)
        self.add("Share of years that are bad", self.bad)
        self.add("Share that are good", self.good)
        self.add("Conditions are drawn afresh every", self.redrawn, f"({project.units.time}, on average)")
        if project.environment:
            self.buttons.addButton(button("Remove", self._remove), QDialogButtonBox.ButtonRole.ResetRole)
        self.values.table.setCurrentCell(0, 1)
        hint = "All patches have the same years. Type the value itself, or a percentage of the usual one, such as 50%."
        self.start(self.values.table, hint)

    def _remove(self) -> None:
        self.document.attempt("Remove good and bad years", lambda project: replace(project, environment=None))
        self.accept()

    def _years(self, bad: dict[str, Value], good: dict[str, Value]) -> Years:
        return Years(self.bad.number() or 0.0, self.good.number() or 0.0, self.redrawn.number() or 0.0, bad, good)

    def keep(self) -> None:
        project, bad, good = self.document.project, dict[str, Value](), dict[str, Value]()
        rows = [texts for texts in self.values.read() if any(texts[1:])]
        if len({key for key, *_ in rows}) < len(rows):
            raise InputError("a value stands twice in the table")
        for key, *texts in rows:
            project, name = self.slots[key].to_parameter(project) if key in self.slots else (project, key)
            for values, text in zip((bad, good), texts, strict=True):
                if text:
                    values[name] = _in_state(project, name, text)
        environment = environment_of(self._years(bad, good), discrete=self.document.system.discrete)
        self.document.edit("Set good and bad years", replace(project, environment=environment))

    def describe(self) -> str:
        years, unit = self._years({}, {}), self.document.project.units.time
        if not 0 < years.bad_share < 1:
            return ""
        run = shown(years.redrawn / (1 - years.bad_share), 3)
        return f"Bad years take {100 * years.bad_share:g}% of the time, in runs whose mean length is {run} ({unit})"


def _in_state(project: Project, parameter: str, text: str) -> Value:
    value = typed_value(text.removesuffix("%"))
    if value is None or (text.endswith("%") and isinstance(value, str)):
        raise InputError(f"{quoted(text)} is neither a value nor a percentage")
    if text.endswith("%"):
        return float(f"{resolve_parameters(project.parameters)[parameter] * float(value) / 100:.12g}")
    return value


def edit_years(parent: QWidget, document: Document) -> Dialog:
    """An environment that is more than good and bad years opens as its states."""
    environment = document.project.environment
    years = years_in(environment) if environment else Years()
    return YearsForm(parent, document, years) if years else edit_environment(parent, document)


def edit_environment(parent: QWidget, document: Document) -> Dialog:
    project = document.project
    present = project.environment or Environment(states={})
    states = Rows(
        {"State": "", "Parameters in this state": ""},
        [(name, assignments_text(values)) for name, values in present.states.items()],
    )
    switches = Rows(
        {"From": "", "To": "", f"Rate (per {project.units.time})": "0.1"},
        [(s.source, s.target, written(s.rate)) for s in present.switches],
    )

    def confirm() -> None:
        named = {name: read_assignments(text) for name, text in states.read()}
        if "" in named or len(named) < len(states.read()):
            raise InputError("each state needs a name of its own")
        moves = tuple(
            Switch(source=source, target=target, rate=typed_value(rate) or 0.0)
            for source, target, rate in switches.read()
        )
        document.edit(
            "Edit environment",
            replace(
                document.project, environment=Environment(states=named, switches=moves) if named or moves else None
            ),
        )

    dialog = Dialog(parent, "Random environment", confirm)
    dialog.resize(620, 520)
    known = (
        f"This project has {listed(project.parameters, 8)}."
        if project.parameters
        else "First turn a value into a parameter, with the ⋯ beside it."
    )
    hint = label(f"Each state overrides some parameters, written as “d = 1.2; b = 0”. {known}", wrap=True)
    dialog.present(hint, states, label("A switching rate may use n, the total population."), switches)
    return dialog
