"""New, open and save, with the questions that keep work from being lost."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from skerry.core.io.project_reader import load
from skerry.core.io.project_writer import save
from skerry.core.project.project import Project
from skerry.gui import preferences
from skerry.gui.dialogs.asking import Answers, tell
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.document import Document
from skerry.gui.jobs import Workers
from skerry.gui.recovery import Copy, Recovery, abandoned_copy, remove_scratch_files

PROJECTS = ["Skerry projects (*.skerry)", "All files (*)"]
Stamp = tuple[int, int] | None
"""When a file was written, and its size. None if it is not there."""


def stamp_of(path: Path | None) -> Stamp:
    try:
        status = path.stat() if path else None
    except OSError:
        return None
    return (status.st_mtime_ns, status.st_size) if status else None


def _nothing() -> None:
    pass


class Files(QObject):
    saved = Signal()

    def __init__(self, window: QWidget, document: Document, workers: Workers) -> None:
        super().__init__(window)
        self.window, self.document = window, document
        self.reading, self.writing = workers.lane("Opening"), workers.lane()
        self.recovery = Recovery(document, workers)
        self._stamp: Stamp = None
        """Of the project's file, as it was read or written here."""
        self._noticed: Stamp = None
        """Of another program's change that the user has been told about."""
        self._next_save: Callable[[], None] | None = None
        self._began = time.time()
        document.opened.connect(self._drop_next_save)
        self.saved.connect(self.recovery.keep_up)  # or a crash would offer a copy that is older than the file

    def _drop_next_save(self) -> None:
        self._next_save = None

    @property
    def name(self) -> str:
        return self.document.path.stem if self.document.path else self.document.project.title or "Untitled"

    def when_safe(self, proceed: Callable[[], object]) -> None:
        """Go on once the present work is saved, or the user has given it up."""
        if not self.document.modified:
            proceed()
            return
        choices: Answers = {"&Save": partial(self.save, proceed), "&Don't save": proceed, "Cancel": None}
        tell(self.window, "Unsaved work", f"save the changes to “{self.name}”?", choices)

    def start(self, project: Project, *, unsaved: bool = False, then: Callable[[], object] = _nothing) -> None:
        def begin() -> None:
            self.document.open(project, unsaved=unsaved)
            then()

        self.when_safe(begin)

    def choose_and_open(self) -> None:
        choose_file(self.window, "Open", PROJECTS, self.open)

    def open(self, path: Path) -> None:
        """The file is read first, so that a bad one leaves the open work untouched."""
        path = path.absolute()

        def adopt(stamp: Stamp, project: Project) -> None:
            saved_since_read = stamp != self._stamp and self._stamp == stamp_of(path)
            if saved_since_read and path == self.document.path:
                self.open(path)
                return
            self._stamp = stamp
            self.document.open(project, path)
            preferences.note_recent(path)

        self.reading.submit(
            lambda: (stamp_of(path), load(path)),
            lambda read: self.when_safe(partial(adopt, *read)),
            partial(tell, self.window, "Cannot open the file"),
        )

    def save(self, then: Callable[[], object] = _nothing) -> None:
        path = self.document.path
        if self.writing.busy:
            self._next_save = partial(self.save, then)
        elif path is None:
            self.save_as(then)
        elif stamp_of(path) not in (self._stamp, None):
            choices: Answers = {
                "Save &as…": partial(self.save_as, then),
                "&Overwrite": partial(self.save_to, path, then),
                "Cancel": None,
            }
            tell(
                self.window,
                "The file has changed",
                f"another program has changed {path.name} since it was opened here",
                choices,
            )
        else:
            self.save_to(path, then)

    def save_as(self, then: Callable[[], object] = _nothing) -> None:
        choose_file(self.window, "Save as", PROJECTS[:1], lambda path: self.save_to(path, then), self.name)

    def save_to(self, path: Path, then: Callable[[], object] = _nothing) -> None:
        if self.writing.busy:  # two writes must not overtake each other
            self._next_save = partial(self.save_to, path, then)
            return
        project, opening, work = self.document.project, self.document.opening, self.document.work_done

        def done(_: None) -> None:
            preferences.note_recent(path)
            if self.document.opening == opening:
                self.document.path, self.document.saved, self._stamp = path, project, stamp_of(path)
                self.document.work_saved = work
            self.saved.emit()
            waiting, self._next_save = self._next_save, None
            if waiting:
                waiting()
            if then is not _nothing:
                self.when_safe(then)

        def failed(error: str) -> None:
            self._drop_next_save()
            message = f"{error}. The file is as it was, and your work is still open"
            tell(self.window, "Not saved", message, {"Save &elsewhere…": partial(self.save_as, then), "Cancel": None})

        def write(whole: Project) -> None:
            save(whole, path)
            remove_scratch_files(path, before=self._began)

        self.writing.submit(partial(write, self.document.whole), done, failed)

    def notice_outside_change(self) -> None:
        path, stamp = self.document.path, stamp_of(self.document.path)
        if path and not self.writing.busy and stamp not in (self._stamp, self._noticed, None):
            self._noticed = stamp
            tell(
                self.window,
                "The file has changed",
                f"another program has changed {path.name}",
                {"&Reload": partial(self.open, path), "&Keep mine": None},
            )

    def offer_recovery(self) -> None:
        copy = abandoned_copy()
        if copy is None:
            return
        name = f" in {copy.original.name}" if copy.original else ""
        caution = " That file has been saved since, so it may hold newer work." if copy.is_overtaken else ""
        message = f"Skerry stopped with unsaved work{name}.{caution} Recover it?"
        choices: Answers = {"&Recover": partial(self._recover, copy), "&Discard": copy.discard, "Ask &later": None}
        tell(self.window, "Recover unsaved work", message, choices)

    def _recover(self, copy: Copy) -> None:
        def adopt(project: Project) -> None:
            self._stamp = self._noticed = None if copy.is_overtaken else stamp_of(copy.original)
            self.document.open(project, copy.original, unsaved=True)
            self.recovery.adopt(copy)

        failed = partial(tell, self.window, "Cannot recover")
        self.reading.submit(partial(load, copy.path), lambda project: self.when_safe(partial(adopt, project)), failed)
