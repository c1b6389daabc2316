"""Choosing any value of the project, and a range for it."""

from collections.abc import Callable

from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from skerry.core.analysis.measures import Span
from skerry.core.editing.slots import typed_number
from skerry.core.editing.variables import caption, usual_range, variables
from skerry.core.errors import InputError
from skerry.gui.document import Document
from skerry.gui.widgets import Choice, column, label, row, set_tip

AUTOMATIC = {"": "Automatic"}


class _Values(Choice):
    """Lists the values only when asked, since the list follows every edit and selection."""

    def __init__(self, document: Document, act: Callable[[], object]) -> None:
        super().__init__(AUTOMATIC, act)
        self.document = document
        self.setMaxVisibleItems(20)

    def list_all(self) -> None:
        project, selection = self.document.project, self.document.selection
        labels = variables(project, selection.patches, selection.links)
        chosen = {self.value: caption(project, self.value)} if self.value else {}
        self.offer(AUTOMATIC | labels | chosen)

    def showPopup(self) -> None:
        self.list_all()
        super().showPopup()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.list_all()
        super().keyPressEvent(event)


class SpanInput(QWidget):
    """Whatever is left empty is chosen when the study runs."""

    def __init__(self, document: Document, picked: Callable[[], None]) -> None:
        super().__init__()
        self.document, self.picked = document, picked
        self.name = _Values(document, self._picked)
        self.low, self.high = QLineEdit(placeholderText="automatic"), QLineEdit(placeholderText="automatic")
        self.low.setAccessibleName("From")
        self.high.setAccessibleName("To")
        set_tip(self.name, "Any value of the project. In a large landscape, select a patch or a link to list its own.")
        self.setLayout(column(self.name, row(self.low, label("to"), self.high)))

    @property
    def texts(self) -> list[str]:
        return [self.name.value, self.low.text(), self.high.text()]

    def write(self, name: str, low: str = "", high: str = "") -> None:
        self.name.offer(AUTOMATIC | ({name: caption(self.document.project, name)} if name else {}))
        self.name.value = name
        for line, text in ((self.low, low), (self.high, high)):
            line.setText(text)
            line.setCursorPosition(0)

    def choose(self, name: str, limits: tuple[float, float] | None = None) -> None:
        self.write(name, *(f"{end:.7g}" for end in limits or usual_range(self.document.project, name)))

    def _picked(self) -> None:
        self.low.clear()
        self.high.clear()
        self.picked()

    def read(self) -> Span | str:
        """Just the name if the range is left empty."""
        name, low, high = self.name.value, self.low.text().strip(), self.high.text().strip()
        if not low and not high:
            return name
        if not (name and low and high):
            raise InputError("choose a value and give both ends of its range, or leave both empty")
        return Span(name, typed_number(low), typed_number(high))
