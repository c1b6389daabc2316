"""The import dialog. Every change tries the whole import on a worker, so what it shows is what will happen."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import (
    QApplication,
    QLineEdit,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QWidget,
)

from skerry.core.errors import InputError, counted
from skerry.core.families import FAMILIES
from skerry.core.io.importing.importer import base_project, is_ramas, usual_model
from skerry.core.io.importing.preview import Glimpse, Trial, try_import
from skerry.core.io.importing.request import Ambiguous, Imported, Request
from skerry.core.project.parts import METRES, SQUARE_METRES
from skerry.gui import theme
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.document import Document
from skerry.gui.jobs import Lane
from skerry.gui.widgets import Choice, button, check, column, form, holder, label, row, set_tip

FILES = ["Tables and maps (*.csv *.tsv *.txt *.xlsx *.xls *.ods *.geojson *.json *.shp *.gpkg *.mp)", "All files (*)"]
_AUTO = {"": "As the file says"}
_CHOICES: dict[str, tuple[str, dict[str, str]]] = {
    "length_unit": ("Unit of length", _AUTO | {unit: unit for unit in [*METRES, "degrees"]}),
    "area_unit": ("Unit of area", _AUTO | {unit: unit.replace("2", "²") for unit in SQUARE_METRES}),
    "between": ("Distances between", {"centroids": "Centroids", "edges": "Edges of polygons"}),
    "link_values": ("Link values are", _AUTO | {"rate": "Rates or probabilities", "distance": "Distances"}),
    "link_layout": (
        "Links read as",
        _AUTO
        | {
            "list": "List, one way each",
            "pairs": "List, both ways each",
            "from-rows": "Matrix, from row to column",
            "from-columns": "Matrix, from column to row",
        },
    ),
    "layout": ("Columns", {"": "By their headers", "conefor": "Conefor nodes", "metalandsim": "MetaLandSim"}),
    "decimal": ("Decimal mark", _AUTO | {"point": "Point", "comma": "Comma"}),
}
_TEXTS = {
    "mean_dispersal": (
        "Mean dispersal",
        "such as 500 m",
        "A mean distance (500 m), a rate (alpha = 2/km), or a chance at a distance (0.05 at 2 km).",
    ),
    "sheet": ("Sheet or layer", "", "Needed if the file has several."),
    "crs": ("Coordinate system", "as the file says", "Such as EPSG:3067."),
    "encoding": ("Encoding", "detected", "Such as cp1250, if names look wrong."),
}
_ROLES = {
    "id": "Name",
    "x": "x",
    "y": "y",
    "lon": "Longitude",
    "lat": "Latitude",
    "survey": "Survey",
    "exists": "Exists",
}
_LINK_ROLES = {"ignore": "—", "from": "From", "to": "To", "rate": "Rate", "distance": "Distance", "value": "Value"}
_PARTS = {"patches": "Patches", "links": "Links or distances", "surveys": "Surveys"}


class ImportDialog(Dialog):
    help_page = "importing.md"

    def __init__(
        self, parent: QWidget, document: Document, lane: Lane, imported: Callable[[Imported, bool], None]
    ) -> None:
        super().__init__(parent, "Import", self._finish, "Import")
        self.document, self.lane, self.imported = document, lane, imported
        self.result_: Imported | None = None
        self.pasted: dict[str, str] = {}
        self.roles: dict[tuple[str, int], str] = {}
        self._pause = QTimer(self, singleShot=True, interval=250)
        self._pause.timeout.connect(self._try)
        files, self.paths, self.tables, self.tabs = (
            form(),
            dict[str, QLineEdit](),
            dict[str, QTableWidget](),
            QTabWidget(),
        )
        for part, caption in _PARTS.items():
            self.paths[part] = line = QLineEdit(
                placeholderText="a table, a GIS file or a RAMAS file" if part == "patches" else "optional"
            )
            line.textChanged.connect(partial(self._new_source, part))
            browse = button("Choose…", partial(choose_file, self, caption, FILES, partial(self.set_file, part)))
            files.addRow(
                caption,
                row(
                    line,
                    browse,
                    button("Paste", partial(self.paste, part), "Use the table on the clipboard."),
                    grow=line,
                ),
            )
            self.tables[part] = table = QTableWidget()
            table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
            table.verticalHeader().setDefaultSectionSize(24)
            self.tabs.addTab(table, caption)
        self.notes = QPlainTextEdit(readOnly=True)
        self.notes.setFixedHeight(110)
        self.summary = label("Choose a file of patches, or paste a table.", bold=True, wrap=True)
        self.ok.setEnabled(False)
        self.finished.connect(lane.drop)
        self.resize(1080, 660)
        self.present(
            files,
            body := row(
                left := column(self.tabs, self.summary, self.notes, grow=self.tabs), self._options(), grow=left
            ),
            grow=body,
        )

    def _options(self) -> QWidget:
        rows = form()
        self.model = Choice({name: family.label for name, family in FAMILIES.items()}, self._changed)
        self.model.value = usual_model(None)
        self.merge = check("Merge into the open project, by id", self._changed)
        self.skip = check("Skip incomplete rows", self._changed)
        rows.addRow("Model", self.model)
        rows.addRow(self.merge)
        self.inputs: dict[str, Choice | QLineEdit] = {}
        self.captions: dict[str, QWidget] = {"skip_incomplete": self.skip}
        for name in ("length_unit", "area_unit", "mean_dispersal", *list(_CHOICES)[2:], *list(_TEXTS)[1:]):
            if name in _CHOICES:
                caption, self.inputs[name] = _CHOICES[name][0], Choice(_CHOICES[name][1], self._changed)
            else:
                caption, example, tip = _TEXTS[name]
                self.inputs[name] = line = QLineEdit(placeholderText=example)
                set_tip(line, tip)
                line.textChanged.connect(self._changed)
            self.captions[name] = label(caption)
            rows.addRow(self.captions[name], self.inputs[name])
        rows.addRow(self.skip)
        (side := holder(column(rows, None))).setFixedWidth(330)
        return side

    def set_file(self, part: str, path: Path) -> None:
        self.paths[part].setText(str(path))
        if is_ramas(path):
            self.model.value = usual_model(path)

    def set_option(self, name: str, value: str) -> None:
        if isinstance(widget := self.inputs[name], Choice):
            widget.value = value
        else:
            widget.setText(value)
        self._changed()

    def paste(self, part: str) -> None:
        text = QApplication.clipboard().text()
        self.paths[part].setText(f"(pasted, {counted(len(text.splitlines()), 'line')})")
        self._new_source(part)
        self.pasted[part] = text

    def _new_source(self, part: str, *_: object) -> None:
        self.pasted.pop(part, None)
        self.roles = {key: role for key, role in self.roles.items() if key[0] != part}
        self.tabs.setCurrentWidget(self.tables[part])
        if part != "patches" and not self.paths["patches"].text():
            self.merge.setChecked(True)
        self._changed()

    def _changed(self) -> None:
        self.lane.drop()
        self.result_ = None
        self.ok.setEnabled(False)
        self.model.setEnabled(not self.merge.isChecked())
        self.summary.setText("Reading…")
        self._pause.start()

    def request(self) -> Request:
        options: dict[str, Any] = {
            name: each.value if isinstance(each, Choice) else each.text().strip() for name, each in self.inputs.items()
        }
        for part, line in self.paths.items():
            options[part] = self.pasted.get(part, Path(text).expanduser() if (text := line.text().strip()) else None)
        columns = tuple(
            (role, f"#{at + 1}") for (part, at), role in self.roles.items() if part == "patches" or role != "ignore"
        )
        into = self.document.project if self.merge.isChecked() else None
        return Request(self.model.value, into=into, columns=columns, skip_incomplete=self.skip.isChecked(), **options)

    def _try(self) -> None:
        self.lane.submit(
            partial(try_import, self.request()), self._show, lambda error: self._show(Trial({}, InputError(error)))
        )

    def _show(self, trial: Trial) -> None:
        project = base_project(self.request())
        fields = {key: field.label for key, field in FAMILIES[project.model].fields_of_patches(project).items()}
        for part, roles in (("patches", {"ignore": "—", **_ROLES, **fields}), ("links", _LINK_ROLES), ("surveys", {})):
            self._fill(part, trial.glimpses.get(part, Glimpse([], [], [], {})), roles)
        outcome = trial.outcome
        asked = outcome.option if isinstance(outcome, Ambiguous) else ""
        for name, caption in self.captions.items():
            caption.setStyleSheet(f"color: {theme.alarm().name()}; font-weight: bold" if name == asked else "")
        self.result_ = outcome if isinstance(outcome, Imported) else None
        self.ok.setEnabled(self.result_ is not None)
        self.notes.setPlainText("\n".join(f"• {note}" for note in self.result_.notes) if self.result_ else "")
        if isinstance(outcome, Imported):
            project = outcome.project
            self.summary.setText(
                f"Ready: {counted(len(project.patches), 'patch')} and {counted(len(project.links), 'link')}."
            )
            self.problem.tell()
        elif isinstance(outcome, Ambiguous):
            self.summary.setText("One more choice is needed.")
            where = (
                "Set each column's role in the top row of the table, with — for those not to use"
                if asked == "columns"
                else "Settle it with the option marked in red"
            )
            self.problem.tell(f"{outcome.cause}. {where}")
        else:
            self.summary.setText("This cannot be imported.")
            self.problem.tell(str(outcome))

    def _fill(self, part: str, glimpse: Glimpse, roles: dict[str, str]) -> None:
        table = self.tables[part]
        table.setRowCount(0)
        table.setColumnCount(len(glimpse.headers))
        table.setRowCount(len(glimpse.rows) + 1 if glimpse.rows else 0)
        table.setHorizontalHeaderLabels(glimpse.headers)
        table.setVerticalHeaderLabels(["Role", *map(str, glimpse.lines)][: table.rowCount()])
        table.setRowHidden(0, not roles)
        for at in range(len(glimpse.headers) if roles else 0):
            table.setCellWidget(0, at, choice := Choice(roles, partial(self._picked, part, at)))
            choice.value = glimpse.roles.get(at, "ignore")
            font = choice.font()
            font.setBold(choice.value != "ignore")
            choice.setFont(font)
        for number, cells in enumerate(glimpse.rows, 1):
            for at, cell in enumerate(cells):
                table.setItem(number, at, QTableWidgetItem(cell[:200]))
        # The columns in use come first, so that they show without scrolling.
        header = table.horizontalHeader()
        if not any(key[0] == part for key in self.roles):
            for place, at in enumerate(sorted(range(len(glimpse.headers)), key=lambda at: at not in glimpse.roles)):
                header.moveSection(header.visualIndex(at), place)

    def _picked(self, part: str, at: int) -> None:
        choice = self.tables[part].cellWidget(0, at)
        assert isinstance(choice, Choice)
        self.set_role(part, at, choice.value)

    def set_role(self, part: str, at: int, role: str) -> None:
        if role not in ("ignore", "survey"):
            self.roles = {key: "ignore" if old == role else old for key, old in self.roles.items()}
        self.roles[part, at] = role
        self._changed()

    def _finish(self) -> bool:
        if self.result_:
            self.imported(self.result_, self.merge.isChecked() and not is_ramas(self.request().patches))
        return self.result_ is not None
