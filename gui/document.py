"""The open project, its undo history and the selection. Every change passes through `edit`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from skerry.core.errors import SkerryError
from skerry.core.families import system_of
from skerry.core.models.system import System
from skerry.core.project.project import Project

UNDO_LIMIT = 300


@dataclass(frozen=True)
class Selection:
    """Rows of patches and of links."""

    patches: tuple[int, ...] = ()
    links: tuple[int, ...] = ()


class _Edit(QUndoCommand):
    """Holds both projects whole. They share every array that the edit left alone."""

    def __init__(self, document: "Document", text: str, after: Project, selection: Selection, gesture: object) -> None:
        super().__init__(text.replace("&", "&&"))
        self.document, self.gesture = document, gesture
        self.before, self.after = (document.project, document.selection), (after, selection)

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not (isinstance(other, _Edit) and self.gesture is not None and other.gesture is self.gesture):
            return False
        self.after = other.after
        self.setObsolete(self.after[0] is self.before[0])
        return True

    def redo(self) -> None:
        self.document.show(*self.after)

    def undo(self) -> None:
        self.document.show(*self.before)


class Document(QObject):
    """The project is always valid, so whatever is saved can be opened again."""

    changed = Signal()
    selected = Signal()
    opened = Signal()
    """Another project altogether; emitted before `changed`."""
    refused = Signal(str)

    def __init__(self, project: Project, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.system: System = system_of(project)
        self.selection, self.history = Selection(), QUndoStack(self)
        self.history.setUndoLimit(UNDO_LIMIT)
        self.path: Path | None = None
        self.saved: Project | None = project
        """The project as it is on disk, or as it came from the gallery."""
        self._checked = self.system
        self.opening = 0
        """Counts the projects opened, so that late work can tell whether it is still about this one."""

    @property
    def project(self) -> Project:
        return self.system.project

    @property
    def modified(self) -> bool:
        return self.project is not self.saved

    def open(self, project: Project, path: Path | None = None, *, unsaved: bool = False) -> None:
        self.system, self.selection = system_of(project), Selection()
        self.path, self.saved = path, None if unsaved else project
        self.opening += 1
        self.history.clear()
        self.opened.emit()
        self.changed.emit()
        self.selected.emit()

    def edit(self, text: str, project: Project, *, select: Selection | None = None, gesture: object = None) -> None:
        """Make one undoable step, or raise InputError and change nothing. Edits of one `gesture` merge."""
        if project is not self.project:
            self._checked = system_of(project)
            self.history.push(_Edit(self, text, project, select or self._carried_over(project), gesture))

    def attempt(
        self,
        text: str,
        change: Callable[[Project], Project],
        *,
        select: Selection | None = None,
        gesture: object = None,
    ) -> bool:
        """`edit`, for a caller with no place of its own to show an error."""
        try:
            self.edit(text, change(self.project), select=select, gesture=gesture)
        except SkerryError as error:
            self.refused.emit(str(error))
            return False
        return True

    def select(self, selection: Selection) -> None:
        if selection != self.selection:
            self.selection = selection
            self.selected.emit()

    def show(self, project: Project, selection: Selection) -> None:
        """For the undo history only."""
        before, self.selection = self.selection, selection
        self.system = self._checked = self._checked if self._checked.project is project else system_of(project)
        self.changed.emit()
        if selection != before:
            self.selected.emit()

    def _carried_over(self, project: Project) -> Selection:
        """The same patches and links, at their rows in the new project."""
        old, index = self.project, project.patches.index
        same_ids = project.patches.ids == old.patches.ids
        patches = self.selection.patches
        if not same_ids:
            patches = tuple(index[name] for row in patches if (name := old.patches.ids[row]) in index)
        if not (same_ids and (rows := list(self.selection.links))):
            return Selection(patches)
        found = project.links.find(old.links.source[rows], old.links.target[rows])
        return Selection(patches, tuple(found[found >= 0].tolist()))
