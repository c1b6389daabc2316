"""The main window: it places the panels and ties them to the document."""

from itertools import groupby
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QSizePolicy, QTabWidget, QWidget

from skerry.core.errors import counted
from skerry.core.families import FAMILIES
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.studies import STUDIES
from skerry.core.studies.risk_limit import USUAL_LEVEL
from skerry.gui import preferences, theme
from skerry.gui.canvas.view import Canvas
from skerry.gui.commands import Editing, Exchange
from skerry.gui.dialogs.manual import Manual, page_for
from skerry.gui.document import Document
from skerry.gui.editors.inspector import Inspector
from skerry.gui.editors.matrix import MatrixEditor
from skerry.gui.editors.parameters import Parameters
from skerry.gui.editors.patch_table import PatchTable
from skerry.gui.files import Files
from skerry.gui.jobs import Workers
from skerry.gui.live import Live
from skerry.gui.menus import Menus
from skerry.gui.panels.answer import AnswerPanel
from skerry.gui.panels.bars import Progress, TimeSlider
from skerry.gui.panels.equations import Equations
from skerry.gui.panels.study import StudyPanel
from skerry.gui.plots.phase import PhasePanel
from skerry.gui.plots.trajectory import TrajectoryPanel
from skerry.gui.timeline.commands import limited_events
from skerry.gui.widgets import Choice, Problem, column, holder, label

LAYOUT_VERSION = 2  # a layout saved with other panels is not restored
_Area = Qt.DockWidgetArea
_TOOLS = ("gallery", "import", None, "undo", "redo", None, "select", "draw", "link", "both", "fit", None, "play")


