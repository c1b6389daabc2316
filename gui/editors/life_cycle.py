"""The Life cycle view: a diagram and a matrix of the same rates."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QMenu, QScrollArea, QSplitter, QWidget

from skerry.core.arrays import Array
from skerry.core.editing.life_cycle import add_matrix, rename_matrix, use_matrix
from skerry.core.editing.models import add_class, rename_class, switch_model
from skerry.core.editing.patches import fresh_name
from skerry.core.editing.stage_matrix import looks_transposed
from skerry.core.errors import InputError, SkerryError, listed, quoted
from skerry.core.families import FAMILIES
from skerry.core.project.project import Project
from skerry.gui.dialogs.life_cycle import ask_for_name, ask_for_quick_start, ask_for_weight
from skerry.gui.document import Document
from skerry.gui.editors.cycle_diagram import CycleDiagram
from skerry.gui.editors.cycle_input import CycleGrid
from skerry.gui.editors.cycle_model import CycleModel, Kind
from skerry.gui.editors.fields import menu_button
from skerry.gui.jobs import Workers
from skerry.gui.widgets import Choice, Problem, button, column, holder, label, row, set_tip
from skerry.gui.workspace.flow import flow

KEY = "S, solid: survival. F, dashed: fecundity."
_HOW = (
    "Type a number or a formula, or drag ◂▸. In an empty cell it is survival, but in the first row fecundity; "
    "type S or F before it to choose. ΣS is the share of a stage that survives. Grey is a placeholder."
)
_MEANS, _SDS = "Means", "SDs"
_HEADER, _ROW = 36, 21  # pixels high


def model_with_stages() -> str:
    return next(name for name, family in FAMILIES.items() if family.classes and family.classes.life_cycle)


class _Parts(QSplitter):
    """The diagram above the matrix. Spare room goes to the diagram, and a shortage scrolls the matrix first."""

    def __init__(self, diagram: CycleDiagram, grid: CycleGrid) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.diagram, self.grid, self.scroller = diagram, grid, QScrollArea(widgetResizable=True)
        self.scroller.setWidget(diagram)
        self.scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        grid.horizontalHeader().setFixedHeight(_HEADER)
        grid.verticalHeader().setDefaultSectionSize(_ROW)
        self.addWidget(self.scroller)
        self.addWidget(grid)

    def share_out(self) -> None:
        room, bar = self.height() - self.handleWidth(), self.scroller.horizontalScrollBar().sizeHint().height()
        whole = _HEADER + _ROW * self.grid.cycle.shape[0] + 4
        whole += bar * (self.grid.horizontalHeader().length() + self.grid.verticalHeader().width() > self.width())
        drawn = self.diagram.minimumHeight() + 2 + bar * (self.diagram.minimumWidth() > self.width())
        matrix = min(whole, max(room - drawn, _HEADER + 3 * _ROW))
        self.setSizes([room - matrix, matrix])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.share_out()


class LifeCycleView(QWidget):
    help_page = "window.md#life-cycle"

    def __init__(self, document: Document, workers: Workers) -> None:
        super().__init__()
        self.document, self.model = document, CycleModel(document)
        self.model.refresh()
        self.grid, self.diagram = CycleGrid(self.model, workers.lane("Reading")), CycleDiagram(self.model)
        self.problem, self.hint = Problem(), label(wrap=True, muted=True, tip=_HOW)
        self.matrices, self.shown = Choice(act=self._chosen), Choice((_MEANS, _SDS), self._chosen)
        self.matrices.setMinimumContentsLength(10)
        self.matrices.setAccessibleName("Matrix")
        self.shown.setAccessibleName("Means or SDs")
        set_tip(self.shown, "The rates, or their standard deviations between steps.")
        self.header_tools = (self.matrices, menu_button(self._fill_menu, "the matrix"), self.shown)
        doubt = label("⚠ This matrix looks transposed: a column must be the stage now.", wrap=True)
        turn = button("Turn it round", lambda: self.grid.project(self._projection.T, as_given=True))
        self.transposed = holder(row(doubt, turn, grow=doubt))
        self.parts = parts = _Parts(self.diagram, self.grid)
        self._fitted_to: tuple[str, ...] = ()
        self.editor = holder(column(self._tools(), parts, self.transposed, self.problem, self.hint, grow=parts))
        self.absent = self._absent()
        self.setLayout(column(self.editor, self.absent, margin=4))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setFocusProxy(self.grid)
        self._connect()

    def _tools(self) -> QWidget:
        grid = self.grid
        self.swap = button(
            f"{Kind.SURVIVAL} ⇄ {Kind.FECUNDITY}",
            lambda: self.model.swap_kinds(list(grid.cells())),
            "Turn the selected survivals into fecundities, and fecundities into survivals.",
        )
        tools = (
            button("Add stage", self._add_stage),
            button("Rename…", lambda: self._rename_stage(self._stage), "The stage of the current column."),
            button("Remove", self._remove_stage, "The stage of the current column, with all its rates."),
            self.swap,
            button("Quick start…", self.quick_start, "From age at maturity, survivals and litter size."),
            button("Paste matrix", grid.paste_whole, "A square of numbers from a spreadsheet, with or without labels."),
            button("From a file…", grid.choose_file, "Read the matrix from a table or a workbook."),
        )
        return holder(flow(*tools))

    def _absent(self) -> QWidget:
        model = model_with_stages()
        switch = button(
            f"Use “{FAMILIES[model].label}”",
            partial(self.document.attempt, "Change model", partial(switch_model, model=model)),
        )
        return holder(column(label("This model has no life stages.", muted=True, wrap=True), row(switch, None), None))

    def _connect(self) -> None:
        self.document.opened.connect(self._reset)
        self.document.opened.connect(self.model.refresh)  # also while hidden, to let go of the closed project
        self.document.changed.connect(self._refresh)
        self.model.complained.connect(self.problem.tell)
        self.grid.taken.connect(self.hint.setText)
        self.grid.selectionModel().currentChanged.connect(lambda now, _: self._follow(now.row(), now.column()))
        self.grid.horizontalHeader().sectionDoubleClicked.connect(self._rename_stage)
        self.diagram.picked.connect(lambda target, source: self.grid.setCurrentIndex(self.model.index(target, source)))
        self.diagram.opened.connect(self._type)
        self.diagram.rename_wanted.connect(self._rename_stage)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _reset(self) -> None:
        self.model.matrix, self.model.shows_sds, self.shown.value = "", False, _MEANS

    def _chosen(self) -> None:
        self.model.matrix, self.model.shows_sds = self.matrices.value, self.shown.value == _SDS
        self._refresh()

    def _follow(self, target: int, source: int) -> None:
        self.diagram.follow(target, source)
        if source >= 0 and self.grid.hasFocus():
            self.parts.scroller.ensureVisible(int(self.diagram.places.node(source).center().x()), 0, 90, 0)

    def _type(self) -> None:
        if self.grid.currentIndex().isValid():
            self.grid.setFocus()
            self.grid.edit(self.grid.currentIndex())

    @property
    def _projection(self) -> Array:
        return self.model.means[Kind.SURVIVAL] + self.model.means[Kind.FECUNDITY]

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        model = self.model
        model.refresh()
        self.diagram.refresh()
        for widget in (self.editor, *self.header_tools):
            widget.setVisible(bool(model.stages))
        self.absent.setVisible(not model.stages)
        if not model.stages:
            return
        self.matrices.offer({"": "Main matrix", **{each.name: each.name for each in self.document.project.matrices}})
        self.matrices.value = model.matrix
        self.swap.setEnabled(not model.shows_sds)
        none_advance = not model.means[Kind.SURVIVAL].diagonal(-1).any()
        self.transposed.setVisible(none_advance and not model.shows_sds and looks_transposed(self._projection))
        system = self.document.system
        about = system.family.about_matrix
        self.hint.setText(" ".join([KEY, *(about(system.values, model.matrix) if about else ())]))
        if model.stages != self._fitted_to:
            self._fit_grid()

    def _fit_grid(self) -> None:
        self._fitted_to, width = self.model.stages, self.fontMetrics().horizontalAdvance
        for at, name in enumerate(self.model.stages):
            self.grid.setColumnWidth(at, int(np.clip(width(f"from {name}") + 14, 96, 170)))
        self.grid.verticalHeader().setFixedWidth(min(max(width(f"to {name}") for name in self.model.stages) + 14, 170))
        self.parts.share_out()
        if not self.grid.currentIndex().isValid():
            self.diagram.follow(-1, -1)

    def _edit(self, text: str, change: Callable[[Project], Project]) -> bool:
        try:
            self.document.edit(text, change(self.document.project))
        except SkerryError as error:
            self.problem.tell(f"not changed: {error}")
            return False
        return True

    def quick_start(self) -> None:
        ask_for_quick_start(self, self.document)

    @property
    def _stage(self) -> int:
        """That of the current column, or -1."""
        return self.grid.currentIndex().column()

    def _add_stage(self) -> None:
        if self._edit("Add stage", add_class):
            last = len(self.model.stages) - 1
            self.grid.setCurrentIndex(self.model.index(last, last))

    def _rename_stage(self, stage: int) -> None:
        if stage < 0:
            self.problem.tell("click a stage, or a cell in its column, first")
            return
        document, old = self.document, self.model.stages[stage]
        ask_for_name(
            self,
            "Rename stage",
            old,
            lambda new: document.edit("Rename stage", rename_class(document.project, old, new)),
        )

    def _remove_stage(self) -> None:
        if self._stage < 0:
            self.problem.tell("click a stage, or a cell in its column, first")
            return
        name = self.model.stages[self._stage]
        if self._edit("Remove stage", partial(rename_class, old=name, new=None)):
            self.hint.setText(f"Removed {quoted(name)}. Undo brings it back.")

    def _fill_menu(self, menu: QMenu) -> None:
        document, name = self.document, self.model.matrix
        patches = tuple(document.project.patches.ids[at] for at in document.selection.patches)
        fresh = fresh_name("Matrix", [each.name for each in document.project.matrices])
        menu.addAction(
            "New, as a copy of the main matrix…", partial(ask_for_name, self, "New matrix", fresh, self._add_matrix)
        )
        use = partial(self._edit, "Use matrix", lambda project: use_matrix(project, name, patches))
        where = listed(patches, 3).replace("&", "&&") or "the selected patches"
        menu.addAction(f"Use it in {where}", use).setEnabled(bool(patches))
        menu.addSeparator()
        entries: dict[str, Callable[[], object]] = {
            "Rename…": partial(ask_for_name, self, "Rename matrix", name, self._rename_matrix),
            "How often it is drawn…": partial(ask_for_weight, self, document, name),
            "Remove": partial(self._edit, "Remove matrix", lambda project: rename_matrix(project, name, None)),
        }
        for text, act in entries.items():
            menu.addAction(text, act).setEnabled(bool(name))

    def _add_matrix(self, name: str) -> None:
        if not name:
            raise InputError("give it a name")
        self.document.edit("Add matrix", add_matrix(self.document.project, name))
        self._show_matrix(name)

    def _rename_matrix(self, name: str) -> None:
        self.document.edit("Rename matrix", rename_matrix(self.document.project, self.model.matrix, name))
        self._show_matrix(name)

    def _show_matrix(self, name: str) -> None:
        self.model.matrix = name
        self._refresh()
