"""One tab for all the studies of a topic: options and Run on the left, figures and tables on the right."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from skerry.core.editing.addresses import with_values
from skerry.core.errors import SkerryError
from skerry.core.figures.figure import Figure, Limits
from skerry.core.project.project import Project
from skerry.core.studies.study import Result, Study
from skerry.core.tables import Table
from skerry.gui.dialogs.decisions import editor_for
from skerry.gui.document import Document
from skerry.gui.jobs import CANCELLED, Workers
from skerry.gui.panels.options import OptionsForm
from skerry.gui.panels.result_table import ResultTable
from skerry.gui.plots.view import FigureView
from skerry.gui.widgets import Choice, Problem, Scroller, button, column, holder, label, row, sentence

STALE = "out of date: the project has changed since this was computed"


class StudyPanel(QWidget):
    shaded = Signal(object)

    def __init__(
        self,
        studies: list[Study],
        document: Document,
        workers: Workers,
        export: Callable[[Figure | Table | None], None],
    ) -> None:
        super().__init__()
        self.studies, self.document, self.lane = (
            {study.command: study for study in studies},
            document,
            workers.lane(studies[0].topic),
        )
        self._warming = workers.lane()
        self.results: dict[str, tuple[Result, Project]] = {}
        """The last complete result of each study, and the project that it is about."""
        self.shown: tuple[Result, Project] | None = None
        self._failure, self._overview = "", dict[str, tuple[str, str]]()
        self.which = Choice({study.command: study.label for study in studies}, self._switch)
        self.forms = {study.command: OptionsForm(document, study.options, self.run) for study in studies}
        self.pages = {
            study.command: holder(
                column(*([editor_for(study.edits, self, document)] if study.edits else []), self.forms[study.command])
            )
            for study in studies
        }
        self.run_button, self.adopt = button("Run", self._run_or_cancel), button("", self._adopt)
        self.notes, side = label(wrap=True, muted=True), Scroller()
        self.notes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        side.fill(column(*self.pages.values(), self.notes, None))
        left = holder(
            column(*([self.which] if len(studies) > 1 else []), row(self.run_button, self.adopt), side, grow=side)
        )
        left.setFixedWidth(270)
        self.headline, self.problem, self.tabs = (
            label(bold=True, wrap=True),
            Problem(),
            QTabBar(expanding=False, drawBase=False),
        )
        self.warnings = label(wrap=True)
        self.headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.view, self.table, self.stack = FigureView(), ResultTable(document), QStackedWidget()
        self.empty = label(muted=True, wrap=True)
        self.empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for widget in (self.empty, self.view, self.table):
            self.stack.addWidget(widget)
        self.zoom_out, self.export = (
            button("Zoom out", self._zoom_out),
            button("Export…", lambda: export(self.current_view())),
        )
        right = column(
            self.headline,
            self.warnings,
            self.problem,
            row(self.tabs, self.zoom_out, self.export, grow=self.tabs),
            self.stack,
            grow=self.stack,
        )
        self.setLayout(row(left, right, margin=4, grow=right))
        self.tabs.currentChanged.connect(self._show_view)
        self.view.clicked.connect(self._load_point)
        self.view.boxed.connect(self._zoom_in)
        document.opened.connect(self._forget)
        document.changed.connect(self._show_state)
        self._switch()

    @property
    def study(self) -> Study:
        return self.studies[self.which.value]

    @property
    def help_page(self) -> str:
        return f"studies.md#{self.study.topic.lower()}"

    def showEvent(self, event: QShowEvent) -> None:
        if self.study.warm_up and not self._warming.threads:
            # Whatever goes wrong here will go wrong again on Run, and is reported then.
            self._warming.submit(partial(self.study.warm_up, self.document.system), lambda _: None, lambda _: None)

    def current_view(self) -> Figure | Table | None:
        return self.table.source.table if self.stack.currentWidget() is self.table else self.view.as_seen()

    def fresh_results(self) -> list[tuple[str, Result]]:
        named = (
            (f"{self.studies[command].topic}: {self.studies[command].label.lower()}", pair)
            for command, pair in self.results.items()
        )
        return [(heading, result) for heading, (result, project) in named if project is self.document.project]

    def choose(self, command: str) -> None:
        self.which.value = command
        self._switch()

    def _switch(self) -> None:
        self.lane.drop()
        self._failure, self._overview = "", {}
        for command, page in self.pages.items():
            page.setVisible(command == self.study.command)
        self._show(self.results.get(self.study.command))

    def _forget(self) -> None:
        self.results.clear()
        self._switch()

    def _run_or_cancel(self) -> None:
        if self.lane.busy:
            self.lane.cancel()
        else:
            self._overview = {}
            self.run()

    def run(self) -> None:
        project, study = self.document.project, self.study
        self._failure = ""
        self.results.pop(study.command, None)
        try:
            work = partial(study.run, project, **self.forms[study.command].read())
            self.lane.submit(
                work,
                partial(self._done, project),
                self._failed,
                lambda result: self._show((result, project)),
                remote=True,
            )
        except SkerryError as error:
            self.lane.drop()
            self._failure = str(error)
        self.view.by_hand = False
        self._show(None)

    def _done(self, project: Project, result: Result) -> None:
        self.results[self.study.command] = result, project
        self._show((result, project))
        if result.shading and project is self.document.project:
            self.shaded.emit(result.shading)

    def _failed(self, error: str) -> None:
        cancelled = error == CANCELLED
        self._failure = "cancelled: this is only a part of the result" if cancelled and self.shown else error
        self._show(self.shown if cancelled else None)

    def _show(self, shown: tuple[Result, Project] | None) -> None:
        self.shown = shown
        titles = [view.title for view in shown[0].views] if shown else []
        if titles and titles != [self.tabs.tabText(at) for at in range(self.tabs.count())]:
            self.tabs.blockSignals(True)
            while self.tabs.count():
                self.tabs.removeTab(0)
            for title in titles:
                self.tabs.addTab(title)
            self.tabs.blockSignals(False)
        self.headline.setText(shown[0].headline if shown else "")
        warnings = shown[0].warnings if shown else []
        self.warnings.setText("\n".join(f"⚠ {warning}" for warning in warnings))
        self.warnings.setVisible(bool(warnings))
        for widget in (self.tabs, self.export, self.headline):
            widget.setVisible(bool(titles))
        self._show_view()
        self._show_state()

    def _show_view(self) -> None:
        views = self.shown[0].views if self.shown else []
        view = views[self.tabs.currentIndex()] if views else None
        self.view.show_figure(view if isinstance(view, Figure) else None)
        if isinstance(view, Table):
            self.table.show_table(view)
        loads = isinstance(view, Figure) and bool(view.parameters)
        self.view.drag = "box" if loads else "pan"
        self.stack.setCurrentWidget(
            self.empty if view is None else self.table if isinstance(view, Table) else self.view
        )
        hint = ["Click to load a point into the project. Drag a box to zoom in and recompute."] if loads else []
        self.notes.setText("\n".join([*self.shown[0].notes, *hint]) if self.shown else "")

    def _show_state(self) -> None:
        busy, reason = self.lane.busy, self.study.unavailable(self.document.system)
        stale = bool(self.shown and self.shown[1] is not self.document.project)
        self.run_button.setText("Cancel" if busy else "Run")
        self.run_button.setEnabled(busy or not reason)
        self.adopt.setText(self.study.adopt)
        self.adopt.setVisible(bool(self.study.adopt))
        self.adopt.setEnabled(bool(self.shown and self.shown[0].project and not stale and not busy))
        self.zoom_out.setVisible(bool(self._overview))
        self.headline.setEnabled(not stale and not busy)
        self.problem.tell(self._failure or (STALE if stale else ""))
        self.empty.setText(
            "Working…"
            if busy
            else sentence(reason)
            if reason
            else f"{self.study.help}\nSet the options on the left, and press Run."
        )

    def _adopt(self) -> None:
        if self.shown and (changed := self.shown[0].project):
            self.document.attempt(self.study.adopt, lambda _: changed)

    def _load_point(self, *point: float) -> None:
        if self.view.figure and (names := self.view.figure.parameters):
            values = {name: float(f"{value:.6g}") for name, value in zip(names, point, strict=False)}
            self.document.attempt("Load point", lambda project: with_values(project, values))

    def _zoom_in(self, *ranges: Limits) -> None:
        if not self.view.figure:
            return
        outer = self.view.figure.limits()
        for span, name, (low, high), (least, most) in zip(
            self.forms[self.study.command].spans, self.view.figure.parameters, ranges, outer, strict=False
        ):
            if span.name.findData(name) >= 0 and max(low, least) < min(high, most):
                self._overview.setdefault(name, (span.low.text(), span.high.text()))
                span.choose(name, (max(low, least), min(high, most)))
        self.run()

    def _zoom_out(self) -> None:
        for span in self.forms[self.study.command].spans:
            for line, text in zip((span.low, span.high), self._overview.pop(span.name.value, ()), strict=False):
                line.setText(text)
        self._overview = {}
        self.run()
