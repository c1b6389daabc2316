"""Exact answers for small chains, from the master equation."""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.analysis.simulate import output_times
from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.errors import InputError, NumericalError, TooLargeError
from skerry.core.numerics.graphs import reachable
from skerry.core.numerics.integrate import integrate
from skerry.core.system.capabilities import Chained
from skerry.core.system.system import System

MOST_STATES = 100_000
WIDEST = 2048
"""The most states for one count of the largest patch. This sets the cost of factoring."""


@dataclass(frozen=True)
class Exact:
    times: Array
    extinction: Array
    """The probability of having died out by each time."""
    mean_time: float | None
    """Infinite if extinction is not certain; None if it could not be computed, as `notes` then says."""
    quasi_stationary: Array | None
    """One axis for each patch."""
    states: int
    notes: list[str]


class _Chain:
    """The states with somebody alive, numbered with the environment running fastest."""

    def __init__(self, system: System) -> None:
        self.events = events = Chained.required(system).event_chain()
        self.moods = len(events.environment_start)
        if not system.size or not np.isfinite(events.limits).all():
            raise InputError("exact answers need patches with limited room: simulate instead")
        digits = float(np.log10(events.limits + 1).sum()) + math.log10(self.moods)
        if digits > math.log10(MOST_STATES + 0.5) or 10**digits / (events.limits.max() + 1) > WIDEST + 0.5:
            count = f"{10**digits:,.0f}" if digits < 12 else f"about 10^{digits:.0f}"
            raise TooLargeError(
                f"this chain has {count} states; exact answers take up to {MOST_STATES:,}, with at most {WIDEST:,} "
                "for each count of the largest patch: simulate instead"
            )
        self.shape = tuple(int(limit) + 1 for limit in events.limits)
        self.counts = np.indices(self.shape).reshape(system.size, -1).T[1:].astype(float)
        after = self.counts[:, None, :] + events.jumps()
        self.allowed = ((after >= 0) & (after <= events.limits)).all(axis=2)
        self.origin, self._possible = np.nonzero(self.allowed)[0], np.flatnonzero(self.allowed)
        self.destination = np.ravel_multi_index(tuple(after[self.allowed].astype(int).T), self.shape) - 1
        self.size = len(self.counts) * self.moods
        starts = [np.maximum(0, 1 - np.abs(np.arange(n) - x)) for n, x in zip(self.shape, events.start, strict=True)]
        self.start = np.kron(reduce(np.kron, starts)[1:], events.environment_start)

    @cached_property
    def _switches(self) -> tuple[Array, Array, Array]:
        """The origin, destination and rate of each switch of the environment."""
        if not self.events.switch_rates:
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        rates = self.events.switch_rates(self.counts.sum(axis=1))
        state, after, before = np.nonzero(rates)
        return state * self.moods + before, state * self.moods + after, rates[state, after, before]

    @cached_property
    def transitions(self) -> tuple[Array, Array]:
        """The origin and destination of each. A negative destination is extinction."""
        moods = np.arange(self.moods)[:, None]
        origin = np.append(self.origin * self.moods + moods, self._switches[0])
        return origin, np.append(self.destination * self.moods + moods, self._switches[1])

    def rates(self, t: float) -> Array:
        """Of the `transitions`."""
        events = [self.events.rates(self.counts, t, mood).take(self._possible) for mood in range(self.moods)]
        return np.maximum(np.concatenate([*events, self._switches[2]]), 0)

    @cached_property
    def balance(self) -> Any:
        """What each transition's flux does to the probabilities, and in one more row to that of extinction."""
        origin, destination = self.transitions
        rows = np.append(np.where(destination < 0, self.size, destination), origin)
        signs, columns = np.repeat([1.0, -1.0], len(origin)), np.tile(np.arange(len(origin)), 2)
        return sparse.csr_array((signs, (rows, columns)), shape=(self.size + 1, len(origin)))

    def generator(self, t: float = 0.0) -> tuple[Any, Array]:
        """Q[to, from] among the living states, and each one's rate of dying out."""
        (origin, destination), rate = self.transitions, self.rates(t)
        alive = destination >= 0
        moves = sparse.csr_array((rate[alive], (destination[alive], origin[alive])), shape=(self.size, self.size))
        matrix = (moves - sparse.diags_array(np.bincount(origin, rate, self.size), dtype=float)).tocsr()
        matrix.eliminate_zeros()
        return matrix, np.bincount(origin[~alive], rate[~alive], self.size)


def exact_risk(system: System, until: float) -> Exact:
    chain = _Chain(system)
    times, notes = output_times(system, until, 101), list(chain.events.notes)
    lasting = mean_time = None
    with jobs.part(0, 0.8, guessed=True):
        extinction = _seasonal_curve(chain, times) if chain.events.period else _steady_curve(chain, times)
    try:
        mean_time, lasting = _seasonal_mean_time(chain) if chain.events.period else _steady_mean_time(chain)
    except NumericalError as error:
        notes.append(f"No mean time to extinction: {error}.")
    if lasting is not None:
        lasting = np.append(0, lasting.reshape(-1, chain.moods).sum(axis=1)).reshape(chain.shape)
    return Exact(times, np.clip(extinction, 0, 1), mean_time, lasting, chain.size + chain.moods, notes)


def _dead_at_start(chain: _Chain) -> float:
    return float(np.prod(np.maximum(0, 1 - chain.events.start)))


