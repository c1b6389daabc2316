"""The import dialog. Every change tries the whole import on a worker, so what it shows is what will happen."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QMargins, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QGraphicsView, QLayout, QLineEdit, QTabWidget, QWidget

from skerry.core.errors import InputError, counted
from skerry.core.families import FAMILIES
from skerry.core.figures.to_scale import ScaledMap, contents, map_to_scale
from skerry.core.io.importing.gis import GIS_FILES
from skerry.core.io.importing.importer import is_ramas, usual_model
from skerry.core.io.importing.memory import Memory
from skerry.core.io.importing.preview import Glimpse, Trial, parts_of, try_import
from skerry.core.io.importing.request import Ambiguous, Imported, ImportPart, Question, Request
from skerry.core.io.rasters.reading import RASTER_FILES, is_raster
from skerry.gui.dialogs.asking import Dialog
from skerry.gui.dialogs.import_questions import DISPERSAL, AnswerEntry, Answers, Cards, ImportOptions
from skerry.gui.dialogs.import_table import RoleTable
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.document import Document
from skerry.gui.jobs import Lane
from skerry.gui.plots.view import FigureView
from skerry.gui.widgets import Choice, Problem, Scroller, button, check, column, form, holder, label, row

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".out", ".xlsx", ".xls", ".ods", *GIS_FILES, *RASTER_FILES, ".mp")
FILES = [f"Tables and maps ({' '.join('*' + suffix for suffix in _SUFFIXES)})", "All files (*)"]
_PARTS: dict[ImportPart, tuple[str, str]] = {
    "patches": ("Patches", "a table, a workbook, a GIS file, a raster or a RAMAS file"),
    "links": ("Links or distances", "optional: a list of pairs, or a matrix"),
    "surveys": ("Surveys", "optional: a column for each year, or a row for each visit"),
}
_START = "Choose a file of patches, or paste a table."


def _preview(request: Request, memory: Memory) -> tuple[Trial, ScaledMap | None]:
    trial = try_import(request, memory)
    if isinstance(trial.outcome, Imported) and len(trial.outcome.project.patches):
        return trial, map_to_scale(trial.outcome.project, placed=trial.outcome.placed)
    return trial, None


class ImportDialog(Dialog):
    help_page = "importing.md"

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        lane: Lane,
        imported: Callable[[Imported, bool], None],
        open_raster: Callable[[Path, str], object],
    ) -> None:
        """A raster goes on to `open_raster`, with the chosen model."""
        super().__init__(parent, "Import", self._finish, "Import")
        self.document, self.lane, self.imported = document, lane, imported
        self.open_raster = open_raster
        self.result_: Imported | None = None
        self.pasted: dict[ImportPart, str] = {}
        self.answers, self.memory = Answers(self._changed), Memory()
        self._chosen_model, self._doubts_seen, self._import_when_read = "", set[str](), False
        self._pause = QTimer(self, singleShot=True, interval=200)
        self._pause.timeout.connect(self._try)
        files, tabs, side = self._files(), self._tabs(), self._side()
        self.ok.setEnabled(False)
        self.finished.connect(self._pause.stop)
        self.finished.connect(lane.drop)
        self.resize(self.screen().availableSize().shrunkBy(QMargins(20, 35, 20, 35)).boundedTo(QSize(1180, 760)))
        body = row(tabs, side, grow=tabs)
        body.setSpacing(12)
        self.present(files, body, grow=body)
        self._order_tabbing()
        self.paths["patches"].setFocus()

    def _files(self) -> QLayout:
        rows = form()
        self.paths: dict[ImportPart, QLineEdit] = {}
        for part, (caption, hint) in _PARTS.items():
            self.paths[part] = line = QLineEdit(placeholderText=hint)
            line.textChanged.connect(partial(self._new_source, part))
            line.setAccessibleName(caption)
            browse = button("Choose…", partial(choose_file, self, caption, FILES, partial(self.set_file, part)))
            paste = button("Paste", partial(self.paste, part), "Use the table on the clipboard.")
            rows.addRow(caption, row(line, browse, paste, grow=line))
        self._last_of_files = paste
        return rows

    def _tabs(self) -> QTabWidget:
        self.tabs, self.map, self.caption = QTabWidget(), FigureView(), label(wrap=True)
        self.map.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # The axes come and go with the map, and a partial repaint leaves their old ticks behind.
        self.map.plot.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self._map_tab = self._own_tab = holder(column(self.map, self.caption, margin=6, grow=self.map))
        self.tabs.addTab(self._map_tab, "Map")
        self.tables = {part: RoleTable(part, self.answers) for part in _PARTS}
        for part, table in self.tables.items():
            self.tabs.setTabVisible(self.tabs.addTab(table, f"Columns of {part}"), False)
        self.options, self.notes = ImportOptions(self.answers), label(wrap=True)
        self.notes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for title, layout in (("Notes", column(self.notes, None, margin=10)), ("More options", column(self.options))):
            self.tabs.addTab(page := Scroller(), title)
            page.fill(layout)
        return self.tabs

    def _side(self) -> QWidget:
        self.summary, self.warnings = label(_START, bold=True, wrap=True), Problem()
        self.cards, self.advice = Cards(self.answers), label(wrap=True, muted=True)
        self.model = Choice({name: family.label for name, family in FAMILIES.items()}, self._model_picked)
        self.model.value = usual_model(None)
        self.dispersal = AnswerEntry(DISPERSAL, self.answers, DISPERSAL.evidence)
        self.merge = check("Add to the open project, matching by id", self._changed)
        self.scroller, rows = Scroller(), form()
        self.scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroller.fill(column(self.cards, self.warnings, self.advice, None))
        rows.addRow("Model", self.model)
        rows.addRow(DISPERSAL.text, self.dispersal.widget)
        side = holder(column(self.summary, self.scroller, rows, self.merge, grow=self.scroller))
        side.setFixedWidth(420)
        return side

    def _order_tabbing(self) -> None:
        """Widgets that were made later would otherwise come after the buttons."""
        order: list[QWidget] = [self._last_of_files, *self.cards.controls(), self.model, self.dispersal.widget]
        order += [self.merge, self.ok, self.cancel, self.tabs]
        for table in self.tables.values():
            order += table.controls()
        for first, second in pairwise([*order, *(entry.widget for entry in self.options.entries.values())]):
            self.setTabOrder(first, second)

    def take(self, paths: Iterable[Path]) -> None:
        for part, path in parts_of(paths).items():
            self.set_file(part, path)

    def set_file(self, part: ImportPart, path: Path) -> None:
        self.paths[part].setText(str(path))
        self._changed()  # the same file again may have been mended

    def choose_model(self, model: str) -> None:
        self.model.value = model
        self._model_picked()

    def set_option(self, name: str, value: str) -> None:
        self.answers.give({DISPERSAL.option: self.dispersal, **self.options.entries}[name].question, value)

    def paste(self, part: ImportPart) -> None:
        text = QApplication.clipboard().text()
        self.paths[part].setText(f"(pasted, {counted(len(text.splitlines()), 'line')})")
        self._new_source(part)
        self.pasted[part] = text

    def _source(self, part: ImportPart) -> Path | str | None:
        # Windows puts quotes round a copied path.
        text = self.paths[part].text().strip().strip('"')
        path = Path.home() / text[2:] if text.startswith("~/") else Path(text)
        return self.pasted.get(part, path if text else None)

    def _new_source(self, part: ImportPart, *_: object) -> None:
        self.pasted.pop(part, None)
        self.answers.forget(part)
        has_patches = bool(self.paths["patches"].text())
        if part == "patches" or not has_patches:
            has_more = any(line.text() for line in self.paths.values())
            self.merge.setChecked(has_more and not has_patches and bool(len(self.document.project.patches)))
        self._changed()

    def _model_picked(self) -> None:
        self._chosen_model = self.model.value
        self._changed()

    def _changed(self) -> None:
        self.lane.drop()
        self.result_, self._import_when_read = None, False
        self.ok.setEnabled(False)
        self.model.setEnabled(not self.merge.isChecked())
        for entry in (self.dispersal, *self.options.entries.values()):
            entry.refresh()
        self.cards.refresh()
        self.summary.setText("Reading…")
        self._pause.start()

    def request(self) -> Request:
        into = self.document.project if self.merge.isChecked() else None
        patches, links, surveys = map(self._source, _PARTS)
        model = into.model if into else self._chosen_model
        return self.answers.applied_to(Request(model, patches, links, surveys, into))

    def _try(self) -> None:
        if all(self._source(part) is None for part in _PARTS):
            self._fail("")
            self.summary.setText(_START)
            return
        source = self._source("patches")
        if isinstance(source, Path) and is_raster(source) and source.is_file():
            self.done(self.DialogCode.Rejected)
            self.open_raster(source, self._chosen_model)
            return
        try:
            request = self.request()
        except InputError as error:
            self._fail(str(error))
        else:
            self.lane.submit(partial(_preview, request, self.memory), lambda both: self._show(*both), self._fail)

    def _fail(self, message: str) -> None:
        self._show(Trial(self.model.value, InputError(message)), None)

    def _show(self, trial: Trial, scaled: ScaledMap | None) -> None:
        outcome = trial.outcome
        self.result_ = result = outcome if isinstance(outcome, Imported) else None
        self.ok.setEnabled(result is not None)
        self.model.value = trial.model
        self.map.show_figure(scaled.figure if scaled else None)
        self.caption.setText(scaled.caption if scaled else "")
        for part, table in self.tables.items():
            table.show_glimpse(trial.glimpses.get(part, Glimpse()), trial.questions)
            self.tabs.setTabVisible(self.tabs.indexOf(table), part in trial.glimpses)
        questions = [question for question in trial.questions if _has_card(question)]
        self.cards.ask(questions)
        self._order_tabbing()
        self._show_words(trial, questions)
        self._show_tab(trial)
        doubts = set(result.warnings if result else ())
        if self._import_when_read and result and doubts <= self._doubts_seen:
            self.submit()
        self._doubts_seen, self._import_when_read = doubts, False

    def _show_words(self, trial: Trial, questions: list[Question]) -> None:
        outcome, result = trial.outcome, self.result_
        problem, advice = "", []
        if isinstance(outcome, Imported):
            self.summary.setText(f"Ready: {contents(outcome.project)}.")
        elif isinstance(outcome, Ambiguous):
            self.summary.setText("One more answer is needed.")
            if not _has_card(outcome.question):
                problem = f"{outcome.cause}. Give the columns their roles in the top row of the table"
        else:
            self.summary.setText("This cannot be imported.")
            problem = str(outcome)
        self.problem.tell(problem)
        on_cards = [question.evidence.rstrip(".").lower() for question in questions if question.evidence]
        warnings = [
            text for text in (result.warnings if result else []) if not any(each in text.lower() for each in on_cards)
        ]
        self.warnings.tell("\n\n".join(f"⚠ {warning}" for warning in warnings))
        if any(question.proposed for question in questions):
            advice.append("You can import now. A guess that you have not confirmed stays in the project as a doubt.")
        if result and result.project.surveys and not FAMILIES[result.project.model].fits_surveys:
            advice.append("This model cannot be fitted to the surveys.")
        self.advice.setText("\n\n".join(advice))
        self.notes.setText("\n\n".join(result.notes if result else []))

    def _show_tab(self, trial: Trial) -> None:
        """While there is no map, the cells help to answer the question. The user's own choice of tab stays."""
        if self.tabs.currentWidget() is self._own_tab:
            part = trial.outcome.question.part if isinstance(trial.outcome, Ambiguous) else None
            self._own_tab = self.tables[part] if part in trial.glimpses else self._map_tab
            self.tabs.setCurrentWidget(self._own_tab)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif self.result_:
            self.submit()
        elif self._pause.isActive() or self.lane.busy:
            self._import_when_read = True  # unless that brings a warning which has not been seen
        elif needed := [card for card in self.cards.cards.values() if card.needed.text()]:
            needed[0].entry.widget.setFocus()

    def _finish(self) -> bool:
        if self.result_:
            self.imported(self.result_, self.merge.isChecked() and not is_ramas(self._source("patches")))
        return self.result_ is not None


def _has_card(question: Question) -> bool:
    """Roles that no short menu settles are set in the table."""
    return question.option != "columns" or bool(question.role and question.choices)
