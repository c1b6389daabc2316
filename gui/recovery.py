"""A copy of unsaved work, kept up to date every few seconds, so that a crash loses next to nothing."""

import glob
import math
import secrets
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from skerry.core.io.files import write_text
from skerry.core.io.project_writer import save
from skerry.core.project.project import Project
from skerry.gui import preferences
from skerry.gui.document import Document
from skerry.gui.jobs import Workers

INTERVAL = 3000  # milliseconds


def _folder() -> Path:
    return preferences.data_folder() / "recovery"


def _lock(path: Path) -> QLockFile | None:
    """Held for as long as the window that owns the copy runs. Qt frees it if that process has died."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock if lock.tryLock(0) else None


def remove_scratch_files(path: Path, before: float = math.inf) -> None:
    """Those that a killed process left while it was writing this file. `before` is a time since the epoch."""
    with suppress(OSError):
        target = path.resolve()
        for scratch in target.parent.glob(f".{glob.escape(target.stem[:40])}.{'[0-9a-f]' * 8}.part.*"):
            if scratch.stat().st_mtime < before:
                scratch.unlink()


@dataclass
class Copy:
    path: Path
    lock: QLockFile | None

    @property
    def _origin(self) -> Path:
        """Holds the path of the project's own file."""
        return self.path.with_suffix(".origin")

    @property
    def original(self) -> Path | None:
        try:
            text = self._origin.read_text(encoding="utf-8")
        except (OSError, UnicodeError):
            return None
        return Path(text) if text else None

    @property
    def is_overtaken(self) -> bool:
        """Whether the project's own file was written after the copy."""
        original = self.original
        try:
            return original is not None and original.stat().st_mtime_ns > self.path.stat().st_mtime_ns
        except OSError:
            return False

    def write(self, project: Project, original: Path | None) -> None:
        if original != self.original:
            self.discard()  # or a crash between the two writes would pair one project with another's file
            write_text(self._origin, str(original or ""))
        save(project, self.path)

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
            self._origin.unlink(missing_ok=True)
        remove_scratch_files(self.path)


def abandoned_copy() -> Copy | None:
    """The newest copy that no running window owns. What stopped windows left without a copy is cleared away."""
    copies = []
    with suppress(OSError):
        for name in {each.name.lstrip(".").partition(".")[0] for each in _folder().iterdir()}:
            path = _folder() / f"{name}.skerry"
            lock = _lock(path)
            if lock and path.exists():
                copies.append((path.stat().st_mtime_ns, name, Copy(path, lock)))
            elif lock:
                Copy(path, lock).discard()
    return max(copies)[-1] if copies else None


class Recovery(QObject):
    def __init__(self, document: Document, workers: Workers) -> None:
        super().__init__(document)
        self.document, self.lane = document, workers.lane()
        with suppress(OSError):  # then writing fails too, and says so
            _folder().mkdir(parents=True, exist_ok=True)
        path = _folder() / f"{secrets.token_hex(8)}.skerry"
        self.copy, self._warned = Copy(path, _lock(path)), False
        self.copied: tuple[Project, int] | None = None
        """The project in the copy, and how much work had been done on it."""
        self.clock = QTimer(self, interval=INTERVAL)
        self.clock.timeout.connect(self.keep_up)
        self.clock.start()

    def keep_up(self) -> None:
        document = self.document
        if self.lane.busy:
            return
        state = document.project, document.work_done
        if not document.modified and self.copied is not None:
            self.copy.discard()
            self.copied = None
        elif document.modified and state != self.copied:
            write = partial(self.copy.write, document.whole, document.path)
            self.lane.submit(write, lambda _: self._written(state), self._failed)

    def _written(self, state: tuple[Project, int]) -> None:
        self.copied = state
        if not self.document.modified:  # it was saved meanwhile
            self.keep_up()

    def adopt(self, copy: Copy) -> None:
        """Carry on in a recovered copy, so that there is no moment without one."""
        self.close()
        self.copy, self.copied = copy, (self.document.project, self.document.work_done)
        self.clock.start()

    def _failed(self, error: str) -> None:
        if not self._warned:
            self._warned = True
            self.document.refused.emit(f"autosave is not working, so save often: {error}")

    def close(self) -> None:
        self.clock.stop()
        self.copy.discard()
        if self.copy.lock:
            self.copy.lock.unlock()
