"""The long-run growth rate of a rare population in a random environment, and the thesis's bounds on it."""

import math
from itertools import pairwise

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.families.birth_death.environment import Switching
from skerry.core.families.birth_death.flat_rates import (
    BIRTH,
    CROWDING,
    DEATH,
    EMIGRATION,
    PLAIN_CROWDING,
    FlatRates,
    flatten,
)
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula.program import STACK_SIZE, execute
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import strong_groups
from skerry.core.numerics.randomness import inlined, lean, seed_words, uniform
from skerry.core.numerics.schedule import BLUR
from skerry.core.solving.timing import schedule_of

CHAINS = 32
STEPS_PER_CELL = 8
TARGET_ERROR = 0.001
BUDGET = 2e8  # entries of the matrix touched, in all: a few seconds


def lyapunov_exponent(states: list[Rates], switching: Switching) -> tuple[float, float]:
    """The top exponent at zero and its standard error, from independent chains with fixed seeds.

    Each strongly connected group is followed on its own: the largest of several random walks
    would otherwise be taken for growth.
    """
    flat, first = flatten(states, switching), states[0]
    used = sum(rates.year_round.moved for rates in states)
    groups = strong_groups(matrices.assemble(first.size, first.target, first.source, np.asarray(used)))
    group_of = np.zeros(first.size, np.int64)
    for number, rows in enumerate(groups):
        group_of[rows] = number
    shares, jumps = switching.stationary(0.0), switching.rates(np.zeros(1))[0].T.copy()  # [from, to]
    edges, steps = _steps(states)
    per_time = (np.diff(edges) / steps).sum(axis=1) / edges[-1]
    leaving = jumps.sum(axis=1)
    typical_speed = max(float(shares @ [rates.speed for rates in states]), 1e-9)
    span = max(200 / max(shares @ leaving, 1e-3 * typical_speed), 200 / typical_speed, 20 * (first.period or 0))
    cost = (
        CHAINS * 4 * (first.size + len(first.source) + 2) * (shares @ (per_time + leaving)) * (1 + 3 * first.seasonal)
    )
    if cost * span > 100 * BUDGET:
        raise NumericalError("the Lyapunov exponent would take hours: the rates are too fast beside the switching")
    if first.period:  # whole periods, both before and after the start is forgotten, or the last season would bias it
        span = 10 * first.period * math.ceil(span / (10 * first.period))
    while True:
        growth = np.zeros((CHAINS, len(groups)))
        for chain, seed in enumerate(np.random.SeedSequence(0).spawn(CHAINS)):
            words = seed_words(seed)
            scratch = np.zeros((6, max(first.size, STACK_SIZE)))
            _follow(
                words, jobs.current().stop, flat, jumps, shares, edges, steps, group_of, span, scratch, growth[chain]
            )
            jobs.check()
        best = growth[:, growth.mean(axis=0).argmax()]
        value, error = float(best.mean()), float(best.std(ddof=1) / math.sqrt(CHAINS))
        if not math.isfinite(value):
            raise NumericalError("the Lyapunov exponent could not be computed: a rate is infinite or undefined")
        wanted = min((error / (TARGET_ERROR * min(1, typical_speed))) ** 2, BUDGET / (cost * span))
        if wanted < 1.5:
            return value, max(error, 1e-5 * typical_speed)  # the floor is the error of the Runge–Kutta steps
        span *= math.ceil(wanted)


def _steps(states: list[Rates]) -> tuple[Array, Array]:
    """The edges of cells that cover the period, and the step [state, cell] within each."""
    first = states[0]
    schedule = schedule_of((each for rates in states for each in rates.profiles), first.period, first.capacity)
    if schedule is None:
        return np.array([0, 1e200]), np.array([[0.25 / max(rates.speed, 1e-9)] for rates in states])
    edges = schedule.cells()
    steps = np.tile(np.diff(edges) / STEPS_PER_CELL, (len(states), 1))
    for state, rates in enumerate(states):
        for cell, (low, high) in enumerate(pairwise(edges)):
            own, moved = rates.rare(np.linspace(low, high, 5)[1:-1, None])
            speed = max((np.abs(own) + rates.leaving(moved)).max(), 1e-9)
            steps[state, cell] = min(steps[state, cell], 0.25 / speed)
    return edges, steps


