"""What the matrix editor and the patch table have in common."""

from PySide6.QtCore import QItemSelection, QItemSelectionModel
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from skerry.gui.canvas.reveal import reveal
from skerry.gui.document import Selection
from skerry.gui.editors.grid import Grid, GridModel
from skerry.gui.widgets import Problem


class GridPanel(QWidget):
    """A grid that follows the document while it can be seen, and shares its selection."""

    def __init__(self, model: GridModel, width: int) -> None:
        super().__init__()
        model.refresh()
        self.document, self.grid, self.problem = model.document, Grid(model, width), Problem()
        self._syncing = False
        model.complained.connect(self.problem.tell)
        self.grid.selectionModel().selectionChanged.connect(self._picked)
        self.document.opened.connect(model.refresh)  # or a hidden grid would keep the closed project in memory
        self.document.changed.connect(self._refresh)
        self.document.selected.connect(self._follow_selection)

    def refreshed(self) -> None:
        raise NotImplementedError

    def selection_of(self, blocks: list[tuple[range, range]]) -> Selection:
        raise NotImplementedError

    def blocks_of(self, selection: Selection) -> list[tuple[range, range]]:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._follow_selection()

    def _refresh(self) -> None:
        if self.isVisible():
            self.grid.source.refresh()
            self.refreshed()

    def _picked(self) -> None:
        if not self._syncing:
            self._syncing = True
            self.document.select(self.selection_of(self.grid.blocks()))
            self._syncing = False
            reveal(self.document)

    def _follow_selection(self) -> None:
        model, cells = self.grid.source, QItemSelection()
        if self._syncing or not self.isVisible() or not model.shape[0]:
            return
        blocks = self.blocks_of(self.document.selection)
        if self.grid.hasFocus() and not self.document.selection.patches:
            return  # clearing cells removes their links, but should leave the cells selected
        for rows, columns in blocks:
            cells.select(model.index(rows[0], columns[0]), model.index(rows[-1], columns[-1]))
        self._syncing = True
        self.grid.selectionModel().select(cells, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._syncing = False
        if blocks:
            self.grid.scrollTo(model.index(blocks[0][0][0], blocks[0][1][0]))
