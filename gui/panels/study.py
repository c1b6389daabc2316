"""The view of one question: a menu of its studies, their options, and the result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QWidget

from skerry.core.editing.addresses import tried_out
from skerry.core.figures.figure import Figure, Limits
from skerry.core.project.address import FACTOR
from skerry.core.project.project import Project
from skerry.core.project.workspace import part_of
from skerry.core.studies.staleness import alike, with_parts_of
from skerry.core.studies.study import Study
from skerry.core.tables import Table
from skerry.gui.dialogs.decisions import editor_for
from skerry.gui.document import Document
from skerry.gui.jobs import Workers
from skerry.gui.panels.options import OptionsForm
from skerry.gui.panels.result import ResultView, fold_button
from skerry.gui.panels.runs import Run, Runs, Shown
from skerry.gui.widgets import Choice, Scroller, button, column, holder, row, sentence

STALE = "out of date: the project has changed since"
OTHER_OPTIONS = "this result is for other options: press Run"
PAUSE = 200  # milliseconds in view, without an edit, before a study runs by itself
TICK = 500  # milliseconds between updates of the time left
WIDE, OPTIONS_WIDTH = 620, 260  # pixels: from this width on, the options stand beside the result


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
        self.studies, self.document = {study.command: study for study in studies}, document
        self.runs = Runs(studies, document, workers)
        self.lane = self.runs.lane
        self._overview: dict[str, Any] = {}
        """The options before zooming in."""
        self._untouched: dict[str, dict[str, Any]] = {}
        """Each form's state as Skerry last set it."""
        self._loaded: tuple[Project, Project] | None = None
        """The project that a diagram is about, and what a click on the diagram made of it."""
        self._wants_options: bool | None = None
        self._feeding = ""
        """The study whose actions, scenarios or ranges are being entered: its first result must not fold them away."""
        self.which = Choice({study.command: study.label for study in studies}, self._switch)
        self.which.setAccessibleName("Study")
        self.forms = {study.command: OptionsForm(document, study.options, self.run) for study in studies}
        self.pages = {}
        for study in studies:
            editors = [editor_for(study.edits, self, document)] if study.edits else []
            self.pages[study.command] = holder(column(*editors, self.forms[study.command]))
        self.side, self.unfold = Scroller(), fold_button("Options", "Show or hide the study's options.")
        self.side.fill(column(*self.pages.values(), None))
        self.side.setMinimumHeight(50)
        self.run_button, self.adopt = button("Run", self._run_or_cancel), button("", self._adopt)
        self.zoom_out = button("Zoom out", self._zoom_out)
        self.export = button("Export…", lambda: export(self.current_view()))
        self.output = output = ResultView(document, self.zoom_out, self.adopt, self.export)
        self.headline, self.problem, self.tabs = output.headline, output.problem, output.picker.tabs
        self.view, self.table, self.stack = output.view, output.table, output.stack
        self.body = column(self.side, output)
        for part in (self.side, output):
            self.body.setStretchFactor(part, 1)
        top = row(self.which, self.unfold, self.run_button, grow=self.which)
        self.setLayout(column(top, self.body, margin=4, grow=self.body))
        self.setMinimumSize(300, 200)
        self.pause = QTimer(self, singleShot=True, interval=PAUSE)
        self._ticking = QTimer(self, singleShot=True, interval=TICK)
        self._connect()
        self._opened()

    def _connect(self) -> None:
        self.pause.timeout.connect(self._run_unasked)
        self._ticking.timeout.connect(self._show_advice)
        self.unfold.clicked.connect(self._fold)
        self.output.turned.connect(lambda title: self.document.keep("showing", self.study.command, title))
        self.view.clicked.connect(self._load_point)
        self.view.boxed.connect(self._zoom_in)
        self.runs.changed.connect(self._ran)
        for form in self.forms.values():
            form.edited.connect(self._options_edited)
            form.picked.connect(self._picked)
        self.document.opened.connect(self._opened)
        self.document.changed.connect(self._changed)

    @property
    def study(self) -> Study:
        return self.studies[self.which.value]

    @property
    def form(self) -> OptionsForm:
        return self.forms[self.study.command]

    @property
    def latest(self) -> Run:
        return self.runs.latest[self.study.command]

    @property
    def shown(self) -> Shown | None:
        return self.latest.shown

    @property
    def results(self) -> dict[str, Shown]:
        """The last complete result of each study."""
        return {command: run.shown for command, run in self.runs.kept.items() if run.shown}

    def is_current(self, command: str) -> bool:
        """Whether the study's last complete result holds for the project as it is now."""
        return self.studies[command].is_current(*self.results[command], self.document.project)

    @property
    def _is_stale(self) -> bool:
        return self.shown is not None and not self.study.is_current(*self.shown, self.document.project)

    @property
    def help_page(self) -> str:
        return f"studies.md#{self.study.topic.anchor if self.study.topic else ''}"

    @property
    def _key(self) -> str:
        return self.study.topic.name.lower() if self.study.topic else ""

    def current_view(self) -> Figure | Table | None:
        return self.table.source.table if self.stack.currentWidget() is self.table else self.view.as_seen()

    def choose(self, command: str) -> None:
        if command != self.study.command:
            self.which.value = command
            self._switch()

    def open(self, command: str, run: bool = False, **options: Any) -> None:
        self.choose(command)
        for name, value in options.items():
            self.form.fill(name, value)
        if options and not run:  # the user is to look them over first
            self.runs.stop()
            self.runs.pin(command)
            self.pause.stop()
            self._fold(True)
        if run:
            self.run()

    def run(self) -> None:
        self.view.by_hand = False
        self.runs.start(self.study, self.form, unasked=False, filled=self._keep_options)

    def showEvent(self, event: QShowEvent) -> None:
        self.pause.start()
        self._show()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.latest.unasked:
            self.runs.stop()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _opened(self) -> None:
        workspace = self.document.workspace
        self.runs.read_saved()
        self._loaded, self._overview, self._feeding = None, {}, ""
        for command, form in self.forms.items():
            form.reset()
            self._untouched[command] = form.state
            form.restore(part_of(workspace, "options", command))
        self.which.value = str(part_of(workspace, "open").get(self._key))
        self._show()

    def _switch(self) -> None:
        self.runs.stop()
        self._overview, self.view.by_hand = {}, False
        self.document.keep("open", self._key, self.study.command)
        self.pause.start()
        self._show()

    def _changed(self) -> None:
        if self.isVisible():
            if self.latest.unasked:
                self.runs.stop()
            self.pause.start()
            self._shade()
            self._show_state()

    def _lacks(self) -> str:
        system = self.document.system
        if not system.project.patches:
            return "draw or import some patches first"
        return self.study.unavailable(system) or self.study.needs(system)

    def _is_due(self) -> bool:
        """Whether the study is to run by itself: it is cheap, and has no result but an outdated one of its own."""
        run = self.latest
        edited = run.unasked is not None and run.unasked is not self.document.project
        outdated = edited and (self._is_stale or not run.complete)
        is_new = run.shown is None and not run.failure
        return (is_new or outdated) and not self._lacks() and self.study.cheap(self.document.system)

    def _run_unasked(self) -> None:
        command, form = self.study.command, self.form
        if self.runs.reading.busy:
            self.pause.start()
        elif self.isVisible() and not self.lane.busy and self._is_due():
            untouched = form.state == self._untouched[command]
            if untouched:
                form.reset()
                self._untouched[command] = form.state

            def filled() -> None:
                if untouched:
                    self._untouched[command] = form.state
                self.document.keep("options", command, form.state)

            self.runs.start(self.study, form, unasked=True, filled=filled)

    def _keep_options(self) -> None:
        self._untouched[self.study.command] = {}
        self.document.keep("options", self.study.command, self.form.state, worth_asking=True)

    def _options_edited(self) -> None:
        self.pause.stop()
        if self.latest.unasked:
            self.runs.stop()
            self.runs.pin(self.study.command)
        self._keep_options()
        self._show_state()

    def _picked(self) -> None:
        self._overview = {}
        if self.study.cheap(self.document.system):
            self.run()

    def _run_or_cancel(self) -> None:
        if self.lane.busy:
            self.lane.cancel()
        else:
            self._overview = {}
            self.run()

    def _ran(self, command: str) -> None:
        if command == self.study.command:
            self._show()

    def _show(self) -> None:
        for command, page in self.pages.items():
            page.setVisible(command == self.study.command)
        if self.isVisible():
            title = str(part_of(self.document.workspace, "showing").get(self.study.command))
            self.output.show_result(self.shown[0] if self.shown else None, title)
            self._shade()
            self._show_state()

    def _shade(self) -> None:
        """An applied fit's colours stay off the map, which then shows the forecast."""
        result, about = self.shown or (None, None)
        if not (result and result.shading and about and self.latest.complete):
            return
        if alike(about, self.document.project, but_for=result.unaffected_by):
            self.shaded.emit(result.shading)

    def _show_state(self) -> None:
        busy, run = self.lane.busy, self.latest
        result, stale = run.shown[0] if run.shown else None, self._is_stale
        applied = result is not None and self.study.is_applied(result, self.document.project)
        state = self.form.state
        differs = run.complete and any(state.get(name, typed) != typed for name, typed in (run.options or {}).items())
        self.run_button.setText("Cancel" if busy else "Run")
        self.run_button.setEnabled(busy or not self.study.unavailable(self.document.system))
        self.adopt.setText("Applied" if applied else self.study.adopt)
        self.adopt.setVisible(bool(self.study.adopt and result))
        self.adopt.setEnabled(bool(result and result.project and not (stale or busy or applied)))
        self.export.setVisible(bool(result and result.views))
        self.zoom_out.setVisible(bool(self._overview))
        self.headline.setEnabled(not stale and not busy)
        if run.failure:
            self.problem.tell(run.failure)
        elif stale:
            self.problem.tell(STALE)
        else:
            self.problem.tell(OTHER_OPTIONS if differs else "")
        self._show_advice()
        self._arrange()

    def _show_advice(self) -> None:
        lacks = self._lacks()
        if self.lane.busy:
            advice = self.lane.with_time_left("Working…")
            self._ticking.start()
        elif self.runs.reading.busy or (self.pause.isActive() and self._is_due()):
            advice = "Working…"
        elif lacks:
            advice = sentence(lacks)
        elif self.study.cheap(self.document.system):
            advice = "Check the options, and press Run."
        else:
            advice = "For this project it may take a while: press Run."
        self.output.empty.setText(f"{self.study.help}\n\n{advice}")

    def _fold(self, is_open: bool) -> None:
        self._wants_options = is_open
        self._arrange()

    def _arrange(self) -> None:
        """Until the user says otherwise, the options show where there is room or where they are needed."""
        wide = self.width() >= WIDE
        needed = self.shown is None and not self.lane.busy and not self._is_due()
        if needed and self.study.edits and self.isVisible():
            self._feeding = self.study.command
        by_itself = wide or needed or self._feeding == self.study.command
        is_open = by_itself if self._wants_options is None else self._wants_options
        self.unfold.setChecked(is_open)
        self.side.setVisible(is_open)
        self.body.setDirection(QBoxLayout.Direction.LeftToRight if wide else QBoxLayout.Direction.TopToBottom)
        self.side.setMinimumWidth(OPTIONS_WIDTH if wide else 0)
        self.side.setMaximumWidth(OPTIONS_WIDTH if wide else WIDE)
        wanted = self.pages[self.study.command].sizeHint().height() + 6
        self.side.setMaximumHeight(self.maximumHeight() if wide else max(wanted, self.side.minimumHeight()))

    def _adopt(self) -> None:
        result = self.shown[0] if self.shown else None
        if result and result.project:
            self.runs.pin(self.study.command)
            adopted = partial(with_parts_of, result.project, parts=result.unaffected_by)
            self.document.attempt(self.study.adopt, adopted)

    def _load_point(self, *point: float) -> None:
        names = self.view.figure.parameters if self.view.figure else ()
        if not names or not self.shown:
            return
        values = {name: float(f"{value:.6g}") for name, value in zip(names, point, strict=False)}
        about, base = self.shown[1], self.document.project
        if about and self._loaded == (about, base):
            base = about  # a second click on a factor must not multiply the first
        if base is not about and self._is_stale and any(name.startswith(FACTOR) for name in names):
            self.document.refused.emit("these factors are on values that have changed since: run the study again")
            return
        self.runs.pin(self.study.command)
        if self.document.attempt("Load point", lambda _: tried_out(base, values)):
            self._loaded = base, self.document.project

    def _zoom_in(self, *ranges: Limits) -> None:
        figure = self.view.figure
        if not figure:
            return
        self._overview = self._overview or self.form.state
        for span, name, (low, high), (least, most) in zip(
            self.form.spans, figure.parameters, ranges, figure.limits(), strict=False
        ):
            if max(low, least) < min(high, most):
                span.choose(name, (max(low, least), min(high, most)))
        self.run()

    def _zoom_out(self) -> None:
        self.form.restore({name: state for name, state in self._overview.items() if isinstance(state, list)})
        self._overview = {}
        self.run()
