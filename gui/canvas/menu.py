"""The map's right-click menu."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QMenu

from skerry.core.arrays import Array
from skerry.core.editing.dials import Turn
from skerry.core.editing.links import add_links, link_all, remove_links
from skerry.core.editing.patches import remove_patches
from skerry.core.errors import counted
from skerry.gui.canvas.reveal import reveal
from skerry.gui.document import Selection
from skerry.gui.editors.turning import Turning

if TYPE_CHECKING:
    from skerry.gui.canvas.view import Canvas

LINKED_UP_TO = 100  # patches; the Landscape menu links more, in the background


@dataclass(frozen=True)
class Spot:
    """What was clicked: rows of patches and links, or none on the empty map, and where in map coordinates."""

    patches: tuple[int, ...]
    links: tuple[int, ...]
    point: Array


def fill_menu(menu: QMenu, canvas: "Canvas", spot: Spot) -> None:
    if spot.patches:
        _for_patches(menu, canvas, spot.patches)
    elif spot.links:
        _for_links(menu, canvas, list(spot.links))
    else:
        menu.addAction("Add a patch here", partial(canvas.add_patch, canvas.camera.to_screen(spot.point)))
        menu.addAction("Find a patch…", canvas.find_patch)
    menu.addSeparator()
    if spot.patches or spot.links:
        menu.addAction("Zoom to this", partial(reveal, canvas.document))
    menu.addAction("Show the whole map", canvas.fit)


def _title(menu: QMenu, text: str) -> None:
    menu.addAction(text[:60].replace("&", "&&")).setEnabled(False)


def _scaling(menu: QMenu, canvas: "Canvas") -> None:
    document, handle = canvas.document, canvas.handle
    if handle is None:
        return
    dial = handle.dial

    def scale(factor: float) -> None:
        Turning(document, dial, document.refused.emit).turn(Turn(factor, 15))

    for verb, factor in (("Double", 2.0), ("Halve", 0.5)):
        menu.addAction(f"{verb} the {dial.label(document.project)}", partial(scale, factor))


def _for_patches(menu: QMenu, canvas: "Canvas", rows: tuple[int, ...]) -> None:
    document = canvas.document
    if len(rows) == 1:
        _title(menu, document.project.patches.ids[rows[0]])
        menu.addAction("Rename", partial(canvas.rename, rows[0]))
    else:
        _title(menu, counted(len(rows), "patch"))
    _scaling(menu, canvas)
    if 1 < len(rows) <= LINKED_UP_TO and document.system.family.link_field:
        link = partial(link_all, rows=np.array(rows))
        menu.addAction("Link them both ways", lambda: document.attempt("Link patches", link))
    remove = partial(remove_patches, rows=rows)
    menu.addAction("Delete", lambda: document.attempt("Delete patches", remove, select=Selection()))


def _for_links(menu: QMenu, canvas: "Canvas", rows: list[int]) -> None:
    document, project = canvas.document, canvas.document.project
    _title(menu, project.link_name(rows[0]) if len(rows) == 1 else counted(len(rows), "link"))
    _scaling(menu, canvas)
    source, target = project.links.source[rows], project.links.target[rows]
    if (project.links.find(target, source) < 0).any():
        back = partial(add_links, source=target, target=source)
        menu.addAction("Add the way back", lambda: document.attempt("Link patches", back))
    remove = partial(remove_links, rows=rows)
    menu.addAction("Delete", lambda: document.attempt("Delete links", remove, select=Selection()))
