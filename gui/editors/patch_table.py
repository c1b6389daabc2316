"""The table of patches: one row each, with a column for every field of the family."""

from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from skerry.core.arrays import Array
from skerry.core.editing.dials import Dial
from skerry.core.editing.patches import place_patches, rename_patches, set_survey
from skerry.core.editing.slots import Slot, typed_number, typed_value, written
from skerry.core.figures.colors import color_of
from skerry.core.figures.sizes import FEW
from skerry.core.formula.parse import VARIABLES, names_used
from skerry.core.project.columns import Column
from skerry.core.project.project import SURVEY, Project
from skerry.core.tables import brief, cell_under
from skerry.gui import theme
from skerry.gui.document import Document, Selection
from skerry.gui.editors.cells import Look, column_width
from skerry.gui.editors.grid import Cell, GridModel
from skerry.gui.editors.grid_panel import GridPanel
from skerry.gui.editors.turning import GRIP, Turning
from skerry.gui.widgets import column, label


class PatchModel(GridModel):
    action = "Edit patches"

    def load(self) -> tuple[int, int]:
        project = self.system.project
        self.patches, self.fields = project.patches, self.system.values.fields
        unit = project.units.length
        x, y = ("Longitude", "Latitude") if self.patches.origin else (f"x ({unit})", f"y ({unit})")
        surveys = {key: f"Survey {key.removeprefix(SURVEY)}" for key in self.patches.columns if key.startswith(SURVEY)}
        captions = {key: field.caption(project) for key, field in self.fields.items()}
        self.captions = {"id": "Name", "/x": x, "/y": y, **captions, **surveys}
        self.keys = list(self.captions)
        self.columns = {key: self.patches.column(key) for key in [*captions, *surveys]}
        self.columns |= {"/x": Column.of(self.patches.x), "/y": Column.of(self.patches.y)}
        self._numbers: dict[str, Array] = {}
        return len(self.patches), len(self.keys)

    def _value(self, row: int, key: str) -> Any:
        if key == "id":
            return self.patches.ids[row]
        value = self.columns[key][row]
        return self.fields[key].default if value is None and key in self.fields else value

    def text(self, row: int, column: int) -> str:
        return written(self._value(row, self.keys[column]))

    def _computed(self, row: int, key: str) -> float | None:
        """The value of a cell's formula, if it has one that depends on neither density nor time."""
        formula = self._value(row, key)
        if key not in self.fields or not isinstance(formula, str) or not names_used(formula).isdisjoint(VARIABLES):
            return None
        if key not in self._numbers:
            self._numbers[key] = self.system.values.patch(key)
        return float(self._numbers[key][row])

    def look(self, row: int, column: int) -> Look:
        key = self.keys[column]
        value, computed = self._value(row, key), self._computed(row, key)
        if key == "id":
            return Look(value, ground=theme.color(color_of(row), 0.3) if len(self.patches) <= FEW else None)
        implied = self.columns[key][row] is None
        if computed is not None:
            return Look(brief(computed), True, None, implied, value)
        return Look(cell_under(self.captions[key], value), not isinstance(value, str), None, implied)

    def tip(self, row: int, column: int) -> str:
        computed = self._computed(row, self.keys[column])
        return self.text(row, column) + ("" if computed is None else f" = {written(computed)}")

    def turning(self, row: int, column: int) -> Turning | None:
        key = self.keys[column]
        if key not in self.fields or not self.fields[key].numeric:
            return None
        value = self._value(row, key)
        if not isinstance(value, float) and value not in self.system.project.parameters:
            return None
        return Turning(self.document, Dial(Slot("patch", key, (row,))), self.complained.emit)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return section + 1 if role == Qt.ItemDataRole.DisplayRole else None
        key = self.keys[min(section, len(self.keys) - 1)]
        if role == Qt.ItemDataRole.ToolTipRole:
            return self.fields[key].help if key in self.fields else None
        return self.captions[key] if role == Qt.ItemDataRole.DisplayRole else None

    def written(self, cells: list[Cell]) -> Project:
        project, by_key = self.system.project, defaultdict[str, dict[int, str]](dict)
        for row, at, text in cells:
            by_key[self.keys[at]][row] = text
        for key, texts in by_key.items():
            rows = list(texts)
            if key == "id":
                project = rename_patches(project, texts)
            elif key in ("/x", "/y"):
                places = {
                    "/x": project.patches.x[rows],
                    "/y": project.patches.y[rows],
                    key: np.array([typed_number(text) for text in texts.values()]),
                }
                project = place_patches(project, rows, places["/x"], places["/y"])
            elif key in self.fields:
                project = Slot("patch", key, tuple(rows)).write(project, *map(typed_value, texts.values()))
            else:
                project = set_survey(
                    project, key, rows, [typed_number(text) if text.strip() else None for text in texts.values()]
                )
        return project


class PatchTable(GridPanel):
    help_page = "window.md#patches"

    def __init__(self, document: Document) -> None:
        super().__init__(model := PatchModel(document), 110)
        self.model, self._captions = model, list[str]()
        hint = "Type a number or a formula, or drag ◂▸. Grey values are defaults."
        self.setLayout(column(self.grid, self.problem, label(hint, wrap=True, muted=True), margin=4, grow=self.grid))

    def refreshed(self) -> None:
        if (captions := list(self.model.captions.values())) != self._captions:
            self._captions = captions
            for at, caption in enumerate(captions):
                looks = [self.model.look(row, at) for row in range(min(20, self.model.shape[0]))]
                width = column_width(self.fontMetrics(), [Look(caption), *looks]) + GRIP
                self.grid.setColumnWidth(at, int(np.clip(width, 70, 240)))

    def selection_of(self, blocks: list[tuple[range, range]]) -> Selection:
        return Selection(tuple(sorted({row for rows, _ in blocks for row in rows})))

    def blocks_of(self, selection: Selection) -> list[tuple[range, range]]:
        runs = groupby(enumerate(selection.patches[:2000]), lambda pair: pair[1] - pair[0])
        return [
            (range(rows[0][1], rows[-1][1] + 1), range(self.model.shape[1])) for rows in (list(run) for _, run in runs)
        ]
