"""A whole stage matrix, from the clipboard or a file."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication

from skerry.core.arrays import Array
from skerry.core.editing.life_cycle import with_projection
from skerry.core.editing.slots import written
from skerry.core.editing.stage_matrix import Pasted, Transposed, looks_transposed, matrix_of, read_matrix
from skerry.core.errors import InputError, SkerryError, counted, listed, quoted
from skerry.core.io.importing.cells import read_cells
from skerry.core.io.importing.numbers import text_of
from skerry.core.io.importing.request import Request
from skerry.gui.dialogs.life_cycle import offer_to_turn
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.editors.cycle_model import CycleModel, Kind
from skerry.gui.editors.grid import Grid
from skerry.gui.jobs import Lane

FILES = ["Tables (*.csv *.tsv *.txt *.xlsx *.xls *.ods)", "All files (*)"]
MOST_LINES = 1000


def _read_file(path: Path, model: str) -> Pasted:
    rows = read_cells(path, Request(model, path), MOST_LINES).rows
    return matrix_of([[text_of(cell) for cell in row] for row in rows])


class CycleGrid(Grid):
    taken = Signal(str)
    """Says how a matrix was understood."""

    def __init__(self, model: CycleModel, lane: Lane) -> None:
        super().__init__(model, 92)
        self.cycle, self.lane = model, lane
        self.setAccessibleName("Stage matrix")

    def paste(self) -> None:
        """A square with labels, or one no smaller than this, is a whole matrix. The rest is a block of cells."""
        text, size = QApplication.clipboard().text(), len(self.cycle.stages)
        try:
            pasted = read_matrix(text)
        except InputError:
            if len(text.splitlines()) > size:
                raise
            super().paste()
            return
        if pasted.names or len(pasted.numbers) >= max(size, 2):
            self.take(pasted)
        else:
            super().paste()

    def paste_whole(self) -> None:
        try:
            self.take(read_matrix(QApplication.clipboard().text()))
        except SkerryError as error:
            self.cycle.complained.emit(f"not pasted: {error}")

    def choose_file(self) -> None:
        choose_file(self, "Stage matrix", FILES, self.read_file)

    def read_file(self, path: Path) -> None:
        document = self.cycle.document
        opening, model = document.opening, document.project.model

        def done(pasted: Pasted) -> None:
            if (document.opening, document.project.model) == (opening, model):
                self.take(pasted)

        self.lane.submit(partial(_read_file, path, model), done, self.cycle.complained.emit)

    def take(self, pasted: Pasted) -> None:
        model = self.cycle
        model.refresh()
        names = pasted.names or model.stages
        same_stages = len(pasted.numbers) == len(model.stages) and set(names) == set(model.stages)
        if same_stages:
            order = [names.index(name) for name in model.stages]
            numbers = pasted.numbers[np.ix_(order, order)]
            kinds_known = all(len(model.at(row, column)) == 1 for row, column in np.argwhere(numbers).tolist())
            if model.shows_sds or (kinds_known and not looks_transposed(numbers)):
                model.write([(*place, written(float(numbers[place]))) for place in np.ndindex(numbers.shape)])
                return
        if model.shows_sds:
            model.complained.emit(f"not changed: the SDs must be of the same {counted(len(model.stages), 'stage')}")
        else:
            self.project(pasted.numbers, pasted.names)

    def project(self, numbers: Array, names: tuple[str, ...] | None = None, *, as_given: bool = False) -> None:
        """Replace the matrix, and tell which of the numbers were taken for offspring."""
        model, document = self.cycle, self.cycle.document
        try:
            changed = with_projection(document.project, numbers, names, model.matrix, as_given=as_given)
            if changed.matrices and set(changed.classes) != set(model.stages):
                others = listed(quoted(each.name) for each in changed.matrices)
                raise InputError(f"its stages differ from those of {others}: rename the stages, or remove that first")
            document.edit("Replace matrix", changed)
        except Transposed as error:
            turn, keep = (partial(self.project, each, names, as_given=True) for each in (numbers.T, numbers))
            offer_to_turn(self, str(error), turn, keep)
        except SkerryError as error:
            model.complained.emit(f"not changed: {error}")
        else:
            model.refresh()
            births = [
                f"{model.stages[rate.source]} → {model.stages[rate.target]}" for rate in model.rates if rate.is_birth
            ]
            self.taken.emit(
                f"Taken as fecundity: {listed(births, 8) or 'nothing'}. The rest is survival. "
                f"If that is wrong, select the cell and press {Kind.SURVIVAL} ⇄ {Kind.FECUNDITY}."
            )
