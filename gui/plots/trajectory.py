"""The Trajectory view."""

from dataclasses import replace

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError
from skerry.core.figures.colors import GREY
from skerry.core.figures.figure import Figure, Line
from skerry.core.figures.stages import stages_of
from skerry.core.figures.trajectory import trajectory_figure
from skerry.core.project.project import Project
from skerry.gui.live import Live, Options
from skerry.gui.plots.view import FigureView
from skerry.gui.timeline.strip import Strip
from skerry.gui.widgets import Problem, button, check, column, label, sentence, set_tip
from skerry.gui.workspace.flow import flow


class TrajectoryPanel(QWidget):
    help_page = "window.md#trajectory"

    def __init__(self, live: Live) -> None:
        super().__init__()
        self.live, self.view = live, FigureView(provisional=lambda: live.provisional)
        self.problem, self.notes = Problem(), label(wrap=True, muted=True)
        self.until = QLineEdit()
        self.until.setFixedWidth(64)
        self.until.setAccessibleName("Until")
        set_tip(self.until, "How long to run. Empty: a span that suits the model.")
        self.until.editingFinished.connect(self._choose)
        self.patches = check("Patches", self._patches_clicked, "Draw each patch.", on=True)
        self.stages = check(
            "Stages", self._stages_clicked, "Draw each stage, summed over the selected patches or over all."
        )
        self._has_stages = False
        self.total = check("Total", self._draw, "Draw the sum over patches.", on=True)
        self.log = check("Log axis", self._draw)
        self.random = check(
            "Random runs", self._choose, "Overlay runs of the random model, here, in the phase plane and on the map."
        )
        self.spread = check(
            "Spread", self._choose, "Two standard deviations either side, from the diffusion approximation."
        )
        self.again = button(
            "",
            lambda: live.set_options(replace(live.options, seed=live.options.seed + 1)),
            "Draw again with the next seed.",
        )
        self.header_tools = (label("Until"), self.until)
        tools = flow(self.stages, self.patches, self.total, self.log, self.random, self.spread, self.again)
        self.strip = Strip(live, self.view)
        plot = column(self.view, self.strip, grow=self.view)
        plot.setSpacing(0)
        self.setLayout(column(tools, self.problem, plot, self.notes, margin=4, grow=plot))
        live.moved.connect(self._draw)
        live.ticked.connect(self._mark_time)
        live.document.selected.connect(self._draw)
        live.document.opened.connect(self._reset)
        self.view.clicked.connect(self._seek)

    def current_view(self) -> Figure | None:
        return self.view.as_seen()

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()
        self._mark_time()

    def _reset(self) -> None:
        self.until.clear()
        self.random.setChecked(False)
        self.spread.setChecked(False)
        self.view.reset()

    def _patches_clicked(self) -> None:
        self.stages.setChecked(False)
        self._draw()

    def _stages_clicked(self) -> None:
        self.patches.setChecked(not self.stages.isChecked())
        self._draw()

    def _offer_stages(self) -> None:
        """Stages and patches share their colours, so only one of the two is drawn."""
        has_stages = bool(stages_of(self.live.document.system))
        self.stages.setVisible(has_stages)
        if has_stages != self._has_stages:
            self._has_stages = has_stages
            self.stages.setChecked(has_stages)
            self.patches.setChecked(not has_stages)

    def _choose(self) -> None:
        try:
            until = typed_number(self.until.text()) if self.until.text().strip() else None
        except InputError as error:
            self.problem.tell(f"until: {error}")
            return
        options = Options(until, self.random.isChecked(), self.spread.isChecked(), self.live.options.seed)
        if options != self.live.options or self.live.motion is None:
            self.live.set_options(options)

    def _draw(self) -> None:
        if not self.isVisible():
            return
        self._offer_stages()
        motion = self.live.motion
        self.problem.tell(
            f"the run stops: {motion.orbit.failure}" if motion and motion.orbit.failure else self.live.motion_error
        )
        self.again.setVisible(
            bool(motion and (motion.runs or motion.orbit.spells or motion.system.project.catastrophes))
        )
        self.again.setText(f"Seed {self.live.options.seed}: next")
        notes = [sentence(note) for note in motion.notes] if motion else []
        if motion and not motion.system.project.patches:
            motion, notes = None, ["Add a patch to see how its population changes."]
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        if motion is None:
            self.view.show_figure(None)
            return
        self.until.setPlaceholderText(f"{motion.span:g}")
        shown = {"log": self.log.isChecked(), "patches": self.patches.isChecked(), "total": self.total.isChecked()}
        shown["stages"] = self.stages.isChecked()
        selected = self._selected_in(motion.system.project)
        self.view.show_figure(
            trajectory_figure(
                motion.system, motion.orbit, **shown, selected=selected, runs=motion.runs, spread=motion.spread
            )
        )

    def _selected_in(self, drawn: Project) -> list[int]:
        """The last trajectory stays up through an edit, and its patches may not be those of the project."""
        document, index = self.live.document, drawn.patches.index
        names = (document.project.patches.ids[row] for row in document.selection.patches)
        return [index[name] for name in names if name in index]

    def _mark_time(self) -> None:
        motion, figure = self.live.motion, self.view.figure
        if self.isVisible() and motion and figure and self.live.frame < len(motion.played.times) - 1:
            self.view.mark([Line([motion.played.times[self.live.frame]] * 2, figure.limits()[1], color=GREY, width=1)])
        elif self.view.marks:
            self.view.mark([])

    def _seek(self, time: float, _: float) -> None:
        if self.live.motion:
            self.live.seek(int(abs(self.live.motion.played.times - time).argmin()))
