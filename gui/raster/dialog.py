"""From a raster to patches: the map on the left, and the choices on the right. The patches follow each change."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QMargins, QSize, QTimer
from PySide6.QtWidgets import QLayout, QWidget

from skerry.core.arrays import Array
from skerry.core.editing.cost_units import without_cost_word
from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError
from skerry.core.families import FAMILIES
from skerry.core.io.importing.request import Imported, Question
from skerry.core.project.raster import Box
from skerry.gui.dialogs.asking import Dialog, whole_number
from skerry.gui.jobs import Lane
from skerry.gui.panels.bars import Progress
from skerry.gui.raster import work
from skerry.gui.raster.form import RasterForm, field
from skerry.gui.raster.view import RasterView
from skerry.gui.widgets import Choice, Problem, Swapper, button, column, form, holder, label, row, sentence

_START = "Click the habitat on the map."
_TO_CROP = "To crop it by eye: coarsen it, Shift-drag a box on the map, and set Coarsen back to 1."
_MOUSE = "Scroll to zoom, and drag to pan. Shift and a drag crops the map."


class RasterDialog(Dialog):
    help_page = "window.md#rasters"

    def __init__(
        self, parent: QWidget, subject: work.Subject, lanes: tuple[Lane, Lane], made: Callable[[Imported], object]
    ) -> None:
        """One lane keeps the picture and the outlines up to date, and the other makes the project."""
        self.is_new = isinstance(subject, work.NewRaster) and not subject.own_patches
        title = f"{'Costs' if subject.own_patches else 'Habitat and costs'}: {subject.name}"
        super().__init__(parent, title, self._build, "Import" if self.is_new else "Apply")
        self.subject, self.made, self.extent = subject, made, subject.extent
        self.looking, self.building = lanes
        self._scale, self._has_read = 1.0, False
        self.view, self.form = RasterView(), RasterForm(subject.start, own_patches=subject.own_patches)
        if isinstance(subject, work.NewRaster) and subject.own_patches:
            self.form.resistance.setText(str(subject.path))
        self._pause = QTimer(self, singleShot=True, interval=120)
        self._pause.timeout.connect(self._outline)
        self.form.habitat_changed.connect(self._pause.start)
        self.form.convert.clicked.connect(self._convert)
        self.view.picked.connect(self.form.pick)
        self.view.boxed.connect(self._crop_to)
        for stop in (self._pause.stop, self.looking.drop, self.building.drop):
            self.finished.connect(stop)
        left = self._map_side()
        body = row(left, self._choices_side(), grow=left)
        body.setSpacing(12)
        self.resize(self.screen().availableSize().shrunkBy(QMargins(20, 35, 20, 35)).boundedTo(QSize(1240, 820)))
        self.present(body, grow=body)
        self._read()

    def _map_side(self) -> QLayout:
        self.crop = field("Crop", _box_text(self.extent.crop), "left, bottom, right, top; empty for the whole map")
        self.coarsen = field("Coarsen", str(self.extent.coarsen))
        self.coarsen.setFixedWidth(44)
        self.coarsen.setToolTip("So many cells each way become one.")
        for line in (self.crop, self.coarsen):
            line.editingFinished.connect(self._reread)
        self.whole = button("Whole map", partial(self._crop_to, None))
        self.about = label(_MOUSE, muted=True, wrap=True)
        extent = row(
            label("Crop"), self.crop, self.whole, label("Coarsen"), self.coarsen, label("times"), grow=self.crop
        )
        return column(self.view, self.about, extent, grow=self.view)

    def _choices_side(self) -> QWidget:
        self.summary, self.questions, self.warnings = label(bold=True, wrap=True), Swapper(), Problem()
        self.model = Choice({name: family.label for name, family in FAMILIES.items() if family.uses_kernel})
        self.model.value = self.subject.model
        self.form.below.addRow("Model", self.model)
        self.form.below.setRowVisible(self.model, self.is_new)
        self.form.dispersal.setEnabled(self.is_new or FAMILIES[self.subject.model].uses_kernel)
        self.progress = Progress(self.building.workers)  # the status bar's is out of reach behind a dialog
        side = holder(column(self.summary, self.questions, self.warnings, self.form, self.progress, grow=self.form))
        side.setFixedWidth(440)
        return side

    @property
    def _model(self) -> str:
        return self.model.value if self.is_new else self.subject.model

    def _crop_to(self, box: Box | None) -> None:
        if box:
            box = (box[0] / self._scale, box[1] / self._scale, box[2] / self._scale, box[3] / self._scale)
        self.crop.setText(_box_text(box))
        self._reread()

    def _typed_extent(self) -> work.Extent:
        coarsen = whole_number(self.coarsen.text() or "1", 1, 100_000)
        if self.crop.text() == _box_text(self.extent.crop):
            return replace(self.extent, coarsen=coarsen)
        edges = [typed_number(text) for text in self.crop.text().replace(",", " ").split()]
        if edges and not (len(edges) == 4 and edges[0] < edges[2] and edges[1] < edges[3]):
            raise InputError("a crop is four numbers: left, bottom, right and top")
        return replace(self.extent, crop=(edges[0], edges[1], edges[2], edges[3]) if edges else None, coarsen=coarsen)

    def _reread(self) -> None:
        try:
            extent = self._typed_extent()
        except InputError as error:
            self.problem.tell(str(error))
            return
        if extent != self.extent and self.isVisible():
            self.extent = extent
            self._read()

    def _read(self) -> None:
        self.building.drop()
        self.view.show_raster(None)
        self.ok.setEnabled(False)
        self.form.setEnabled(False)
        self.problem.tell()
        self.summary.setText("Reading…")
        self.looking.submit(partial(work.look, self.subject, self.extent), lambda both: self._show(*both), self._unread)

    def _unread(self, message: str) -> None:
        self.summary.setText("The raster was not read.")
        self.problem.tell(message)

    def _show(self, reading: work.Reading, seen: work.Seen | None) -> None:
        self.questions.fill(column(*(self._question(question) for question in reading.questions)))
        self.warnings.tell("\n".join(f"⚠ {warning}" for warning in reading.warnings))
        if seen is None:
            self.summary.setText("One more answer is needed.")
            return
        self._scale, grid = reading.scale, seen.raster.grid
        self.view.show_raster(seen.raster, seen.picture)
        self.form.describe(seen)
        self.form.setEnabled(True)
        self.ok.setEnabled(True)
        width, height = (float(sizes.mean()) for sizes in grid.cell_sizes())
        self.about.setText(f"{grid.columns:,} × {grid.rows:,} cells of {width:.4g} × {height:.4g} m. {_MOUSE}")
        if not self._has_read:
            self._has_read = True
            self.settle()
            self.form.table.setFocus()
        self._outline()

    def _question(self, question: Question) -> QLayout:
        rows = form()
        rows.addRow(label(" ".join(sentence(text) for text in (question.evidence, question.text) if text), wrap=True))
        if question.choices:
            choice: Choice = Choice(
                {"": "Choose…", **dict(question.choices)}, lambda: self._answer(question, choice.value)
            )
            choice.value = question.proposed
            rows.addRow(choice)
        else:
            line = field(question.text, question.proposed)
            line.editingFinished.connect(lambda: self._answer(question, line.text()))
            rows.addRow(line)
        if question.option == "coarsen":
            rows.addRow(label(_TO_CROP, muted=True, wrap=True))
        return rows

    def _answer(self, question: Question, answer: str) -> None:
        if answer and question.option == "coarsen":
            self.coarsen.setText(answer)
            self._reread()
        elif answer:
            self.extent = replace(self.extent, answers={**self.extent.answers, question.option: answer})
            self._read()

    def _outline(self) -> None:
        raster = self.view.raster
        if raster is None:
            return
        self.looking.drop()
        self.problem.tell()
        try:
            habitat = self.form.habitat()
        except InputError as error:
            self._no_patches(str(error))
            return
        if habitat is None:
            self.view.outline(None)
            self.summary.setText("The patches stay as they are." if self.subject.own_patches else _START)
        else:
            self.summary.setText("Finding the patches…")
            find = partial(work.outlined, raster, habitat)
            self.looking.submit(find, lambda both: self._outlined(*both), self._no_patches)

    def _outlined(self, labels: Array, text: str) -> None:
        self.view.outline(labels)
        self.summary.setText(text)

    def _no_patches(self, message: str) -> None:
        self.view.outline(None)
        self.summary.setText("No patches.")
        self.problem.tell(message)

    def _begin(self, job: Callable[..., object], done: Callable[..., None]) -> None:
        """The fields are locked meanwhile, so that the result is of what they show."""
        request = partial(job, self.extent, self.form.choices(), self._model)
        self._lock(True)
        self.building.submit(request, done, partial(self._lock, False))

    def _lock(self, locked: bool, message: str = "") -> None:
        for widget in (self.view, self.form, self.crop, self.whole, self.coarsen, self.questions, self.ok):
            widget.setEnabled(not locked)
        self.problem.tell(message)

    def _convert(self) -> None:
        def done(both: tuple[str, str]) -> None:
            self._lock(False)
            self.form.dispersal.setText(both[0])
            self.form.meaning.setText(both[1])
            self.ok.setFocus()

        try:
            self._begin(partial(work.converted, self.subject), done)
        except InputError as error:
            self.problem.tell(str(error))

    def _build(self) -> bool:
        if self._pause.isActive():  # or the new outline would wipe out whatever is said below
            self._pause.stop()
            self._outline()
        if self._typed_extent() != self.extent:
            self._reread()
            return False
        text, is_cost = without_cost_word(self.form.dispersal.text())
        if is_cost and not self.form.least_cost:
            raise InputError("straight distances need a dispersal distance on the ground, and this one is a cost")
        if text and self.form.least_cost and not is_cost:
            self._convert()  # the user sees the cost before it is used
        else:
            self._begin(self.subject.build, self._built)
        return False

    def _built(self, imported: Imported) -> None:
        self.accept()
        self.made(imported)


def _box_text(box: Box | None) -> str:
    return ", ".join(f"{edge:.12g}" for edge in box or ())
