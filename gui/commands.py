"""What the menus do to the landscape and with files of other kinds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from PySide6.QtWidgets import QApplication, QLabel, QTextEdit

from skerry.core.editing.doubts import warnings_of
from skerry.core.editing.links import add_links, remove_links
from skerry.core.editing.models import switch_model
from skerry.core.editing.patches import paste_patches, remove_patches
from skerry.core.errors import InputError, listed
from skerry.core.families import system_of
from skerry.core.figures.figure import Figure
from skerry.core.figures.landscape import map_figure
from skerry.core.io.exporting.numbers import write_csv
from skerry.core.io.exporting.paths import write_paths
from skerry.core.io.importing.request import Imported
from skerry.core.io.practice import PRACTICE_FILES, save_practice_files
from skerry.core.io.project_reader import from_text
from skerry.core.io.project_writer import to_text
from skerry.core.project.project import Project
from skerry.core.tables import Table
from skerry.gui.dialogs import landscape
from skerry.gui.dialogs.asking import ask, tell
from skerry.gui.dialogs.exporting import ExportDialog
from skerry.gui.dialogs.gallery import Gallery
from skerry.gui.dialogs.importing import ImportDialog
from skerry.gui.dialogs.paths import choose_file, choose_folder
from skerry.gui.document import Selection
from skerry.gui.live import PROVISIONAL

if TYPE_CHECKING:
    from skerry.gui.window import Window

EditCommand: TypeAlias = Literal["copy", "cut", "paste", "delete", "select-all"]


class Editing:
    def __init__(self, window: "Window") -> None:
        self.window, self.document, self.canvas = window, window.document, window.canvas
        self.lane, self.copying = window.workers.lane("Editing"), window.workers.lane()

    def later(self, text: str, change: Callable[[Project], Project]) -> None:
        """An edit that may take a while. It is dropped if the project changes in the meantime."""
        before = self.document.project

        def done(after: Project) -> None:
            added = tuple(range(len(before.patches), len(after.patches)))
            if self.document.project is not before:
                self.window.complain(f"{text} was not done, because the project changed in the meantime")
            elif self.document.attempt(text, lambda _: after, select=Selection(added) if added else None) and added:
                self.canvas.fit()

        self.lane.submit(lambda: system_of(change(before)).project, done, self.window.complain)

    def perform(self, command: EditCommand) -> None:
        """In the table that has the focus, or else on the landscape."""
        focus = QApplication.focusWidget()
        if isinstance(focus, QTextEdit | QLabel):  # text that can be selected but not edited
            if command == "copy":
                text = (
                    focus.selectedText() if isinstance(focus, QLabel) else focus.textCursor().selection().toPlainText()
                )
                QApplication.clipboard().setText(text)
            elif command == "select-all" and isinstance(focus, QTextEdit):
                focus.selectAll()
            return
        if handler := getattr(focus, "perform", None):
            handler(command)
            return
        project, selection = self.document.project, self.document.selection
        if command in ("copy", "cut") and selection.patches:
            part = replace(
                project, scenarios={}, background=None, raster=None, actions=(), timeline=(), catastrophes=()
            )
            self.copying.submit(
                lambda: to_text(part.keeping(selection.patches)), QApplication.clipboard().setText, self.window.complain
            )
        if command in ("cut", "delete") and (selection.patches or selection.links):
            self.document.attempt(
                "Delete",
                lambda each: remove_patches(remove_links(each, list(selection.links)), selection.patches),
                select=Selection(),
            )
        elif command == "select-all":
            self.document.select(Selection(tuple(range(len(project.patches)))))
        elif command == "paste" and (text := QApplication.clipboard().text()).lstrip().startswith("{"):
            self.later("Paste", partial(_pasted, text, self.canvas.camera.centre, self.canvas.scene.spacing))
        elif command == "paste" and text.strip():
            self.window.exchange.open_import().paste("patches")

    def link_selected(self) -> None:
        first, second = self.document.selection.patches
        ends = ([first, second], [second, first]) if self.canvas.both_ways else ([first], [second])
        self.document.attempt("Link patches", lambda project: add_links(project, *ends))

    def add_patch(self) -> None:
        pixel = self.canvas.camera.size / 2
        while self.canvas.scene.patch_at(self.canvas.camera, pixel) is not None:
            pixel = pixel + np.array([70, 25])
        self.canvas.add_patch(pixel)

    def switch_model(self, model: str) -> None:
        self.document.attempt("Change model", lambda project: switch_model(project, model))

    def choose_picture(self) -> None:
        choose_file(self.window, "Background picture", ["Pictures (*.png *.jpg *.jpeg)"], self.set_picture)

    def set_picture(self, path: Path) -> None:
        if self.document.attempt("Add picture", lambda project: landscape.with_picture(project, path, self.canvas)):
            self.scale_picture()

    def scale_picture(self) -> None:
        self.window.show_view("map")
        self.window.inform("Click two points on the picture whose distance you know.")
        self.canvas.pick_two_points(partial(landscape.ask_for_scale, self.canvas))  # type: ignore[arg-type]


def _pasted(text: str, centre: np.ndarray, spacing: float, project: Project) -> Project:
    if not (copied := from_text(text)).patches:
        raise InputError("the clipboard holds no patches")
    return paste_patches(project, copied, centre + np.array([0.4, -0.4]) * spacing)


class Exchange:
    """Examples and imports in; figures, tables and reports out."""

    def __init__(self, window: "Window") -> None:
        self.window, self.document = window, window.document
        self.in_dialog, self.writing = window.workers.lane("Preparing"), window.workers.lane("Exporting")

    def open_gallery(self) -> Gallery:
        def chosen(project: Project, to_try: str) -> None:
            self.window.files.start(project, then=partial(self.window.inform, f"Try this: {to_try}"))

        return Gallery(self.window, self.in_dialog, chosen)

    def save_practice_files(self) -> None:
        def start(folder: Path) -> None:
            self.writing.submit(
                partial(save_practice_files, folder),
                lambda _: self.window.inform(f"Wrote {listed(PRACTICE_FILES)} to {folder}."),
                partial(tell, self.window, "Not saved"),
            )

        choose_folder(self.window, "A folder for the practice files", start)

    def open_import(self, paths: tuple[Path, ...] = ()) -> ImportDialog:
        dialog = ImportDialog(self.window, self.document, self.in_dialog, self.adopt, self.window.rasters.import_file)
        dialog.take(paths)
        return dialog

    def adopt(self, imported: Imported, merge: bool) -> None:
        if merge:
            self.document.attempt("Import", lambda _: imported.project)
        else:
            self.window.files.start(
                imported.project,
                unsaved=True,
                then=partial(self.window.inform, imported.notes[-1] if imported.notes else ""),
            )

    def export_view(self, view: Figure | Table | None) -> None:
        if view is not None and not view.warnings:
            view = replace(view, warnings=tuple(warnings_of(self.document.project)))
        if isinstance(view, Figure):
            ExportDialog(self.window, view, self.in_dialog)
        elif view is not None:
            self._choose(["CSV (*.csv)"], partial(write_csv, view), view.title)
        else:
            self.window.complain("there is nothing to export here yet")

    def export_map(self) -> None:
        if self.window.live.provisional:
            self.window.complain(PROVISIONAL)
            return
        canvas, live = self.window.canvas, self.window.live
        state, time = live.frames.state(live.frame), max(live.time, 0.0)
        if canvas.shading:  # a result is shown on the landscape of the start
            state, time = None, 0.0
        draw = partial(map_figure, self.document.system, canvas.colored_by, state, time)
        self.in_dialog.submit(draw, self.export_view, self.window.complain)

    def export_project(self, kinds: list[str], *, links: bool = False) -> None:
        from skerry.core.io.exporting.export import export

        write = partial(
            export,
            self.document.system,
            links=links,
            until=self.window.live.options.until,
            extra=self.window.canvas.shading,
        )
        self._choose(kinds, write, self.window.files.name + (" links" if links else ""))

    def export_paths(self) -> None:
        write = partial(write_paths, self.document.project)
        self._choose(["GeoPackage (*.gpkg)", "GeoJSON (*.geojson)"], write, f"{self.window.files.name} paths")

    def export_verdict(self) -> None:
        found = self.window.live.assessment
        tables = {table.title: table for table in found.tables(self.document.system)} if found else {}
        ask(
            self.window,
            "Export a table of the verdict",
            {"Table": list(tables)},
            lambda title: self.export_view(tables.get(title)),
        )

    def export_report(self) -> None:
        from skerry.core.io.exporting.report_facts import Facts, sifted
        from skerry.gui.dialogs.report import ReportDialog

        window = self.window
        known = {
            command: (result, panel.is_current(command))
            for panel in window.studies.values()
            for command, (result, _) in panel.results.items()
        }
        results, stale = sifted(self.document.system, known)
        facts = Facts(self.document.system, results)
        ReportDialog(window, facts, stale, f"{window.files.name} report", self.in_dialog, window.inform)

    def _choose(self, kinds: list[str], write: Callable[[Path], list[str] | None], name: str) -> None:
        def start(path: Path) -> None:
            def done(notes: list[str] | None) -> None:
                self.window.inform(" ".join([f"Wrote {path}.", *(notes or [])]))

            if self.writing.busy:  # this export would cancel that one, and nobody would know
                tell(self.window, "Not exported", "the last export is still being written: try again when it is done")
            else:
                self.writing.submit(partial(write, path), done, partial(tell, self.window, "Not exported"))

        choose_file(self.window, "Export", kinds, start, name)
