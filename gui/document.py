"""The open project, its undo history, the selection and the kept work. Every change passes through `edit`."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from skerry.core.errors import SkerryError
from skerry.core.families import system_of
from skerry.core.project.project import Project
from skerry.core.project.workspace import Section, Workspace, part_of
from skerry.core.system.system import System

UNDO_LIMIT = 300


@dataclass(frozen=True)
class Selection:
    """Rows of patches and of links."""

    patches: tuple[int, ...] = ()
    links: tuple[int, ...] = ()


@dataclass(frozen=True)
class Revision:
    """An edit, as both projects whole. They share every array that the edit left alone."""

    text: str
    before: tuple[Project, Selection]
    after: tuple[Project, Selection]
    gesture: object = None


class Document(QObject):
    """The project is always valid, so whatever is saved can be opened again."""

    changed = Signal()
    selected = Signal()
    opened = Signal()
    """Another project altogether; emitted before `changed`."""
    refused = Signal(str)
    kept = Signal()
    """The user has done work that is worth saving, and is no edit."""

    def __init__(self, project: Project, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.workspace: Workspace = project.workspace
        """Held apart from the project, so that it is in no undo step, scenario or job."""
        self.work_done = self.work_saved = 0
        """Count the changes to the workspace that are worth a question before they are lost."""
        project = project.bare
        self.system: System = system_of(project)
        self.selection = Selection()
        # Not QUndoStack: under PySide it never frees a command that it has dropped, nor the projects in that.
        self.done: deque[Revision] = deque(maxlen=UNDO_LIMIT)
        self.undone: list[Revision] = []
        self.path: Path | None = None
        self.saved: Project | None = project
        """The project as it is on disk, or as it came from the gallery."""
        self.opening = 0
        """Counts the projects opened, so that late work can tell whether it is still about this one."""

    @property
    def project(self) -> Project:
        return self.system.project

    @property
    def modified(self) -> bool:
        return self.project is not self.saved or self.work_done != self.work_saved

    @property
    def whole(self) -> Project:
        """The project with its kept work, for saving."""
        return replace(self.project, workspace=self.workspace)

    @property
    def layout(self) -> Any:
        """Plain JSON. It may come from a file, so whoever reads it checks it."""
        return self.workspace.get("layout")

    @layout.setter
    def layout(self, layout: Any) -> None:
        self.workspace = {**self.workspace, "layout": layout}

    def keep(self, section: Section, key: str, value: Any, *, worth_asking: bool = False) -> None:
        """Put plain JSON into the workspace. What comes of merely looking is saved too, but asks no question."""
        entries = part_of(self.workspace, section)
        if entries.get(key) == value:
            return
        self.workspace = {**self.workspace, section: {**entries, key: value}}
        if worth_asking:
            self.work_done += 1
            self.kept.emit()

    def open(self, project: Project, path: Path | None = None, *, unsaved: bool = False) -> None:
        workspace, project = project.workspace, project.bare
        self.system, self.selection = system_of(project), Selection()
        self.workspace, self.work_saved = workspace, self.work_done
        self.path, self.saved = path, None if unsaved else project
        self.opening += 1
        self.done.clear()
        self.undone.clear()
        self.opened.emit()
        self.changed.emit()
        self.selected.emit()

    def edit(self, text: str, project: Project, *, select: Selection | None = None, gesture: object = None) -> None:
        """Make one undoable step, or raise InputError and change nothing. Edits of one `gesture` merge."""
        project = project.bare
        if project is self.project:
            return
        system, selection = system_of(project), select or self._carried_over(project)
        before = self.project, self.selection
        if gesture is not None and self.done and self.done[-1].gesture is gesture:
            before = self.done.pop().before
        if project is not before[0]:
            self.done.append(Revision(text, before, (project, selection), gesture))
        self.undone.clear()
        self._show(system, selection)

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

    def undo(self) -> None:
        if self.done:
            step = self.done.pop()
            self.undone.append(step)
            self._show(system_of(step.before[0]), step.before[1])

    def redo(self) -> None:
        if self.undone:
            step = self.undone.pop()
            self.done.append(step)
            self._show(system_of(step.after[0]), step.after[1])

    def _show(self, system: System, selection: Selection) -> None:
        before, self.system, self.selection = self.selection, system, selection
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
        rows = list(self.selection.links)
        if not (same_ids and rows):
            return Selection(patches)
        found = project.links.find(old.links.source[rows], old.links.target[rows])
        return Selection(patches, tuple(found[found >= 0].tolist()))
