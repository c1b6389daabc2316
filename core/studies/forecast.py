"""The forecast as figures, for `plot` and for reports."""

from skerry.core.analysis.forecast import Forecast, forecast_of, run_setup
from skerry.core.analysis.risk import Risk
from skerry.core.analysis.simulate import trajectory
from skerry.core.errors import NumericalError
from skerry.core.figures.figure import Figure
from skerry.core.figures.forecast import forecast_figure
from skerry.core.figures.frames import Frames
from skerry.core.figures.landscape import PatchValues, map_figure
from skerry.core.numerics.integrate import FOR_THE_EYE
from skerry.core.project.surveys import survey_history
from skerry.core.studies.answer import headline, outlook_of, precision
from skerry.core.studies.study import REPLICATES, SEED, UNCERTAIN, UNTIL, Option, Result, Study, streamed
from skerry.core.system.system import System


def forecast_frames(forecast: Forecast) -> Frames:
    system = forecast.system
    return Frames(system, survey_history(system.project), forecast.typical, is_forecast=True).prepared()


def map_at_horizon(forecast: Forecast) -> Figure:
    frames, system = forecast_frames(forecast), forecast.system
    last, state = len(frames) - 1, forecast.typical.states[-1]
    shading = PatchValues(
        f"{frames.quantity}, {frames.date(last)}", system.layout.per_patch(state), system.family.occupancy
    )
    return map_figure(system, shading, state, float(frames.times[last]))


def forecast_result(risk: Risk, *, log: bool = False) -> Result:
    """Of runs that follow each patch."""
    system, forecast, outlook = risk.system, forecast_of(risk), outlook_of(risk)
    try:
        path = trajectory(system, float(risk.times[-1]), seed=risk.seed, tolerance=FOR_THE_EYE)
        notes = [f"The path without chance stops: {path.failure}."] if path.failure else []
    except NumericalError as error:
        path, notes = None, [f"The path without chance is missing: {error}."]
    figures = [forecast_figure(system, forecast, path, log=log), map_at_horizon(forecast)]
    words = f"{headline(outlook, system.project.units.time)} ({precision(outlook)})"
    return Result(words, figures=figures, notes=[*notes, *risk.notes]).warned(risk.warnings)


def draw_forecast(
    system: System, until: float, replicates: int | None, seed: int, uncertain: bool | None, log: bool
) -> Result:
    risk = run_setup(system, until, replicates, seed, uncertain).runs(system, by_patch=True)
    return streamed(risk.fill(), lambda: forecast_result(risk, log=log))


FORECAST = Study(
    "forecast",
    None,
    "Forecast",
    "Draw the surveys, and the median and the bands of the random runs.",
    draw_forecast,
    (UNTIL, REPLICATES, SEED, UNCERTAIN, Option("log", "Log axis", "flag", False, "Plot on a logarithmic axis.")),
    only_draws=True,
)
