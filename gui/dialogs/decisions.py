"""The inputs of comparisons and uncertainty, which are kept in the project."""

from dataclasses import replace

from PySide6.QtWidgets import QListWidget, QWidget

from skerry.core.editing.addresses import number_at
from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import typed_number
from skerry.core.editing.variables import caption, main_variables, variables
from skerry.core.errors import InputError, quoted
from skerry.core.project.parts import Uncertain
from skerry.gui.dialogs.actions import actions_control
from skerry.gui.dialogs.asking import Dialog, ask
from skerry.gui.dialogs.rows import Rows
from skerry.gui.document import Document
from skerry.gui.widgets import button, column, label, row


def edit_uncertainty(parent: QWidget, document: Document) -> Dialog:
    project = document.project
    free = {name: value for name, value in project.parameters.items() if isinstance(value, float)}
    numbers = free or {name: number_at(project, name) or 0.0 for name in main_variables(project)}
    # With no ranges yet, a fifth either way is a start that the user can change.
    ranges = project.uncertainty or {
        name: Uncertain(low=v - 0.2 * abs(v), high=v + 0.2 * abs(v)) for name, v in numbers.items() if v
    }
    columns: dict[str, str | dict[str, str]] = {
        "Value": variables(project) | {name: caption(project, name) for name in ranges},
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
                raise InputError(f"{quoted(caption(project, name))}: it may have one range, and that must rise")
            chosen[name] = Uncertain.model_validate(
                {"low": typed_number(low), "high": typed_number(high), "shape": shape}
            )
        document.edit("Edit ranges", replace(document.project, uncertainty=chosen))

    dialog = Dialog(parent, "Ranges of values", confirm)
    dialog.resize(600, 380)
    dialog.present(
        label(
            "Give each uncertain value its plausible range. A triangular range peaks at the present value.",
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
    if part == "actions":
        return actions_control(parent, document)
    widget = button("Ranges…", lambda: edit_uncertainty(parent, document))
    document.changed.connect(lambda: widget.setText(f"Ranges ({len(document.project.uncertainty)})…"))
    return widget
