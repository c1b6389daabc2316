"""A copy of unsaved work, kept up to date every few seconds, so that a crash loses next to nothing."""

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


@dataclass
class Copy:
    path: Path
    lock: QLockFile | None

    @property
    def original(self) -> Path | None:
        with suppress(OSError):
            return Path(text) if (text := self.path.with_suffix(".origin").read_text(encoding="utf-8")) else None
        return None

    def discard(self) -> None:
        with suppress(OSError):
            for leftover in [
                self.path,
                self.path.with_suffix(".origin"),
                *self.path.parent.glob(f".{self.path.stem}.*"),
            ]:
                leftover.unlink(missing_ok=True)


def abandoned_copy() -> Copy | None:
    """The newest copy that no running window owns."""
    with suppress(OSError):
        for path in sorted(_folder().glob("[!.]*.skerry"), key=lambda each: -each.stat().st_mtime):
            if lock := _lock(path):
                return Copy(path, lock)
    return None


def _write(copy: Path, project: Project, original: Path | None) -> None:
    write_text(copy.with_suffix(".origin"), str(original or ""))
    save(project, copy)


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
        state = document.project, document.work_done
        if self.lane.busy:
            return
        if not document.modified and self.copied is not None:
            self.copy.discard()
            self.copied = None
        elif document.modified and state != self.copied:
            self.lane.submit(
                partial(_write, self.copy.path, document.whole, document.path),
                lambda _: setattr(self, "copied", state),
                self._failed,
            )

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
