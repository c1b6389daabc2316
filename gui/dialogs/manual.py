"""The manual, offline."""

import re
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextBlock, QTextCursor, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from skerry.gui.widgets import button, column, row

CONTENTS = "README.md"
PICTURE_WIDTH = 780


def page_for(widget: QWidget | None) -> str:
    """The page of the nearest panel that names one."""
    while widget is not None and not hasattr(widget, "help_page"):
        widget = widget.parentWidget()
    return getattr(widget, "help_page", CONTENTS)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Skerry manual")
        self.folder, self.page = Path(str(files("skerry.docs"))), ""
        self.browser = QTextBrowser(openLinks=False, searchPaths=[str(self.folder)])
        self.browser.anchorClicked.connect(lambda url: self.turn_to(url.toString()))
        self.setLayout(column(row(button("Contents", lambda: self.turn_to(CONTENTS)), None), self.browser, margin=6))
        self.resize(860, 640)

    def turn_to(self, address: str) -> None:
        name, _, heading = address.partition("#")
        if not (path := self.folder / (name or self.page)).is_file():
            path = self.folder / CONTENTS
        self.page, document = path.name, self.browser.document()
        self.browser.setMarkdown(path.read_text(encoding="utf-8"))
        document.setDocumentMargin(16)
        self.show()
        self.raise_()
        self.browser.setFocus()
        block, found = document.begin(), None
        while block.isValid():
            self._dress(block)
            if block.blockFormat().headingLevel() and re.sub(r"\W+", "-", block.text().lower()).strip("-") == heading:
                found = block
            block = block.next()
        # Changes of format during Qt's lazy layout leave some paragraphs without lines, and so unseen.
        document.markContentsDirty(0, document.characterCount())
        top = document.documentLayout().blockBoundingRect(found).top() if found else 0
        self.browser.verticalScrollBar().setValue(int(top))

    def _dress(self, block: QTextBlock) -> None:
        """Give headings some air, and fit pictures to the page."""
        cursor, layout = QTextCursor(block), block.blockFormat()
        if layout.headingLevel():
            layout.setTopMargin(18)
            layout.setBottomMargin(6)
            cursor.setBlockFormat(layout)
        cursor.movePosition(QTextCursor.MoveOperation.NextCharacter, QTextCursor.MoveMode.KeepAnchor)
        if block.text() and cursor.charFormat().isImageFormat():
            picture = cursor.charFormat().toImageFormat()
            # Qt would shrink it without smoothing, which makes its text unreadable.
            pixels = round(PICTURE_WIDTH * self.devicePixelRatioF())
            image = QImage(str(self.folder / picture.name()))
            image = image.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
            self.browser.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(picture.name()), image)
            picture.setWidth(PICTURE_WIDTH)
            cursor.setCharFormat(picture)
