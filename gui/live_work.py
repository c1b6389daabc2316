"""What the workers compute after every edit: the trajectory, the verdict and the forecast."""

from dataclasses import dataclass, field
from typing import NamedTuple

from skerry.core import jobs
from skerry.core.analysis import simulate
from skerry.core.analysis.forecast import TOO_MANY_FOR_LUCK, Forecast, chance_matters, forecast_of, run_setup
from skerry.core.analysis.risk import horizon_of
from skerry.core.errors import InputError, NumericalError
from skerry.core.figures.frames import Frames
from skerry.core.numerics.integrate import FOR_THE_EYE, SKETCH
from skerry.core.numerics.kernels import SINGLE_FROM
from skerry.core.solving.answers import Trajectory
from skerry.core.studies.answer import Outlook, outlook_of
from skerry.core.studies.forecast import forecast_frames
from skerry.core.studies.provisional import provisional_answers
from skerry.core.studies.verdict import Assessment, assess
from skerry.core.system.capabilities import Varying
from skerry.core.system.system import System

RANDOM_RUNS = 6


@dataclass(frozen=True)
class Options:
    until: float | None = None
    random: bool = False
    spread: bool = False
    seed: int = 1


@dataclass(frozen=True)
class Motion:
    system: System
    orbit: Trajectory
    played: Trajectory
    """The first random run if there is one, and otherwise the orbit."""
    frames: Frames
    """Of `played`."""
    span: float
    """How long the plot is unless the user says."""
    runs: list[Trajectory] = field(default_factory=list)
    spread: simulate.Spread | None = None
    notes: list[str] = field(default_factory=list)
    rough: bool = False
    """A large model's first trajectory after an edit is good enough for the eye only."""
    chance_matters: bool = True


def _tolerance(system: System, rough: bool) -> float:
    if rough:
        return SKETCH
    # Seasons keep the solver's steps short to the end, and a crowded kernel is far quicker in single precision.
    return SINGLE_FROM if system.accuracy and not system.autonomous else FOR_THE_EYE


def motion_of(system: System, options: Options, span: float | None, rough: bool, beside_forecast: bool) -> Motion:
    """`beside_forecast` takes the orbit to the forecast's horizon, whatever the options say."""
    if beside_forecast:
        span, options = horizon_of(system), Options(seed=options.seed)
    span = system.horizon if span is None else span
    until = span
    if options.until is not None:
        until = round(options.until) if system.discrete else options.until
    orbit = simulate.trajectory(system, until, seed=options.seed, tolerance=_tolerance(system, rough))
    runs, spread, notes = list[Trajectory](), None, list[str]()
    try:
        if options.random and system.size:
            runs, notes = simulate.random_runs(system, until, RANDOM_RUNS if system.size <= 200 else 1, options.seed)
            if runs[0].spells or system.project.catastrophes:  # runs with other histories would not match the marks
                runs, orbit = runs[:1], Varying.required(system).beside(runs[0])
        if options.spread and system.size:
            spread = simulate.spread(system, until)
            notes = [*notes, spread.warning]
    except (InputError, NumericalError) as error:
        notes = [*notes, str(error)]
    played = runs[0] if runs else orbit
    frames, notes = Frames(system, future=played).prepared(), list(filter(None, notes))
    few = system.total(system.initial) < TOO_MANY_FOR_LUCK  # spares a slider the building of a sampler
    by_chance = not beside_forecast or few or chance_matters(system, orbit)
    return Motion(system, orbit, played, frames, span, runs, spread, notes, rough, bool(by_chance))


def assessment_of(system: System) -> tuple[Assessment | None, str]:
    """As much as could be found, and why the rest could not."""
    found, job = None, jobs.current()
    try:
        for answer in provisional_answers(system):
            if job.on_partial:
                job.on_partial(answer)
        for found in assess(system):
            jobs.check()
            if job.on_partial:
                job.on_partial(found)
    except (InputError, NumericalError) as error:
        return found, str(error)
    return found, ""


class Foreseen(NamedTuple):
    """What the project's own runs say so far."""

    outlook: Outlook
    forecast: Forecast
    frames: Frames


def foresee(system: System) -> Foreseen:
    setup = run_setup(system)
    risk = setup.runs(system, by_patch=True)

    def so_far() -> Foreseen:
        forecast = forecast_of(risk)
        return Foreseen(outlook_of(risk), forecast, forecast_frames(forecast))

    for share in risk.fill():
        jobs.progress(share, so_far if share < 1 else None)
    setup.keep(risk)
    return so_far()
