"""Small dialogs. None of them blocks, and one that is given bad input stays open and says why."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QLayout, QLineEdit, QMessageBox, QWidget

from skerry.core.errors import SkerryError, quoted
from skerry.gui.widgets import Choice, Problem, column, form, label, sentence

Answers: TypeAlias = Mapping[str, Callable[[], object] | None]
"""What each button does, by its text."""


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str, confirm: Callable[[], object], verb: str = "OK") -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.confirm, self.problem = confirm, Problem()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.cancel = self.buttons.button(QDialogButtonBox.StandardButton.Cancel)
        self.cancel.setAutoDefault(False)  # or Qt gives it the Enter key, as the first button after the focus
        self.buttons.accepted.connect(self.submit)
        self.buttons.rejected.connect(self.reject)

    def present(self, *parts: QWidget | QLayout, grow: QWidget | QLayout | None = None) -> None:
        self.setLayout(column(*parts, self.problem, self.buttons, margin=12, grow=grow))
        self.ok.setDefault(True)  # only a button that is already inside its dialog can be made the default
        self.open()

    def submit(self) -> None:
        """`confirm` raises SkerryError to refuse, or gives False to keep the dialog open."""
        try:
            if self.confirm() is not False:
                self.accept()
        except SkerryError as error:
            self.problem.tell(str(error))


def ask(
    parent: QWidget, title: str, questions: Mapping[str, Any], answer: Callable[..., object], hint: str = ""
) -> Dialog:
    """Each question starts from text, a bool, or a mapping of choices. `answer` gets the values in order."""
    rows, readers = form(), list[Callable[[], object]]()
    for caption, start in questions.items():
        widget: QWidget
        if isinstance(start, bool):
            widget = box = QCheckBox()
            box.setChecked(start)
            readers.append(box.isChecked)
        elif isinstance(start, str):
            widget = line = QLineEdit(start)
            readers.append(line.text)
        else:
            widget = choice = Choice(start)
            readers.append(lambda choice=choice: choice.value)  # type: ignore[misc]
        rows.addRow(label(caption), widget)
    dialog = Dialog(parent, title, lambda: answer(*(read() for read in readers)))
    dialog.setMinimumWidth(420)
    dialog.present(*([label(hint, wrap=True)] if hint else []), rows)
    return dialog


def tell(
    parent: QWidget,
    title: str,
    message: str,
    choices: Answers | None = None,
    details: str = "",
) -> QMessageBox:
    """A message with buttons. The first is the default, and the last is what Escape does."""
    icon = QMessageBox.Icon.Question if choices else QMessageBox.Icon.Warning
    box = QMessageBox(icon, title, sentence(message), parent=parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    acts = dict(choices or {"OK": None})
    buttons = {text: box.addButton(text, QMessageBox.ButtonRole.AcceptRole) for text in acts}
    box.setDefaultButton(next(iter(buttons.values())))
    box.setEscapeButton(list(buttons.values())[-1])

    def finished() -> None:
        for text, widget in buttons.items():
            if widget is box.clickedButton() and (act := acts[text]):
                act()

    box.finished.connect(finished)
    box.open()
    return box


def whole_number(text: str, low: int, high: int) -> int:
    digits = text.strip().replace(",", "").replace(" ", "")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 20 and low <= int(digits) <= high):
        raise SkerryError(f"{quoted(text)} is not a whole number from {low:,} to {high:,}")
    return int(digits)
