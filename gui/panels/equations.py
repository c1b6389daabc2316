"""The family's equations, typeset, under a heading that opens."""

from html import escape

from skerry.gui.document import Document
from skerry.gui.widgets import Fold


class Equations(Fold):
    def __init__(self, document: Document) -> None:
        super().__init__("Equations")
        self.document, self.help_page = document, ""
        self.setContentsMargins(4, 0, 4, 0)
        document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        family = self.document.system.family
        if (page := f"model-{family.name}.md") != self.help_page:
            self.help_page = page
            lines = "".join(
                f"<p style='font-family: serif; font-size: 11pt; margin: 3px'>{line}</p>" for line in family.equations
            )
            self.show_html(f"{lines}<p style='margin: 6px 3px'>{escape(family.summary)}</p>")