def _steady_curve(chain: _Chain, times: Array) -> Array:
    """Uniformization. Every term is nonnegative, so even a tiny probability keeps its digits."""
    from scipy.special import gammaln

    matrix, dying = chain.generator()
    pace = max(float(-matrix.diagonal().min()), 1e-300)
    means = pace * times
    steps = int(means[-1] + 10 * math.sqrt(means[-1]) + 30)
    if steps * (matrix.nnz + 5000) > 2e11:
        raise TooLargeError(f"the exact answer needs {steps:,} steps: shorten the time, or simulate instead")
    step, p = (sparse.eye_array(chain.size) + matrix / pace).tocsr(), chain.start
    edge = np.flatnonzero(dying)
    dead = np.full(steps + 1, _dead_at_start(chain))
    for count in range(steps):
        if not count % 64:
            jobs.progress(count / steps)
        dead[count + 1], p = dead[count] + p[edge] @ dying[edge] / pace, step @ p
    curve = [dead[0]]
    for mean in means[1:]:
        k = np.arange(max(0, int(mean - 10 * math.sqrt(mean) - 30)), int(mean + 10 * math.sqrt(mean) + 30) + 1)
        weights = np.exp(k * math.log(mean) - mean - gammaln(k + 1))
        curve.append(weights @ dead[k] / weights.sum())
    return np.array(curve)


def _factor(matrix: Any) -> Any:
    """Without pivoting, so that the factors keep the signs of an M-matrix and solving never subtracts."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise NumericalError("the equations are singular to rounding") from error


def _steady_mean_time(chain: _Chain) -> tuple[float, Array | None]:
    matrix, dying = chain.generator()
    rows = np.flatnonzero(reachable(matrix, chain.start > 0))
    if not len(rows):
        return 0.0, None
    matrix, dying, start = matrix[rows][:, rows], dying[rows], chain.start[rows]
    if not reachable(matrix.T.tocsr(), dying > 0).all():
        return math.inf, None
    pace = float(-matrix.diagonal().min())
    shifted, shape = _factor(1e-11 * pace * sparse.eye_array(len(rows)) - matrix), start
    lasting: Array | None = None
    for _ in range(2000):
        jobs.check()
        before, shape = shape, shifted.solve(shape)
        shape /= shape.sum()
        if np.abs(shape - before).sum() < 1e-11:
            lasting = np.zeros(chain.size)
            lasting[rows] = shape
            break
    # Solving −Qᵀτ = 1 loses every digit once τ is astronomic. Cutting the path at each return to the
    # commonest state leaves well-conditioned equations: τ = time of a round / chance that a round ends it.
    home = int(shape.argmax())
    rest = np.delete(np.arange(len(rows)), home)
    if not len(rest):
        return float(start[0] / dying[0]), lasting
    away = _factor(-matrix[rest][:, rest].T)
    leaving, returning = matrix[:, [home]].toarray()[rest, 0], matrix[[home]].toarray()[0, rest]
    time, doomed, saved = (away.solve(right) for right in (np.ones(len(rest)), dying[rest], returning))
    if not (time.min() > 0 and time.max() * pace < 1e10):
        raise NumericalError("the chain has several very long-lived states, and rounding would swamp the answer")
    ending = dying[home] + leaving @ doomed
    if not ending > 1e-300:
        raise NumericalError("it is beyond 1e300")
    from_home = (1 + leaving @ time) / ending
    return float(start[home] * from_home + start[rest] @ (time + saved * from_home)), lasting


def _advance(chain: _Chain, p: Array, times: Array) -> Array:
    """Rows of the probabilities, followed by the chance of having died out and the time lived, since `times[0]`."""
    origin, rates_at = chain.transitions[0], lru_cache(1)(chain.rates)  # a solver asks again and again at one time

    def rate(y: Array, t: float) -> Array:
        return np.append(chain.balance @ (rates_at(t) * y[origin]), y[:-2].sum())

    return integrate(rate, np.append(p, [0, 0]), times, schedule=chain.events.schedule, tolerance=1e-10)


def _seasonal_curve(chain: _Chain, times: Array) -> Array:
    curve, p = [_dead_at_start(chain)], chain.start
    for index in range(len(times) - 1):
        jobs.progress(index / (len(times) - 1))
        end = _advance(chain, p, times[index : index + 2])[-1]
        p = end[:-2]
        curve.append(curve[-1] + end[-2])
    return np.array(curve)


def _seasonal_mean_time(chain: _Chain) -> tuple[float, Array | None]:
    """Period by period until the shape of the distribution repeats; the rest is a geometric series."""
    period = chain.events.period
    if period is None or math.isinf(period):
        raise NumericalError("the rates depend on t and have no period")
    alive, lived, last = float(chain.start.sum()), 0.0, math.inf
    if not alive:
        return 0.0, None
    p = chain.start / alive
    for _ in range(500):
        jobs.check()
        end = _advance(chain, p, np.array([0, period]))[-1]
        before, p = p, np.maximum(end[:-2], 0) / max(end[:-2].sum(), 1e-300)
        settled = np.abs(p - before).sum() < 1e-8
        if settled and end[-2] < 1e-10:
            raise NumericalError(f"it exceeds {1e10 * period:.0e}, beyond the solver's accuracy")
        estimate = lived + alive * end[-1] / max(end[-2], 1e-300)
        if (settled and abs(estimate - last) < 1e-7 * estimate) or alive < 1e-12:
            return float(estimate), p if settled else None
        lived, alive, last = lived + alive * end[-1], alive * (1 - end[-2]), estimate
    raise NumericalError("the distribution had not settled after 500 periods")
