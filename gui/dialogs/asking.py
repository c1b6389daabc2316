"""Small dialogs. None of them blocks, and one that is given bad input stays open and says why."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QTextEdit,
    QWidget,
)

from skerry.core.errors import SkerryError, quoted
from skerry.gui import keys
from skerry.gui.dialogs.entries import Entries
from skerry.gui.widgets import Choice, Problem, column, form, label, sentence

Answers: TypeAlias = Mapping[str, Callable[[], object] | None]
"""What each button does, by its text."""


class Dialog(QDialog):
    """Enter confirms. Escape, Cancel and the close button ask first if they would lose what the user entered."""

    guards_input = True

    def __init__(self, parent: QWidget, title: str, confirm: Callable[[], object], verb: str = "OK") -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.confirm, self.problem = confirm, Problem()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.cancel = self.buttons.button(QDialogButtonBox.StandardButton.Cancel)
        self._entries: Entries | None = None
        self.buttons.accepted.connect(self.submit)
        self.buttons.rejected.connect(self.reject)

    def present(self, *parts: QWidget | QLayout, grow: QWidget | QLayout | None = None) -> None:
        self.setLayout(column(*parts, self.problem, self.buttons, margin=12, grow=grow))
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(each is self.ok)  # or Qt gives Enter to the first button after the focus
        self.ok.setDefault(True)  # only a button that is already inside its dialog can be made the default
        fields: list[QPlainTextEdit | QTextEdit] = [*self.findChildren(QPlainTextEdit), *self.findChildren(QTextEdit)]
        for field in fields:
            field.setTabChangesFocus(True)
        self.settle()
        self.open()

    def settle(self) -> None:
        """What the fields hold now may be dropped without a question."""
        self._entries = Entries(self)

    @property
    def unsaved(self) -> bool:
        return self.guards_input and self._entries is not None and self._entries.changed

    def reject(self) -> None:
        if not self.unsaved:
            super().reject()
            return
        choices: Answers = {"Go on editing": None, "&Discard": lambda: self.done(QDialog.DialogCode.Rejected)}
        tell(self, self.windowTitle(), "Discard what you have entered?", choices, escape=0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if is_enter and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.ok.click()  # in a field of several lines, Enter alone begins a new one
        else:
            super().keyPressEvent(event)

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
    *,
    escape: int = -1,
) -> QMessageBox:
    """A message with buttons. The first is the default, and Escape presses the one at `escape`."""
    icon = QMessageBox.Icon.Question if choices else QMessageBox.Icon.Warning
    # macOS neither shows a message's title nor remembers it.
    text = f"{title}\n\n{sentence(message)}" if keys.MAC else sentence(message)
    box = QMessageBox(icon, title, text, parent=parent.window())
    box.setObjectName(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    acts = dict(choices or {"OK": None})
    buttons = {caption: box.addButton(caption, QMessageBox.ButtonRole.AcceptRole) for caption in acts}
    box.setDefaultButton(next(iter(buttons.values())))
    box.setEscapeButton(list(buttons.values())[escape])

    def finished() -> None:
        for caption, widget in buttons.items():
            if widget is box.clickedButton() and (act := acts[caption]):
                act()

    box.finished.connect(finished)
    box.open()
    return box


def whole_number(text: str, low: int, high: int) -> int:
    digits = text.strip().replace(",", "").replace(" ", "")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 20 and low <= int(digits) <= high):
        raise SkerryError(f"{quoted(text)} is not a whole number from {low:,} to {high:,}")
    return int(digits)
