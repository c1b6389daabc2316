"""Choosing files."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from skerry.gui import preferences


def choose_file(
    parent: QWidget, title: str, kinds: list[str], chosen: Callable[[Path], object], name: str | None = None
) -> None:
    """Ask for a file to open, or with `name` for one to save. `kinds` are like "Table (*.csv *.txt)"."""
    dialog = QFileDialog(parent.window(), title, str(preferences.recall("folder", Path.home())))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilters(kinds)

    def use_suffix(kind: str) -> None:
        dialog.setDefaultSuffix(kind.partition("*.")[2].rstrip(")").split()[0])

    def finished(result: int) -> None:
        if result and (files := dialog.selectedFiles()):
            preferences.remember("folder", str(Path(files[0]).parent))
            chosen(Path(files[0]))

    if name is None:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    else:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.selectFile(
            "".join(letter if letter.isalnum() or letter in " -_" else "" for letter in name).strip() or "untitled"
        )
        dialog.filterSelected.connect(use_suffix)
        use_suffix(kinds[0])
    dialog.finished.connect(finished)
    dialog.open()


def choose_folder(parent: QWidget, title: str, chosen: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent.window(), title, str(preferences.recall("folder", Path.home())))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)

    def finished(result: int) -> None:
        folders = dialog.selectedFiles()
        if result and folders:
            preferences.remember("folder", folders[0])
            chosen(Path(folders[0]))

    dialog.finished.connect(finished)
    dialog.open()