class Window(QMainWindow):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self.workers, self.document = Workers(self), Document(project, self)
        document, workers = self.document, self.workers
        self.live, self.files = Live(document, workers), Files(self, document, workers)
        self.canvas, self.matrix, self.table = Canvas(document, self.live), MatrixEditor(document), PatchTable(document)
        self.editing, self.exchange = Editing(self), Exchange(self)
        self.parameters, self.inspector, self.answer = (
            Parameters(document),
            Inspector(document),
            AnswerPanel(self.live, self.open_fit),
        )
        self.trajectory = TrajectoryPanel(self.live, self.exchange.export_view)
        self.phase = PhasePanel(self.live, workers, self.exchange.export_view)
        self.studies = {
            topic: StudyPanel(list(studies), document, workers, self.exchange.export_view)
            for topic, studies in groupby(STUDIES.values(), lambda study: study.topic)
            if topic
        }
        self.problem, self.progress, self.size_label = Problem(), Progress(workers), label(muted=True)
        self.middle = _tabs({"Landscape": self.canvas, "Matrix": self.matrix, "Patches": self.table})
        self.results = _tabs({"Trajectory": self.trajectory, "Phase plane": self.phase, **self.studies})
        self.setCentralWidget(holder(column(self.middle, self.problem, grow=self.middle)))
        self.docks = {
            name: self._dock(name, widget)
            for name, widget in (
                ("Parameters", self.parameters),
                ("Inspector", self.inspector),
                ("Equations", Equations(document)),
                ("Answer", self.answer),
                ("Results", self.results),
            )
        }
        self.actions_: dict[str, QAction] = {}
        self.manual: Manual | None = None
        self.menus, self._leaving = Menus(self), False
        self._add_bars()
        self._connect()
        self.setAcceptDrops(True)
        self.resize(QSize(1500, 940).boundedTo(self.screen().availableSize() - QSize(4, 32)))  # less the frame
        self.reset_layout()
        if preferences.recall("layout") is not None:
            self.restoreGeometry(preferences.recall("geometry"))
            self.restoreState(preferences.recall("layout"), LAYOUT_VERSION)
        self.set_theme(str(preferences.recall("theme", "system")))
        document.open(project)
        self.canvas.setFocus()

    def _dock(self, name: str, widget: QWidget) -> QDockWidget:
        dock = QDockWidget(name, self)
        dock.setObjectName(name)
        dock.setWidget(widget)
        return dock

    def reset_layout(self) -> None:
        docks = self.docks
        self.setCorner(Qt.Corner.BottomLeftCorner, _Area.LeftDockWidgetArea)
        self.setCorner(Qt.Corner.BottomRightCorner, _Area.RightDockWidgetArea)
        for name, dock in docks.items():
            dock.setFloating(False)
            self.addDockWidget(
                {"Answer": _Area.RightDockWidgetArea, "Results": _Area.BottomDockWidgetArea}.get(
                    name, _Area.LeftDockWidgetArea
                ),
                dock,
            )
            dock.show()
        height = self.height()
        self.resizeDocks([docks["Inspector"], docks["Answer"]], [290, 320], Qt.Orientation.Horizontal)
        stacked = [docks[name] for name in ("Parameters", "Inspector", "Equations", "Results")]
        self.resizeDocks(stacked, [int(share * height) for share in (0.3, 0.42, 0.17, 0.45)], Qt.Orientation.Vertical)

    def _add_bars(self) -> None:
        bar = self.addToolBar("Tools")
        bar.setObjectName("Tools")
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.model = Choice({name: family.label for name, family in FAMILIES.items()}, self._switch_model)
        self.model.setMinimumWidth(215)
        self.model.setAccessibleName("Model")
        bar.addWidget(label(" Model "))
        bar.addWidget(self.model)
        for name in _TOOLS:
            bar.addAction(self.actions_[name]) if name else bar.addSeparator()
        self.time_slider = TimeSlider(self.live)
        self.time_slider.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(self.time_slider)
        self.statusBar().addPermanentWidget(self.progress)
        self.statusBar().addPermanentWidget(self.size_label)

    def _connect(self) -> None:
        self.document.changed.connect(self._changed)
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

    def _changed(self) -> None:
        project = self.document.project
        self.setWindowTitle(f"{self.files.name}[*] – Skerry")
        self.setWindowModified(self.document.modified)
        self.model.value = project.model
        self.size_label.setText(f"{counted(len(project.patches), 'patch')}, {counted(len(project.links), 'link')}")
        self.problem.tell()

    def _switch_model(self) -> None:
        self.editing.switch_model(self.model.value)
        self.model.value = self.document.project.model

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
        for tool in filter(None, _TOOLS):
            self.actions_[tool].setIcon(theme.icon(tool))
            self.actions_[tool].setIconVisibleInMenu(False)

    def show_results(self, index: int) -> None:
        self.docks["Results"].show()
        self.results.setCurrentIndex(index)
        self.results.setFocus()

    def open_fit(self) -> None:
        panel = self.studies["Fit"]
        self.show_results(self.results.indexOf(panel))
        panel.forms["fit"].tick("choose")  # which also estimates the dispersal distance
        panel.run()

    def show_strip(self) -> None:
        self.show_results(self.results.indexOf(self.trajectory))
        self.trajectory.strip.setFocus()

    def open_risk_limit(self, event: Event | None = None) -> None:
        """Set up the search for how far an event's amount may go: this one's, or the first harvest's or release's."""
        event = event or limited_events(self.document.project)[0]
        panel = self.studies["Thresholds"]
        self.show_results(self.results.indexOf(panel))
        panel.choose("threshold")
        form = panel.forms["threshold"]
        form.fill("target", "risk")
        form.fill("level", f"{USUAL_LEVEL:g}")
        form.spans[0].choose(f"timeline/{event.name}/amount")
        form.spans[0].high.setFocus()

    def run_study(self) -> None:
        if isinstance(panel := self.results.currentWidget(), StudyPanel):
            panel.run()

    def export_view(self) -> None:
        panel = self.results.currentWidget()
        assert isinstance(panel, StudyPanel | TrajectoryPanel | PhasePanel)
        self.exchange.export_view(panel.current_view() if isinstance(panel, StudyPanel) else panel.view.as_seen())

    def rename_selected(self) -> None:
        self.middle.setCurrentWidget(self.canvas)
        self.canvas.rename(self.document.selection.patches[0])

    def show_help(self, page: str = "") -> None:
        focus = QApplication.focusWidget()
        tabs = next((each for each in (self.middle, self.results) if focus in (each, each.tabBar())), None)
        self.manual = self.manual or Manual(self)
        self.manual.turn_to(page or page_for(tabs.currentWidget() if tabs else focus))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.take_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def take_files(self, paths: list[Path]) -> None:
        """Open a project, lay a picture under the map, or offer to import anything else."""
        if (suffix := paths[0].suffix.lower()) == ".skerry":
            self.files.open(paths[0])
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


def _tabs(pages: dict[str, QWidget]) -> QTabWidget:
    tabs = QTabWidget(documentMode=True)
    for title, page in pages.items():
        tabs.addTab(page, title)
    return tabs
