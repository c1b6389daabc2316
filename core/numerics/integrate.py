"""Differential equations, stiff or not. A solver that gives up raises; nothing is padded."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError

FULL_JACOBIAN_LIMIT = 300
PRECISE, FOR_THE_EYE = 1e-9, 1e-6  # relative tolerances: for numbers, and for curves on screen


def integrate(
    rate: Callable[[Array, float], Array],
    start: Array,
    times: Array,
    *,
    scale: Any = 1.0,
    jacobian: Callable[[Array, float], Matrix] | None = None,
    diagonal: Callable[[Array, float], Array] | None = None,
    band: int | None = None,
    max_step: float = math.inf,
    tolerance: float = PRECISE,
) -> Array:
    """The state at each time, from `start` at `times[0]`. `scale` is the size below which a value is noise.

    When the equations turn stiff the solver needs a Jacobian: the full one, a `band` that it finds by
    differences, or only the `diagonal` where that holds the fast rates. Accuracy is the same with each.
    """
    from scipy.integrate import ODEintWarning, odeint

    if not len(start) or times[-1] == times[0]:
        return np.tile(start, (len(times), 1))
    stop = jobs.current().stop

    def guarded(x: Array, t: float) -> Array:
        if stop[0]:
            jobs.check()
        return rate(x, t)

    absolute = tolerance * 1e-4 * np.broadcast_to(scale, len(start))
    options: dict[str, Any] = {}
    if band is not None:
        options = {"ml": band, "mu": band}
    elif len(start) > FULL_JACOBIAN_LIMIT and diagonal:
        options = {"ml": 0, "mu": 0, "Dfun": lambda x, t: diagonal(x, t)[None, :]}
    elif len(start) > FULL_JACOBIAN_LIMIT:
        return _large(guarded, start, times, jacobian, rtol=tolerance, atol=absolute, max_step=max_step)
    elif jacobian:
        options = {
            "Dfun": lambda x, t: matrix if isinstance(matrix := jacobian(x, t), np.ndarray) else matrix.toarray()
        }
    longest = max_step if math.isfinite(max_step) else 0.0
    # The failure is read from the report below; a context manager for warnings is not thread-safe.
    warnings.filterwarnings("ignore", category=ODEintWarning)
    with np.errstate(all="ignore"):
        states, report = odeint(
            guarded,
            start,
            times,
            rtol=tolerance,
            atol=absolute,
            hmax=longest,
            mxstep=10**6,
            full_output=True,
            **options,
        )
    if "successful" not in report["message"] or not np.isfinite(states).all():
        short = (report["tcur"] < times[1:]) | ~np.isfinite(states[1:]).all(axis=1)
        raise NumericalError(f"the solver gave up after t = {times[np.argmax(short)]:.6g}: the rates may be extreme")
    return states


def _large(rate: Callable[[Array, float], Array], start: Array, times: Array, jacobian: Any, **options: Any) -> Array:
    """An explicit method until its steps prove too short, then an implicit one with a sparse Jacobian."""
    from scipy.integrate import BDF, DOP853

    def derivative(t: float, x: Array) -> Array:
        return rate(x, t)

    states = np.empty((len(times), len(start)))
    states[0], filled, steps = start, 1, 0
    with np.errstate(all="ignore"):
        solver = DOP853(derivative, times[0], start, times[-1], **options)
        while filled < len(times):
            if solver.step() or not np.isfinite(solver.y).all():
                raise NumericalError(f"the solver gave up at t = {solver.t:.6g}: the rates may be extreme")
            if (reached := int(np.searchsorted(times, solver.t, side="right"))) > filled:
                states[filled:reached] = solver.dense_output()(times[filled:reached]).T
                filled = reached
            steps += 1
            crawling = solver.step_size < min((times[-1] - solver.t) / 3000, options["max_step"] / 30)
            if jacobian and isinstance(solver, DOP853) and steps > 100 and crawling:
                solver = BDF(derivative, solver.t, solver.y, times[-1], jac=lambda t, x: jacobian(x, t), **options)
    return states
