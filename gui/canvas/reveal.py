"""Lets any table ask the map to show something, without knowing the map."""

from PySide6.QtCore import QObject, Signal

from skerry.gui.document import Document


class Spotlight(QObject):
    wanted = Signal(object)
    """With the rows of the patches to bring into view."""


def spotlight_of(document: Document) -> Spotlight:
    return document.findChild(Spotlight) or Spotlight(document)


def reveal(document: Document) -> None:
    """Zoom to the selected patches and links."""
    selection, links = document.selection, document.project.links
    chosen = list(selection.links)
    rows = [*selection.patches, *links.source[chosen].tolist(), *links.target[chosen].tolist()]
    if rows:
        spotlight_of(document).wanted.emit(rows)
