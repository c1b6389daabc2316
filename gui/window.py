"""The main window: it places the panels and ties them to the document."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QSizePolicy, QToolBar, QWidget

from skerry.core.errors import counted
from skerry.core.families import FAMILIES
from skerry.core.io.rasters.reading import is_raster
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.studies import QUESTIONS, STUDIES
from skerry.core.studies.risk_limit import USUAL_LEVEL
from skerry.gui import preferences, theme
from skerry.gui.canvas.view import Canvas
from skerry.gui.commands import Editing, Exchange
from skerry.gui.dialogs.actions import offer_on
from skerry.gui.dialogs.manual import Manual, page_for
from skerry.gui.document import Document
from skerry.gui.editors.inspector import Inspector
from skerry.gui.editors.life_cycle import LifeCycleView
from skerry.gui.editors.matrix import MatrixEditor
from skerry.gui.editors.parameters import Parameters
from skerry.gui.editors.patch_table import PatchTable
from skerry.gui.files import Files
from skerry.gui.jobs import Workers
from skerry.gui.live import PROVISIONAL, Live
from skerry.gui.menus import Menus
from skerry.gui.panels.answer import AnswerPanel
from skerry.gui.panels.bars import Progress, TimeSlider
from skerry.gui.panels.equations import Equations
from skerry.gui.panels.study import StudyPanel
from skerry.gui.plots.phase import PhasePanel
from skerry.gui.plots.trajectory import TrajectoryPanel
from skerry.gui.raster.commands import Rasters
from skerry.gui.timeline.commands import limited_events
from skerry.gui.widgets import Choice, Problem, column, holder, label
from skerry.gui.workspace.arrangement import LAYOUTS, USUAL, WITH_STAGES, Arrangement, from_data
from skerry.gui.workspace.pane import View
from skerry.gui.workspace.workspace import Workspace

LAYOUT_VERSION = 3  # a layout saved with other panels is not restored
_Area = Qt.DockWidgetArea
_TOOLS = ("gallery", "import", None, "undo", "redo", None, "select", "draw", "link", "both", "fit", None, "play")
_LAYOUT_TOOLS = tuple(f"layout-{name}" for name in LAYOUTS)


class Window(QMainWindow):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self.workers, self.document = Workers(self), Document(project, self)
        document, workers = self.document, self.workers
        self.live, self.files = Live(document, workers), Files(self, document, workers)
        self.canvas, self.matrix, self.table = Canvas(document, self.live), MatrixEditor(document), PatchTable(document)
        self.life_cycle = LifeCycleView(document, workers)
        offer_on(self.canvas)
        self.editing, self.exchange, self.rasters = Editing(self), Exchange(self), Rasters(self)
        self.parameters, self.inspector, self.answer = (
            Parameters(document),
            Inspector(document),
            AnswerPanel(self.live, self.open_study),
        )
        self.trajectory, self.phase = TrajectoryPanel(self.live), PhasePanel(self.live, workers)
        self.studies = {
            question.name.lower(): StudyPanel(studies, document, workers, self.exchange.export_view)
            for question, studies in QUESTIONS.items()
        }
        self.problem, self.progress, self.size_label = Problem(), Progress(workers), label(muted=True)
        self.workspace, self.equations = Workspace(self._views()), Equations(document)
        self.setCentralWidget(holder(column(self.workspace, self.problem, grow=self.workspace)))
        self.docks = {
            name: self._dock(name, widget)
            for name, widget in (
                ("Parameters", self.parameters),
                ("Inspector", holder(column(self.inspector, self.equations, grow=self.inspector))),
                ("Answer", self.answer),
            )
        }
        self.actions_: dict[str, QAction] = {}
        self.manual: Manual | None = None
        self.menus, self._leaving = Menus(self), False
        self._add_bars()
        self._connect()
        self.setAcceptDrops(True)
        self.resize(QSize(1500, 940).boundedTo(self.screen().availableSize() - QSize(4, 32)))  # less the frame
        self._place_docks()
        if preferences.recall("layout") is not None:
            self.restoreGeometry(preferences.recall("geometry"))
            self.restoreState(preferences.recall("layout"), LAYOUT_VERSION)
        self.set_theme(str(preferences.recall("theme", "system")))
        document.open(project)
        self.canvas.setFocus()

    def _views(self) -> list[View]:
        views = [
            View("map", "Map", self.canvas, [self.canvas.stage], export=self.exchange.export_map),
            View("matrix", "Matrix", self.matrix),
            View("patches", "Patches", self.table),
            View("life-cycle", "Life cycle", self.life_cycle, self.life_cycle.header_tools),
        ]
        plots: list[tuple[str, str, TrajectoryPanel | PhasePanel]] = [
            ("trajectory", "Trajectory", self.trajectory),
            ("phase", "Phase plane", self.phase),
        ]
        views += [View(name, text, plot, plot.header_tools, partial(self._export, plot)) for name, text, plot in plots]
        for question, (name, panel) in zip(QUESTIONS, self.studies.items(), strict=True):
            views.append(View(name, question.value, panel, is_question=True))
        return views

    def _dock(self, name: str, widget: QWidget) -> QDockWidget:
        dock = QDockWidget(name, self)
        dock.setObjectName(name)
        dock.setWidget(widget)
        return dock

    def reset_layout(self) -> None:
        self._place_docks()
        self.workspace.arrange(self._usual_views)

    @property
    def has_life_cycle(self) -> bool:
        return self.document.system.family.has_life_cycle

    @property
    def _usual_views(self) -> Arrangement:
        return WITH_STAGES if self.has_life_cycle else USUAL

    def _place_docks(self) -> None:
        docks = self.docks
        for name, dock in docks.items():
            dock.setFloating(False)
            self.addDockWidget(_Area.RightDockWidgetArea if name == "Answer" else _Area.LeftDockWidgetArea, dock)
            dock.show()
        self.resizeDocks([docks["Inspector"], docks["Answer"]], [298, 272], Qt.Orientation.Horizontal)
        heights = [int(share * self.height()) for share in (0.33, 0.57)]
        self.resizeDocks([docks["Parameters"], docks["Inspector"]], heights, Qt.Orientation.Vertical)

    def _bar(self, name: str) -> QToolBar:
        bar = self.addToolBar(name)
        bar.setObjectName(name)
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return bar

    def _add_bars(self) -> None:
        bar = self._bar("Tools")
        self.model = Choice({name: family.label for name, family in FAMILIES.items()}, self._switch_model)
        self.model.setMinimumWidth(215)
        self.model.setAccessibleName("Model")
        bar.addWidget(label(" Model "))
        bar.addWidget(self.model)
        for name in _TOOLS:
            if name:
                bar.addAction(self.actions_[name])
            else:
                bar.addSeparator()
        self.time_slider = TimeSlider(self.live)
        self.time_slider.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(self.time_slider)
        self.addToolBarBreak()
        bar = self._bar("Layouts and questions")
        bar.addActions([self.actions_[name] for name in _LAYOUT_TOOLS])
        bar.addSeparator()
        bar.addActions([self.actions_[f"view-{name}"] for name in self.studies])
        self.statusBar().addPermanentWidget(self.progress)
        self.statusBar().addPermanentWidget(self.size_label)

    def _connect(self) -> None:
        self.document.changed.connect(self._changed)
        self.document.kept.connect(self._show_title)
        self.document.opened.connect(self._restore_views)
        self.workspace.arranged.connect(self._keep_views)
        self.document.refused.connect(self.complain)
        self.document.selected.connect(self.problem.tell)
        self.document.opened.connect(self.statusBar().clearMessage)
        self.files.saved.connect(self._changed)
        self.files.saved.connect(lambda: self.statusBar().showMessage("Saved.", 3000))
        self._playing: bool | None = None
        self.live.ticked.connect(self._show_playing)
        self.trajectory.strip.limit_wanted.connect(self.open_risk_limit)
        for panel in self.studies.values():
            panel.shaded.connect(self.canvas.shade)

    def _restore_views(self) -> None:
        self.workspace.arrange(from_data(self.document.layout, self.workspace.panes) or self._usual_views)

    def _keep_views(self) -> None:
        self.document.layout = self.workspace.arrangement.as_data()

    def _show_title(self) -> None:
        self.setWindowTitle(f"{self.files.name}[*] – Skerry")
        self.setWindowModified(self.document.modified)

    def _changed(self) -> None:
        project = self.document.project
        self._show_title()
        self.model.value = project.model
        self.size_label.setText(f"{counted(len(project.patches), 'patch')}, {counted(len(project.links), 'link')}")
        self.problem.tell()

    def _switch_model(self) -> None:
        self.editing.switch_model(self.model.value)
        self.model.value = self.document.project.model
        if self.has_life_cycle and "life-cycle" not in self.workspace.visible:
            self.workspace.arrange(WITH_STAGES)

    def import_stage_matrix(self) -> None:
        self.show_view("life-cycle")
        self.life_cycle.grid.choose_file()

    def _show_playing(self) -> None:
        if self._playing != self.live.playing:
            self._playing = self.live.playing
            self.actions_["play"].setIcon(theme.icon("pause" if self._playing else "play"))
            self.actions_["play"].setText("&Pause" if self._playing else "&Play")

    def complain(self, message: str) -> None:
        self.problem.tell(message)

    def inform(self, message: str) -> None:
        self.statusBar().showMessage(message)

    def set_theme(self, name: str) -> None:
        name = name if name in theme.THEMES else "system"
        theme.apply_theme(name)
        preferences.remember("theme", name)
        self.actions_[f"theme-{name}"].setChecked(True)
        for tool in filter(None, _TOOLS + _LAYOUT_TOOLS):
            self.actions_[tool].setIcon(theme.icon(tool))
            self.actions_[tool].setIconVisibleInMenu(False)

    def show_view(self, view: str | QWidget) -> None:
        self.workspace.show_view(view if isinstance(view, str) else self.workspace.name_of(view))

    def panel_of(self, command: str) -> StudyPanel:
        question = STUDIES[command].topic
        assert question is not None
        return self.studies[question.name.lower()]

    def open_study(self, command: str, run: bool = False, **options: object) -> None:
        panel = self.panel_of(command)
        self.show_view(panel)
        panel.open(command, run=run, **options)

    def show_strip(self) -> None:
        self.show_view("trajectory")
        self.trajectory.strip.setFocus()

    def open_risk_limit(self, event: Event | None = None) -> None:
        """Set up the search for how far an event's amount may go: this one's, or the first harvest's or release's."""
        event = event or limited_events(self.document.project)[0]
        self.open_study("threshold", target="risk", level=USUAL_LEVEL, vary=f"timeline/{event.name}/amount")
        self.panel_of("threshold").forms["threshold"].spans[0].high.setFocus()

    def _nearest_views(self) -> list[QWidget]:
        """Those on screen, beginning with the one last worked in."""
        workspace = self.workspace
        return [workspace.current.widget, *(workspace.panes[name].view.widget for name in workspace.visible)]

    def run_study(self) -> None:
        panels = [view for view in self._nearest_views() if isinstance(view, StudyPanel)]
        if panels:
            panels[0].run()
        else:
            self.complain("no study is in view: choose a question in the toolbar")

    def export_view(self) -> None:
        plots = [view for view in self._nearest_views() if isinstance(view, StudyPanel | TrajectoryPanel | PhasePanel)]
        if plots:
            self._export(plots[0])
        elif "map" in self.workspace.visible:
            self.exchange.export_map()
        else:
            self.complain("no plot is in view")

    def _export(self, plot: StudyPanel | TrajectoryPanel | PhasePanel) -> None:
        if plot.view.provisional():
            self.complain(PROVISIONAL)
        else:
            self.exchange.export_view(plot.current_view())

    def rename_selected(self) -> None:
        self.show_view("map")
        self.canvas.rename(self.document.selection.patches[0])

    def find_patch(self) -> None:
        self.show_view("map")
        self.canvas.find_patch()

    def show_help(self, page: str = "") -> None:
        page = page or page_for(QApplication.focusWidget())
        self.manual = self.manual or Manual(self)
        self.manual.turn_to(page)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.take_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def take_files(self, paths: list[Path]) -> None:
        """Open a project, lay a picture under the map, or offer to import anything else."""
        suffix = paths[0].suffix.lower()
        if suffix == ".skerry":
            self.files.open(paths[0])
        elif any(map(is_raster, paths)):  # it may come with its world file
            self.rasters.import_file(next(filter(is_raster, paths)))
        elif suffix in (".png", ".jpg", ".jpeg"):
            self.editing.set_picture(paths[0])
        else:
            self.exchange.open_import(
                tuple(path for path in paths if path.suffix.lower() not in (".dbf", ".shx", ".prj", ".cpg"))
            )

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.files.notice_outside_change()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if focus := QApplication.focusWidget():
            focus.clearFocus()  # commits a value that is still being typed
        if self.document.modified and not self._leaving:
            event.ignore()
            self.files.when_safe(self.leave)
            return
        preferences.remember("geometry", self.saveGeometry())
        preferences.remember("layout", self.saveState(LAYOUT_VERSION))
        self.workers.close()
        self.files.recovery.close()

    def leave(self) -> None:
        """Close without asking."""
        self._leaving = True
        self.close()
