"""The Trajectory view."""

from dataclasses import replace

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from skerry.core.analysis.forecast import rates_are_known
from skerry.core.editing.forecast import with_horizon
from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError
from skerry.core.figures.colors import GREY
from skerry.core.figures.figure import Figure, Line
from skerry.core.figures.forecast import forecast_figure
from skerry.core.figures.pictures import PICTURES, Picture, chosen_picture
from skerry.core.figures.stages import stages_of
from skerry.core.figures.trajectory import MOST_NAMED, trajectory_figure
from skerry.core.project.project import Project
from skerry.gui.live import Live
from skerry.gui.live_work import Motion, Options
from skerry.gui.plots.view import FigureView
from skerry.gui.timeline.strip import Strip
from skerry.gui.widgets import Choice, Problem, button, check, column, label, sentence, set_tip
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
        set_tip(
            self.until, "How long to run. For the forecast this is the horizon. Empty: a span that suits the model."
        )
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
        self.picture = Choice(dict(PICTURES.items()), self._picture_chosen)
        self.picture.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.picture.setAccessibleName("Picture")
        set_tip(
            self.picture, "What this plot and the map show: the runs that give the risk, or the model without chance."
        )
        self.header_tools = (label("Until"), self.until)
        tools = flow(
            self.picture, self.stages, self.patches, self.total, self.log, self.random, self.spread, self.again
        )
        self.strip = Strip(live, self.view)
        plot = column(self.view, self.strip, grow=self.view)
        plot.setSpacing(0)
        self.setLayout(column(tools, self.problem, plot, self.notes, margin=4, grow=plot))
        live.pictured.connect(self._draw)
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
        if has_stages != self._has_stages:
            self._has_stages = has_stages
            self.stages.setChecked(has_stages)
            self.patches.setChecked(not has_stages)

    def _picture_chosen(self) -> None:
        self.view.by_hand = False
        self.live.choose_picture(next(picture for picture in PICTURES if picture == self.picture.value))

    def _choose(self) -> None:
        live = self.live
        try:
            until = typed_number(self.until.text()) if self.until.text().strip() else None
            if until is not None and live.picture == "forecast" and self.until.isModified():
                self.until.clear()
                live.document.edit("Set horizon", with_horizon(live.document.project, until))
                return
        except InputError as error:
            self.problem.tell(f"until: {error}")
            return
        options = Options(until, self.random.isChecked(), self.spread.isChecked(), live.options.seed)
        if options != live.options or live.motion is None:
            live.set_options(options)
            if chosen_picture(live.document.workspace) is None and live.picture == "without-chance":
                live.choose_picture("without-chance")  # it stood in for the forecast, which ignores these options

    def _draw(self) -> None:
        if not self.isVisible():
            return
        live, motion, picture = self.live, self.live.motion, self.live.picture
        self._offer_stages()
        self._offer_tools(picture)
        failure = f"the run stops: {motion.orbit.failure}" if motion and motion.orbit.failure else live.motion_error
        self.problem.tell("" if picture == "data" else failure)
        notes = [sentence(note) for note in motion.notes] if motion and picture == "without-chance" else []
        if not live.document.project.patches:
            figure, notes = None, ["Add a patch to see how its population changes."]
        elif picture == "data":
            figure, notes = self._data_figure(), [self._data_note()]
        elif picture == "forecast":
            figure = self._forecast_figure()
        else:
            figure = self._path_figure(motion) if motion and motion.system.project.patches else None
        self.notes.setText(" ".join(notes))
        self.notes.setVisible(bool(notes))
        self.view.show_figure(figure)

    def _offer_tools(self, picture: Picture) -> None:
        live, motion, is_path = self.live, self.live.motion, picture == "without-chance"
        self.picture.value = picture
        for box in (self.total, self.random, self.spread):
            box.setVisible(is_path)
        few = len(live.document.project.patches) <= MOST_NAMED
        self.patches.setVisible(is_path or (picture == "forecast" and few))
        self.stages.setVisible(self._has_stages and picture != "data")
        self.until.setEnabled(picture != "data")
        if not is_path and not self.until.hasFocus():
            self.until.clear()
        self.until.setPlaceholderText(f"{motion.span:g}" if motion and picture != "data" else "")
        has_history = motion and (motion.runs or motion.orbit.spells or motion.system.project.catastrophes)
        self.again.setVisible(is_path and bool(has_history))
        self.again.setText(f"Seed {live.options.seed}: next")

    def _data_figure(self) -> Figure | None:
        figure = forecast_figure(self.live.document.system, None, None, log=self.log.isChecked())
        return figure if figure.layers else None

    def _data_note(self) -> str:
        project = self.live.document.project
        shown = "These are your surveys." if project.surveys else "The map shows your patches. There are no surveys."
        return (
            shown if rates_are_known(project) else f"{shown} The forecast follows once the placeholders are replaced."
        )

    def _forecast_figure(self) -> Figure | None:
        live, system = self.live, self.live.document.system
        motion = live.motion if live.motion and live.motion.system.names == system.names else None
        figure = forecast_figure(
            system,
            live.forecast,
            motion.orbit if motion else None,
            outdated=live.outlook is None,
            log=self.log.isChecked(),
            patches=self.patches.isChecked(),
            stages=self.stages.isChecked(),
            selected=live.document.selection.patches,
        )
        if figure.layers:
            return figure
        return self.view.figure if live.motion else None  # the last stays up while a new patch awaits its path

    def _path_figure(self, motion: Motion) -> Figure:
        return trajectory_figure(
            motion.system,
            motion.orbit,
            log=self.log.isChecked(),
            patches=self.patches.isChecked(),
            total=self.total.isChecked(),
            stages=self.stages.isChecked(),
            selected=self._selected_in(motion.system.project),
            runs=motion.runs,
            spread=motion.spread,
        )

    def _selected_in(self, drawn: Project) -> list[int]:
        """The last trajectory stays up through an edit, and its patches may not be those of the project."""
        document, index = self.live.document, drawn.patches.index
        names = (document.project.patches.ids[row] for row in document.selection.patches)
        return [index[name] for name in names if name in index]

    def _mark_time(self) -> None:
        live, figure = self.live, self.view.figure
        if self.isVisible() and figure and not live.at_end:
            self.view.mark([Line([live.frames.year_zero + live.time] * 2, figure.limits()[1], color=GREY, width=1)])
        elif self.view.marks:
            self.view.mark([])

    def _seek(self, place: float, _: float) -> None:
        frames = self.live.frames
        self.live.seek(frames.nearest(place - frames.year_zero))
