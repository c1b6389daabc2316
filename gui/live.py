"""The results that follow every edit: first the trajectory, then the verdict and its details, the risk, a proof."""

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from skerry.core.analysis.forecast import Forecast
from skerry.core.analysis.risk import horizon_of
from skerry.core.analysis.verdict import judge
from skerry.core.figures.frames import Frames
from skerry.core.figures.pictures import Picture, chosen_picture, usual_picture
from skerry.core.project.project import Project
from skerry.core.project.surveys import survey_history
from skerry.core.solving.answers import Trajectory
from skerry.core.studies.answer import Outlook
from skerry.core.studies.provisional import Provisional
from skerry.core.studies.staleness import FOR_SOME_STUDIES, NO_PART_OF_ANY_RESULT, alike
from skerry.core.studies.verdict import Assessment, with_proof
from skerry.gui.document import Document
from skerry.gui.jobs import Workers
from skerry.gui.live_work import Foreseen, Motion, Options, assessment_of, foresee, motion_of

PAUSE = 40  # milliseconds without a new edit before the verdict is computed
LARGE, PAINT_FIRST = 500, 20  # variables from which a worker's hold on the GIL would slow the repaint; milliseconds
RISK_FIRST = 3000  # the longest that a rough trajectory waits for the first risk, which matters more
RISK_PAUSE = 200  # and before the risk is, so that it never competes with a slider
PROOF_PATIENCE = 10.0  # seconds
PLAY_TIME = 8.0  # seconds
PROVISIONAL = "the picture is still being worked out: try again in a moment"