@lean
def _follow(
    seed: Array, stop: Array, flat: FlatRates, jumps: Array, shares: Array, edges: Array, steps: Array, group_of: Array,
    span: float, scratch: Array, growth: Array,
) -> None:  # fmt: skip
    """Integrate the linear equations along one history, and put each group's mean growth rate in `growth`."""
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    size, now, state = len(group_of), 0.0, -1
    x, sums = scratch[0, :size], scratch[1, : len(growth)]
    for patch in range(size):
        x[patch] = 1.0
    forgotten = span / 10  # growth counts from here, when the start no longer matters
    origin, cell, phase = 0.0, 0, 0.0  # each period has its own clock, on which jumps stay sharp
    while now < span and not stop[0]:
        u, a, b, c, d = uniform(a, b, c, d)
        state = _pick(shares if state < 0 else jumps[state], u)
        leaving = 0.0
        for rate in jumps[state]:
            leaving += rate
        u, a, b, c, d = uniform(a, b, c, d)
        end = min(span, now - math.log(1 - u) / leaving) if leaving > 0 else span
        while now < end and not stop[0]:
            step, stop_at = steps[state, cell], min(end, forgotten if now < forgotten else span)
            reach = max(phase, min(stop_at - origin, edges[cell + 1], phase + 32 * step))
            until = stop_at if reach >= stop_at - origin else origin + reach
            if reach > phase:
                _runge_kutta(flat, state, phase, reach, math.ceil((reach - phase) / step), group_of, scratch)
            phase = reach
            if phase >= edges[cell + 1]:
                cell += 1
                if cell == len(edges) - 1:
                    origin, cell, phase = origin + phase, 0, 0.0
            for group in range(len(sums)):
                sums[group] = 0.0
            for patch in range(size):
                sums[group_of[patch]] += x[patch]
            for patch in range(size):
                x[patch] /= sums[group_of[patch]]
            for group in range(len(sums) if now >= forgotten else 0):
                growth[group] += math.log(sums[group]) / (span - forgotten)
            now = until


@inlined
def _pick(weights: Array, u: float) -> int:
    total, index = 0.0, 0
    for weight in weights:
        total += weight
    left = u * total
    while index < len(weights) - 1 and left >= weights[index]:
        left -= weights[index]
        index += 1
    return index


@inlined
def _runge_kutta(
    flat: FlatRates, state: int, now: float, until: float, count: int, group_of: Array, scratch: Array
) -> None:
    size, step = len(group_of), (until - now) / count
    blur = min(BLUR * flat.period, step / 2)
    x, probe, slope, mean = scratch[0, :size], scratch[2, :size], scratch[3, :size], scratch[4, :size]
    for stage in range(4 * count):
        reach, weight = step * (0.0, 0.5, 0.5, 1.0)[stage % 4], (1 / 6, 1 / 3, 1 / 3, 1 / 6)[stage % 4]
        for patch in range(size):
            probe[patch] = x[patch] + reach * slope[patch]
        t = min(max(now + stage // 4 * step + reach, now + blur), until - blur)
        _linear(flat, state, t, group_of, scratch[5], probe, slope)
        for patch in range(size):
            mean[patch] += weight * slope[patch]
            if stage % 4 == 3:
                x[patch] += step * mean[patch]
                mean[patch] = 0.0


@inlined
def _linear(flat: FlatRates, state: int, t: float, group_of: Array, stack: Array, x: Array, slope: Array) -> None:
    numbers, entries, program = flat.patch, flat.patch_entry, flat.program
    for patch in range(len(x)):
        slope[patch] = 0
    for patch in range(len(x)):
        birth = death = emigration = 0.0
        crowding = 1.0
        for column in (BIRTH, DEATH, EMIGRATION, CROWDING):
            entry = entries[state, patch, column]
            value = execute(program, entry, stack, 0.0, t) if entry >= 0 else numbers[state, patch, column]
            if column == BIRTH:
                birth = value
            elif column == DEATH:
                death = value
            elif column == EMIGRATION:
                emigration = value
            elif entry != PLAIN_CROWDING:
                crowding = value
        slope[patch] += (birth * crowding - death - emigration) * x[patch]
        for link in range(flat.first_link[patch], flat.first_link[patch + 1]):
            target, entry = flat.target[link], flat.share_entry[state, link]
            if group_of[target] == group_of[patch]:
                share = execute(program, entry, stack, 0.0, t) if entry >= 0 else flat.share[state, link]
                slope[target] += emigration * share * x[patch]


def upper_bounds(states: list[Rates], switching: Switching) -> tuple[float | None, float | None]:
    """Σ π·r, which needs symmetric migration, and Σ π·(r + q·ln β). None where a bound does not apply."""
    if states[0].size > 200 or any(rates.seasonal for rates in states):
        return None, None
    shares, leaving = switching.stationary(0.0), switching.rates(np.zeros(1))[0].sum(axis=0)
    plain = penalty = 0.0
    symmetric = True
    for share, rate, rates in zip(shares, leaving, states, strict=True):
        matrix = matrices.dense(rates.rare_matrix())
        values, vectors = np.linalg.eig(matrix)
        plain += share * values.real.max()
        if not np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
            symmetric = False
            penalty += share * rate * math.log(min(np.linalg.cond(vectors), 1e300))
            if np.linalg.cond(vectors) > 1e12:
                return None, None
    return float(plain) if symmetric else None, float(plain + penalty)
