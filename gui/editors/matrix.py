"""The matrix of links: a row is where from, and a column is where to."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from skerry.core.arrays import Array, rows_where
from skerry.core.editing.dials import Dial
from skerry.core.editing.links import make_symmetric, set_links
from skerry.core.editing.slots import Slot, typed_value, written
from skerry.core.errors import SkerryError
from skerry.core.figures.colors import GREY, ORANGE
from skerry.core.project.columns import Column
from skerry.core.project.geometry import Space
from skerry.core.project.project import Project
from skerry.core.tables import brief
from skerry.gui import theme
from skerry.gui.document import Document, Selection
from skerry.gui.editors.cells import Look
from skerry.gui.editors.grid import Cell, GridModel
from skerry.gui.editors.grid_panel import GridPanel
from skerry.gui.editors.turning import Turning
from skerry.gui.widgets import button, column, label, row, set_tip

FAINTEST = 1e-6  # a smaller value of the kernel is left blank


class MatrixModel(GridModel):
    action = "Edit matrix"
    hottest = 0.0
    _heat_of: object = None

    def load(self) -> tuple[int, int]:
        system = self.system
        self.project, self.field, size = system.project, system.family.link_field, len(system.project.patches)
        self._lines: dict[tuple[int, bool], tuple[Array, Array]] = {}
        self._totals: dict[tuple[int, bool], str] = {}
        if self.field is None:
            return 0, 0
        links, key = self.project.links, system.family.diagonal_field
        self.rates = links.column().filled(self.field.default)
        self.diagonal = self.project.patches.column(key).filled(system.values.fields[key].default) if key else None
        start = system.layout.per_patch(system.initial)
        with np.errstate(all="ignore"):
            self.numbers = np.append(np.nan_to_num(system.values.link_profile()(start[links.source])), 0)
            self.own = system.values.patch_profile(key)(start) if key else np.zeros(0)
        self._sums = [np.bincount(ends, self.numbers[:-1], size) for ends in (links.target, links.source)]
        self.decay = system.values.decay()
        self.space = Space(self.project) if self.decay and self.project.distances is None else None
        # While only parameters change, the scale of the colours holds, or they would not follow a slider.
        held = self.hottest if self._heat_of is links else 0.0
        self.hottest, self._heat_of = max(float(self.numbers.max()), 1.0 if self.decay else 1e-300, held), links
        return size, size

    def line(self, patch: int, *, outgoing: bool = True) -> tuple[Array, Array]:
        """One patch's link rows (-1 for none) and values, to or from every other. The kernel fills the gaps."""
        if (patch, outgoing) not in self._lines:
            if len(self._lines) > 200:
                self._lines.clear()
            links, every = self.project.links, np.arange(self.shape[0])
            near, far = (links.source, links.target) if outgoing else (links.target, links.source)
            rows = np.full(len(every), -1)
            mine = np.flatnonzero(near == patch)
            rows[far[mine]] = mine
            values = np.where(rows >= 0, self.numbers[rows], self._kernel(patch, every, outgoing))
            values[patch] = 0
            self._lines[patch, outgoing] = rows, values
        return self._lines[patch, outgoing]

    def _total(self, patch: int, outgoing: bool) -> str:
        """Kept, since after a change of shape Qt asks for hundreds of headings, each several times."""
        if (patch, outgoing) not in self._totals:
            total = self.line(patch, outgoing=outgoing)[1].sum() if self.decay else self._sums[outgoing][patch]
            self._totals[patch, outgoing] = brief(total)
        return self._totals[patch, outgoing]

    def _kernel(self, patch: int, every: Array, outgoing: bool) -> Array | float:
        if self.decay is None:
            return 0.0
        if self.space:
            return self.decay(self.space.between(patch, every))
        table, distances = self.project.distances, np.full(len(every), np.inf)
        assert table is not None
        for near, far in ((table.target, table.source), (table.source, table.target))[:: 1 if outgoing else -1]:
            distances[far[near == patch]] = table.column("distance").numbers[near == patch]
        return self.decay(distances)

    def editable(self, row: int, column: int) -> bool:
        return row != column or self.diagonal is not None

    def text(self, row: int, column: int) -> str:
        if row == column:
            return written(self.diagonal[row]) if self.diagonal else ""
        return written(self.rates[link]) if (link := self.line(row)[0][column]) >= 0 else ""

    def _number(self, row: int, column: int) -> float | None:
        if row == column:
            return float(self.own[row]) if self.diagonal else None
        links, values = self.line(row)
        return float(values[column]) if links[column] >= 0 or values[column] >= FAINTEST else None

    def _formula(self, row: int, column: int) -> str:
        if row == column:
            typed = self.diagonal[row] if self.diagonal else None
        else:
            link = self.line(row)[0][column]
            typed = self.rates[link] if link >= 0 else None
        return typed if isinstance(typed, str) else ""

    def look(self, row: int, column: int) -> Look:
        value, formula = self._number(row, column), self._formula(row, column)
        if row == column:
            return Look(brief(value), True, theme.color(GREY, 0.2), formula=formula)
        if value is None:
            return Look("")
        heat = theme.color(ORANGE, 0.08 + 0.4 * (max(value, 0) / self.hottest) ** 0.5)
        return Look(brief(value), True, heat, bool(self.line(row)[0][column] < 0), formula)

    def tip(self, row: int, column: int) -> str:
        number, formula = written(self._number(row, column)), self._formula(row, column)
        return f"{formula}, which is {number} at the start" if formula else number

    def turning(self, row: int, column: int) -> Turning | None:
        value = self._number(row, column)
        if value is None or np.isnan(value):
            return None
        if row == column:
            slot = Slot("patch", self.system.family.diagonal_field, (row,))
            return Turning(self.document, Dial(slot), self.complained.emit)
        link = int(self.line(row)[0][column])
        if link >= 0:
            return Turning(self.document, Dial(Slot("link", "rate", (link,))), self.complained.emit)
        # The kernel's value becomes a link, which is added last.
        dial = Dial(Slot("link", "rate", (len(self.project.links),)))
        return Turning(
            self.document,
            dial,
            self.complained.emit,
            lambda project: set_links(project, [row], [column], Column.of([value])),
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole or section >= len(self.project.patches):
            return None
        name, outgoing = self.project.patches.ids[section], orientation == Qt.Orientation.Vertical
        total = self._total(section, outgoing)
        return f"from {name}  Σ {total}" if outgoing else f"to {name}\nΣ {total}"

    def written(self, cells: list[Cell]) -> Project:
        project = self.project
        values = {text: typed_value(text) for text in {cell[2] for cell in cells}}
        if own := {row: values[text] for row, column, text in cells if row == column}:
            project = Slot("patch", self.system.family.diagonal_field, tuple(own)).write(project, *own.values())
        # A zero is no link, except over a kernel, where it is a barrier.
        rates = Column.of(None if values[text] == 0 and not self.decay else values[text] for _, _, text in cells)
        return set_links(project, [cell[0] for cell in cells], [cell[1] for cell in cells], rates)


class MatrixEditor(GridPanel):
    help_page = "window.md#matrix"

    def __init__(self, document: Document) -> None:
        super().__init__(model := MatrixModel(document), 78)
        self.model, self.hint = model, label(wrap=True, muted=True)
        self.grid.horizontalHeader().setFixedHeight(38)
        self.value = QLineEdit(placeholderText="value or formula")
        self.value.setMaximumWidth(150)
        self.value.returnPressed.connect(self._fill)
        tools = row(
            self.value,
            button("Fill", self._fill, "Put this value in the selected cells."),
            button(
                "Make symmetric",
                self._mirror,
                "Copy the upper right to the lower left, in the selected block or the whole.",
            ),
            None,
        )
        self.setLayout(column(tools, self.grid, self.problem, self.hint, margin=4, grow=self.grid))

    def refreshed(self) -> None:
        family, width = self.document.system.family, self.fontMetrics().horizontalAdvance
        longest = max(self.document.project.patches.ids[:200], key=len, default="")
        self.grid.verticalHeader().setFixedWidth(min(width(f"from {longest}  Σ 0.0000") + 8, 170))
        if family.link_field is None or not self.document.project.patches:
            self.hint.setText(
                "Add patches, and their links appear here."
                if family.link_field
                else "This model has no links: edit it under Patches."
            )
            return
        diagonal = f" The diagonal is each patch's {family.diagonal_field}." if family.diagonal_field else ""
        kernel = " Grey values come from the kernel; type over one to replace it." if self.model.decay else ""
        grey = " Grey is from the kernel." if self.model.decay else ""
        self.hint.setText(f"{family.link_field.label}, row to column.{grey} Drag ◂▸ to change.")
        set_tip(self.hint, f"Σ sums the links. ƒ marks a formula, shown by its value at the start.{diagonal}{kernel}")

    def _fill(self) -> None:
        try:
            if not self.grid.blocks():
                raise SkerryError("select some cells first")
            self.grid.fill(self.value.text())
        except SkerryError as error:
            self.problem.tell(str(error))

    def _mirror(self) -> None:
        among = np.unique([patch for block in self.grid.blocks() for side in block for patch in side])
        among = among if len(among) > 2 else np.arange(self.model.shape[0])
        self.document.attempt("Make symmetric", lambda project: make_symmetric(project, among))

    def selection_of(self, blocks: list[tuple[range, range]]) -> Selection:
        links = self.model.project.links
        chosen = np.zeros(len(links), bool)
        for rows, columns in blocks:
            chosen |= (
                (links.source >= rows[0])
                & (links.source <= rows[-1])
                & (links.target >= columns[0])
                & (links.target <= columns[-1])
            )
        own = tuple(rows[0] for rows, columns in blocks if len(rows) == 1 and rows == columns)
        return Selection(own, tuple(rows_where(chosen)))

    def blocks_of(self, selection: Selection) -> list[tuple[range, range]]:
        links = self.document.project.links
        pairs = [(patch, patch) for patch in selection.patches[:200]]
        pairs += [(links.source[at], links.target[at]) for at in selection.links[:200]]
        return [(range(source, source + 1), range(target, target + 1)) for source, target in pairs]
