"""The states of a random environment, and catastrophes."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from skerry.core.editing.environment import add_catastrophe
from skerry.core.editing.slots import typed_number, typed_value, written
from skerry.core.errors import InputError, listed
from skerry.core.project.parts import Environment, Switch
from skerry.gui.dialogs.asking import Dialog, ask
from skerry.gui.dialogs.rows import Rows, assignments_text, read_assignments
from skerry.gui.document import Document
from skerry.gui.widgets import label


def ask_for_catastrophe(parent: QWidget, document: Document) -> Dialog:
    def add(name: str, *numbers: str) -> None:
        document.edit("Add catastrophe", add_catastrophe(document.project, name, *map(typed_number, numbers)))

    unit = document.project.units.time
    questions = {
        "Name": "catastrophe",
        f"Mean time between ({unit})": "20",
        f"Mean length ({unit})": "0.5",
        f"Extra death rate (per {unit})": "2",
    }
    return ask(
        parent,
        "Add catastrophe",
        questions,
        add,
        "A short state that comes at random and raises the death rate in every patch.",
    )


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
