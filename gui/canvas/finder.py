"""Finding a patch by its name."""

from collections.abc import Sequence

from PySide6.QtCore import QStringListModel, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCompleter, QLineEdit, QWidget

from skerry.core.errors import quoted
from skerry.gui.canvas.reveal import reveal
from skerry.gui.document import Document, Selection

MOST_OFFERED = 50


def matches(names: Sequence[str], text: str) -> list[str]:
    """The name itself, then those that begin with the text, then those that hold it, in any case."""
    wanted = text.strip().casefold()
    found = [name for name in names if wanted in name.casefold()] if wanted else []
    found.sort(key=lambda name: (name != text, not name.casefold().startswith(wanted), len(name)))
    return found[:MOST_OFFERED]


class Finder(QLineEdit):
    def __init__(self, document: Document, canvas: QWidget) -> None:
        super().__init__(canvas, placeholderText="Find a patch")
        self.document, self.canvas, self.offered = document, canvas, QStringListModel(self)
        self.setAccessibleName("Find a patch")
        completer = QCompleter(self.offered, self)
        completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        completer.activated.connect(self._go)
        self.setCompleter(completer)
        self.textEdited.connect(self._offer)
        self.returnPressed.connect(lambda: self._go(self.text()))
        document.opened.connect(self.clear)

    def _offer(self, text: str) -> None:
        self.offered.setStringList(matches(self.document.project.patches.ids, text))
        popup = self.completer().popup()
        if popup and not self.offered.rowCount():
            popup.hide()

    def _go(self, text: str) -> None:
        self._offer("")
        patches = self.document.project.patches
        found = matches(patches.ids, text)
        if found:
            self.document.select(Selection((patches.index[found[0]],)))
            reveal(self.document)
            self.selectAll()
        elif text.strip():
            self.document.refused.emit(f"no patch has {quoted(text.strip())} in its name")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.clear()
            self.canvas.setFocus()
        else:
            super().keyPressEvent(event)
            event.accept()  # or the map would take Up and Down as moving the patch that was found
