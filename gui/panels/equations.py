"""The family's equations, typeset."""

from html import escape

from PySide6.QtWidgets import QFrame, QTextBrowser

from skerry.gui.document import Document


class Equations(QTextBrowser):
    def __init__(self, document: Document) -> None:
        super().__init__(openLinks=False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.shown, self.help_page = document, ""
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        family = self.shown.system.family
        if (page := f"model-{family.name}.md") != self.help_page:
            self.help_page = page
            lines = "".join(
                f"<p style='font-family: serif; font-size: 11pt; margin: 3px'>{line}</p>" for line in family.equations
            )
            self.setHtml(f"{lines}<p style='margin: 6px 3px'>{escape(family.summary)}</p>")
