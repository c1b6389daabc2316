"""What is remembered between runs, and where."""

import os
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QStandardPaths

from skerry.core.jobs import usable_cores


def data_folder() -> Path:
    """Holds the settings, the log and recovery files. SKERRY_HOME moves it."""
    usual = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)) / "skerry"
    return Path(os.environ.get("SKERRY_HOME") or usual)


def _settings() -> QSettings:
    return QSettings(str(data_folder() / "settings.ini"), QSettings.Format.IniFormat)


def recall(key: str, default: Any = None) -> Any:
    return _settings().value(key, default)


def remember(key: str, value: Any) -> None:
    _settings().setValue(key, value)


def workers() -> int:
    text = str(recall("workers", ""))
    return int(text) if text.isdigit() and int(text) else usable_cores()


def scheduler() -> str:
    return str(recall("scheduler", ""))


def recent_files() -> list[str]:
    return str(recall("recent", "")).splitlines()


def note_recent(path: Path) -> None:
    remember("recent", "\n".join(list(dict.fromkeys([str(path), *recent_files()]))[:10]))
    remember("folder", str(path.parent))
