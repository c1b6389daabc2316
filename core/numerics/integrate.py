"""Differential equations, stiff or not. A solver that gives up raises; nothing is padded."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError
from skerry.core.numerics.matrices import dense, stored
from skerry.core.numerics.schedule import ClockLeg, Schedule

FULL_JACOBIAN_LIMIT = 300
RAMP_PATIENCE = 3000  # steps between two times
# Relative tolerances: for numbers, for curves on screen, and for those of a large model while a slider moves.
PRECISE, FOR_THE_EYE, SKETCH = 1e-9, 1e-6, 5e-3


def integrate(
    rate: Callable[[Array, float], Array],
    start: Array,
    times: Array,
    *,
    scale: Any = 1.0,
    jacobian: Callable[[Array, float], Matrix] | None = None,
    diagonal: Callable[[Array, float], Array] | None = None,
    band: int | None = None,
    schedule: Schedule | None = None,
    tolerance: float = PRECISE,
    switched: bool = False,
) -> Array:
    """The state at each time, from `start` at `times[0]`. `scale` is the size below which a value is noise.

    When the equations turn stiff the solver needs a Jacobian: the full one, a `band` that it finds by
    differences, or only the `diagonal` where that holds the fast rates. Accuracy is the same with each.
    Rates that depend on time need a `schedule`, or the solver may step over a short season.
    `switched` says that they have narrow ramps, along which the state may slide.
    """
    states = np.tile(np.asarray(start, float), (len(times), 1))
    if not len(start) or times[-1] == times[0]:
        return states
    if switched:  # a looser solver would not see a ramp
        tolerance = min(tolerance, PRECISE)
    solve = partial(_solve, rate, jacobian, diagonal, band, tolerance, switched, np.broadcast_to(scale, len(start)))
    if schedule is None:
        return solve(start, times, ClockLeg(0.0, 0.0, math.inf, math.inf))
    x, filled = states[0], 1
    for leg in schedule.legs(float(times[0]), float(times[-1])):
        reached = max(filled, int(times.searchsorted(leg.origin + leg.end)))
        length = leg.end - leg.begin
        if length > 0:
            wanted = np.clip(times[filled:reached] - leg.origin - leg.begin, 0, length)
            clock, order = np.unique([0.0, *wanted, length], return_inverse=True)
            piece = solve(x, clock, leg)
            states[filled:reached], x, filled = piece[order[1:-1]], piece[-1], reached
    states[filled:] = x
    return states


def _solve(
    rate: Any, jacobian: Any, diagonal: Any, band: int | None, tolerance: float, switched: bool, scale: Array,
    start: Array, times: Array, leg: ClockLeg,
) -> Array:  # fmt: skip
    """One run of the solver, with `times` counted from the beginning of the leg."""
    from scipy.integrate import ODEintWarning, odeint

    def on_leg(function: Any) -> Any:
        return function and (lambda x, t: function(x, min(max(leg.begin + t, leg.first), leg.last)))

    rate, jacobian, diagonal = on_leg(rate), on_leg(jacobian), on_leg(diagonal)
    stop = jobs.current().stop

    def guarded(x: Array, t: float) -> Array:
        if stop[0]:
            jobs.check()
        return rate(x, t)

    absolute = tolerance * 1e-4 * scale
    accuracy: dict[str, Any] = {"rtol": tolerance, "atol": absolute, "max_step": leg.step}
    options: dict[str, Any] = {}
    if band is not None:
        options = {"ml": band, "mu": band}
    elif len(start) > FULL_JACOBIAN_LIMIT and diagonal:
        options = {"ml": 0, "mu": 0, "Dfun": lambda x, t: diagonal(x, t)[None, :]}
    elif len(start) > FULL_JACOBIAN_LIMIT:
        return _stepwise(guarded, start, times, jacobian, leg, **accuracy)
    elif jacobian:
        options = {"Dfun": lambda x, t: dense(jacobian(x, t))}
    if math.isfinite(leg.step):
        options |= {"hmax": leg.step, "tcrit": times[-1:]}
    patience = 10**6
    if switched:  # the solver's own first step is far too long for a start on a ramp
        options["h0"], patience = 1e-12 * times[1], RAMP_PATIENCE + 100 * len(start)
    # The failure is read from the report below; a context manager for warnings is not thread-safe.
    warnings.filterwarnings("ignore", category=ODEintWarning)
    with np.errstate(all="ignore"):
        states, report = odeint(
            guarded,
            start,
            times,
            rtol=tolerance,
            atol=absolute,
            mxstep=patience,
            full_output=True,
            **options,
        )
    if "successful" not in report["message"] or not np.isfinite(states).all():
        short = (report["tcur"] < times[1:]) | ~np.isfinite(states[1:]).all(axis=1)
        last = int(np.argmax(short))
        if not (switched and jacobian):
            raise _gave_up(leg, times[last])
        # On a ramp LSODA can miss that the equations are stiff.
        states[last:] = _stepwise(guarded, states[last], times[last:], jacobian, leg, stiff=True, **accuracy)
    return states


def _gave_up(leg: ClockLeg, time: float) -> NumericalError:
    return NumericalError(f"the solver gave up after t = {leg.origin + leg.begin + time:.6g}: the rates may be extreme")


def _stepwise(
    rate: Callable[[Array, float], Array],
    start: Array,
    times: Array,
    jacobian: Any,
    leg: ClockLeg,
    *,
    stiff: bool = False,
    **options: Any,
) -> Array:
    """An explicit method until its steps prove too short, then an implicit one with a sparse Jacobian."""
    from scipy.integrate import BDF, DOP853

    def derivative(t: float, x: Array) -> Array:
        return rate(x, t)

    states = np.empty((len(times), len(start)))
    states[0], filled, steps = start, 1, 0
    with np.errstate(all="ignore"):
        implicit = partial(BDF, jac=lambda t, x: stored(jacobian(x, t)))
        solver = (implicit if stiff else DOP853)(derivative, times[0], start, times[-1], **options)
        while filled < len(times):
            if solver.step() or not np.isfinite(solver.y).all():
                raise _gave_up(leg, solver.t)
            reached = int(np.searchsorted(times, solver.t, side="right"))
            if reached > filled:
                states[filled:reached] = solver.dense_output()(times[filled:reached]).T
                filled = reached
            steps += 1
            crawling = solver.step_size < min((times[-1] - solver.t) / 3000, options["max_step"] / 30)
            if jacobian and isinstance(solver, DOP853) and steps > 100 and crawling:
                solver = implicit(derivative, solver.t, solver.y, times[-1], **options)
    return states