class Live(QObject):
    moved = Signal()
    judged = Signal()
    risked = Signal()
    ticked = Signal()
    """The frame or the playing changed."""
    pictured = Signal()
    """The forecast changed, or the choice of picture did."""

    def __init__(self, document: Document, workers: Workers) -> None:
        super().__init__(document)
        self.document, self.options = document, Options()
        self.motion: Motion | None = None
        self.assessment: Assessment | None = None
        """Always of the present project: None while that is being worked out."""
        self.first_answer: Provisional | None = None
        """What stands in for the assessment until that comes."""
        self.outlook: Outlook | None = None
        """Of the present project too."""
        self.forecast: Forecast | None = None
        """The last one stays through an edit until the next comes, as long as the patches are the same."""
        self.frames = Frames(document.system)
        """What the map shows as the time slider moves."""
        self._forecast_frames: Frames | None = None
        self._runs_about: Project | None = None
        self._wanted: Picture = "forecast"
        """The picture that the user chose, or that suits the project. See `picture`."""
        self.motion_error = self.verdict_error = self.risk_error = ""
        self.frame = 0
        self._moving, self._judging = workers.lane("Trajectory"), workers.lane("Verdict")
        self._pause, self._clock = QTimer(self, singleShot=True), QTimer(self)
        self._pause.timeout.connect(self._paused)
        self._clock.timeout.connect(self._advance)
        self._risking, self._risk_pause = workers.lane(), QTimer(self, singleShot=True, interval=RISK_PAUSE)
        self._risk_pause.timeout.connect(self._risk)
        self._after_paint = QTimer(self, singleShot=True, interval=PAINT_FIRST)
        self._after_paint.timeout.connect(self._sketch)
        self._risk_first = QTimer(self, singleShot=True, interval=RISK_FIRST)
        self._risk_first.timeout.connect(self._paused)
        self._spanning = workers.lane()
        self._span: float | None = None
        """Kept through edits and renewed at a pause, so that a slider neither waits for it nor shakes the axis."""
        self._proving = workers.lane("Proof")
        self._unproved: Assessment | None = None
        """Waits for the risk, which matters more."""
        self._unjudged = self._unspanned = False
        document.opened.connect(self._reset)
        document.changed.connect(self.refresh)

    @property
    def settled(self) -> bool:
        lanes = self._moving, self._judging, self._spanning, self._proving
        waiting = self._unjudged or self._unspanned or self._after_paint.isActive()
        return not (waiting or self.refining or any(lane.busy for lane in lanes))

    @property
    def refining(self) -> bool:
        return self._risking.busy or self._risk_pause.isActive()

    @property
    def current_motion(self) -> Motion | None:
        return self.motion if self.motion and self.motion.system is self.document.system else None

    @property
    def picture(self) -> Picture:
        """The one on screen. The path stands in for a forecast that has failed, or that could not differ from it."""
        if self._wanted != "forecast":
            return self._wanted
        no_different = self.motion is not None and not self.motion.chance_matters
        unwanted = no_different and chosen_picture(self.document.workspace) is None
        return "without-chance" if self.risk_error or unwanted else "forecast"

    @property
    def time(self) -> float:
        """That of the frame on the map."""
        return float(self.frames.times[self.frame])

    @property
    def at_end(self) -> bool:
        return self.frame >= len(self.frames) - 1

    @property
    def path_is_provisional(self) -> bool:
        """Whether the trajectory is rough, or from before the last edit."""
        return self.motion is not None and (self.motion.rough or self.current_motion is None)

    @property
    def provisional(self) -> bool:
        """Whether the picture on screen is not yet the final one, and so must not be exported."""
        if self.picture == "data":
            return False
        return self.path_is_provisional or (self.picture == "forecast" and self.refining)

    def _reset(self) -> None:
        self.options, self.motion, self._span = Options(), None, None
        self.forecast = self._forecast_frames = self._runs_about = None
        self.frames, self.frame = Frames(self.document.system), 0
        self.play(False)
        self.moved.emit()

    def choose_picture(self, picture: Picture) -> None:
        self.document.keep("showing", "picture", picture)
        self._want_picture()
        self._move()
        self._find_span()
        self._show_frames()

    def _want_picture(self) -> None:
        wanted = chosen_picture(self.document.workspace) or usual_picture(self.document.project)
        if wanted != self._wanted:
            self._wanted, self._span = wanted, None

    def _show_frames(self) -> None:
        """The time stays where it is, or at the end if it was there."""
        system, frames = self.document.system, self._forecast_frames
        if self.picture == "without-chance":
            frames = self.motion.frames if self.motion else None
        if self.picture == "data":
            frames = Frames(system, survey_history(system.project))
        elif frames is None or frames.system.names != system.names:
            surveys = survey_history(system.project) if self.picture == "forecast" else None
            frames = Frames(system, surveys, Trajectory(np.zeros(1), system.initial[None]))
        frame = len(frames) - 1 if self.at_end else frames.nearest(self.time)
        self.frames, self.frame = frames, frame
        self.pictured.emit()
        self.ticked.emit()

    def set_options(self, options: Options) -> None:
        self.options = options
        self._move()

    def refresh(self) -> None:
        self._judging.drop()
        self._proving.drop()
        self._unproved = None
        self._spanning.drop()
        self._risk_first.stop()
        self.assessment, self.first_answer, self.verdict_error = None, None, ""
        self._unjudged = self._unspanned = True
        before = self.picture
        self._want_picture()
        if not self._runs_still_hold():
            self._forget_risk()
        if self.picture != "without-chance" or self.picture != before:
            self._show_frames()
        if self.document.system.size <= LARGE:
            self._after_paint.stop()
            self._move()
        else:
            self._moving.drop()
            if not self._after_paint.isActive():
                self._after_paint.start()
        self._pause.start(500)  # a slow trajectory must not hold the verdict back for long
        self.judged.emit()

    def _sketch(self) -> None:
        """A large model's trajectory takes a while, so it is rough at first, and the verdict does not wait for it."""
        system = self.document.system
        self._move(rough=system.autonomous)
        if system.autonomous:
            self._judging.submit(lambda: Assessment(judge(system)), self._judged, lambda error: None)
        else:  # its verdict may take long, and then needs a provisional answer
            self._judge()
        self._risk_first.start()

    def _move(self, *, rough: bool = False) -> None:
        system, last = self.document.system, self.motion.system if self.motion else None
        same_kind = last is not None and (last.family, last.discrete) == (system.family, system.discrete)
        work = partial(
            motion_of, system, self.options, self._span if same_kind else None, rough, self._wanted == "forecast"
        )
        self._moving.submit(work, self._moved, self._not_moved)

    def _find_span(self) -> None:
        system = self.document.system
        self._unspanned = False
        if self._wanted == "forecast":
            self._spanned(horizon_of(system))
        else:
            self._spanning.submit(lambda: system.horizon, self._spanned, lambda error: self._spanned(self._span))

    def _spanned(self, span: float | None) -> None:
        if span != self._span or self.path_is_provisional:
            self._span = span
            self._move()

    def _moved(self, motion: Motion | None, error: str = "") -> None:
        self._span = motion.span if motion else None
        self.motion, self.motion_error = motion, error
        self.moved.emit()
        self._show_frames()
        if self._unjudged or self._unspanned:
            self._pause.start(PAUSE)

    def _not_moved(self, error: str) -> None:
        self._moved(None, error)

    def _paused(self) -> None:
        if self._unspanned and not (self._moving.busy or self._risk_first.isActive()):
            self._find_span()
        if self._unjudged:
            self._judge()

    def _judge(self) -> None:
        self._unjudged = False
        self._judging.submit(
            partial(assessment_of, self.document.system),
            lambda outcome: self._judged(*outcome),
            lambda error: self._judged(self.assessment, error),
            self._partly_judged,
        )

    def _partly_judged(self, found: Assessment | Provisional) -> None:
        if isinstance(found, Assessment):
            self._judged(found)
        else:
            self.first_answer = found
            self.judged.emit()

    def _judged(self, assessment: Assessment | None, error: str = "") -> None:
        self.assessment, self.verdict_error = assessment, error
        self._unproved = None if error or self._judging.busy else assessment
        self._prove()
        self.judged.emit()

    def _prove(self) -> None:
        if self._unproved and self._unproved.equilibria and not self.refining:
            work = partial(with_proof, self.document.system, self._unproved, PROOF_PATIENCE)
            self._unproved = None
            self._proving.submit(work, self._proved, lambda error: self._proved(self.assessment, error))

    def _proved(self, assessment: Assessment | None, error: str = "") -> None:
        self.assessment, self.verdict_error = assessment, error
        self.judged.emit()

    def _runs_still_hold(self) -> bool:
        """They do after an edit of a title, a scenario or the like, unless they had failed."""
        about, unused = self._runs_about, NO_PART_OF_ANY_RESULT | FOR_SOME_STUDIES
        return about is not None and not self.risk_error and alike(about, self.document.project, but_for=unused)

    def _forget_risk(self) -> None:
        self._runs_about = self.document.project
        self._risking.drop()
        self.outlook, self.risk_error = None, ""
        if self.forecast and self.forecast.system.names != self.document.system.names:
            self.forecast = self._forecast_frames = None
        self._risk_pause.start()
        self.risked.emit()

    def _risk(self) -> None:
        """It waits for the trajectory, but not for one that takes long, as with seasons on a crowded landscape."""
        has_just_begun = self._after_paint.isActive() or self._risk_first.isActive()
        is_slow = self.document.system.size > LARGE and not has_just_begun
        if (self._moving.busy and not is_slow) or self._unjudged:
            self._risk_pause.start()
        elif self.document.project.patches:
            work = partial(foresee, self.document.system)
            self._risking.submit(work, self._risked, partial(self._risked, None), self._risked)

    def _risked(self, found: Foreseen | None, error: str = "") -> None:
        self.outlook, self.forecast, self._forecast_frames = found or (None, None, None)
        self.risk_error = error
        self._show_frames()
        self._risk_first.stop()
        self._paused()
        self._prove()
        self.risked.emit()

    @property
    def playing(self) -> bool:
        return self._clock.isActive()

    def play(self, on: bool) -> None:
        self._clock.stop()
        if on and len(self.frames) > 1:
            self.frame = 0 if self.at_end else self.frame
            self._clock.start(int(np.clip(1000 * PLAY_TIME / len(self.frames), 33, 300)))
        self.ticked.emit()

    def seek(self, frame: int) -> None:
        self.frame = int(np.clip(frame, 0, len(self.frames) - 1))
        self.ticked.emit()

    def _advance(self) -> None:
        self.seek(self.frame + max(1, round(len(self.frames) * 0.033 / PLAY_TIME)))
        if self.at_end:
            self.play(False)
