"""The long-run growth rate of a rare population in a random environment and under catastrophes."""

import math
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.randomness import seed_words
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.rare_growth.lyapunov_kernel import Chances, Entries, follow
from skerry.core.time.values.model_at_time import Regime

CHAINS = 32
STEPS_PER_CELL = 2
TARGET_ERROR = 0.001
LEAP_LEVELS = 10
MOST_FOR_LEAPS = 150  # variables, since the matrix of a leap is dense
BUDGET = 2e8  # entries of the matrix touched, in all: under a second
ROUGHER = 12  # how many times shorter the histories of a rough estimate are
START_BIAS = 1.0  # in the logarithm of a population
TURNS = 200  # of the slowest process, in a history that is long enough


def lyapunov_exponent(
    linear: LinearModel, switches: Array, catastrophes: list[int], *, rough: bool = False
) -> tuple[float, float]:
    """The top exponent and its standard error, from independent histories with fixed seeds.

    `switches` is [to, from]. Only these `catastrophes` strike. A `rough` estimate comes from short histories.
    """
    if not linear.groups:
        return -math.inf, 0.0
    chances = _chances(linear, switches, catastrophes)
    pace = 1.0 if linear.discrete else _pace(linear)
    span, cost = _first_span(linear, chances, pace)
    entries = _entries(linear)
    if rough:
        whole = 10 * linear.cycle.length if linear.cycle.repeats or linear.discrete else span / ROUGHER
        span = whole * math.ceil(span / ROUGHER / whole)
    while True:
        growth = np.zeros((CHAINS, len(linear.groups)))
        for chain, seed in enumerate(np.random.SeedSequence(0).spawn(CHAINS)):
            scratch, status = np.zeros((5, linear.size)), np.zeros(len(linear.model.project.patches) + 2, np.int64)
            scratch[0] = linear.start
            follow(seed_words(seed), jobs.current().stop, entries, chances, span, scratch, status, growth[chain])
            jobs.check()
        if not (growth < np.inf).all():
            raise NumericalError("the Lyapunov exponent could not be computed: a rate is infinite or undefined")
        best = growth[:, growth.mean(axis=0).argmax()]
        if np.isinf(best).any():
            return -math.inf, 0.0
        value, error = float(best.mean()), float(best.std(ddof=1) / math.sqrt(CHAINS))
        if rough:  # the error includes what a start that is not yet forgotten could add
            return value, error + START_BIAS / span
        wanted = min((error / (TARGET_ERROR * min(1, pace))) ** 2, BUDGET / (cost * span))
        if wanted < 1.5:
            return value, max(error, 1e-12 if linear.discrete else 1e-5 * pace)  # the error of the Runge–Kutta steps
        span *= math.ceil(wanted)


def _pace(linear: LinearModel) -> float:
    """A typical rate. The fastest would mislead, since tiny patches and pools are far faster than the rest."""
    paces = linear.shares @ [linear.over_cycle(Regime(state)).pace for state in range(len(linear.shares))]
    return max(float(np.median(paces[linear.group_of >= 0])), 1e-9)


def _first_span(linear: LinearModel, chances: Chances, pace: float) -> tuple[float, float]:
    """The length of the first histories, and the cost of all of them for each unit of it."""
    onset, ending = linear.shares @ chances.onset, linear.shares @ chances.ending
    strikes = onset / (1 + np.divide(onset, ending, np.zeros(len(onset)), where=ending > 0))
    rates = np.append(np.bincount(chances.catastrophe, strikes), linear.shares @ chances.switches.sum(axis=1))
    slowest = max(rates[rates > 0].min(initial=np.inf), 1e-3 * pace)
    work = len(linear.within[0]) * len(linear.nodes[0]) + 4 * linear.size + len(onset) + 8
    if linear.discrete:
        cost = CHAINS * work * 1.0
    elif _can_leap(linear):
        stops = rates.sum() + linear.cycle.repeats * len(linear.times) / linear.cycle.length
        stops += float((1 / _steps(linear)).max()) / 2**LEAP_LEVELS
        cost = CHAINS * stops * (4 * work + LEAP_LEVELS * linear.size**2 / 8)
    else:
        steps = _steps(linear)[:: 2 ** len(linear.regional)]
        per_time = linear.shares @ (np.diff(linear.edges) / steps).sum(axis=1) / linear.cycle.length
        cost = CHAINS * 4 * work * (per_time + 2 * rates.sum())
    span = max(TURNS / slowest, TURNS / pace)
    span = float(np.clip(BUDGET / cost, span / 10, span))
    if linear.cycle.repeats or linear.discrete:
        # Whole cycles, both before and after the start is forgotten, or the last season would bias it.
        span = 10 * linear.cycle.length * max(2, math.ceil(span / (10 * linear.cycle.length)))
    if cost * span > 300 * BUDGET:
        raise NumericalError(
            "the long-run growth would take too long to estimate: the landscape is too large, or its rates too fast "
            "beside the changes of the environment. Use the risk"
        )
    return span, cost


def _chances(linear: LinearModel, switches: Array, catastrophes: list[int]) -> Chances:
    units: list[tuple[int, int, int]] = []
    for index in catastrophes:
        hazard = linear.hazards[0][index]
        kind = linear.local if hazard.local else linear.regional
        bit = 1 << kind.index(index) if index in kind else 0
        units += [(patch, index, bit) for patch in (np.flatnonzero(hazard.exposed).tolist() if hazard.local else [-1])]
    onset, ending = np.zeros((2, len(linear.shares), len(units)))
    for (state, known), (unit, (patch, index, _)) in product(enumerate(linear.hazards), enumerate(units)):
        hazard = known[index]
        onset[state, unit] = hazard.rate if patch < 0 else hazard.patch_rates[patch]
        ending[state, unit] = 1 / hazard.lasts if hazard.lasts else 0.0
    numbers = np.array([[hazard.numbers for hazard in known] for known in linear.hazards], float)
    patches, indices, bits = np.array(units, np.int64).reshape(-1, 3).T.copy()
    numbers = numbers.reshape(len(linear.shares), len(linear.hazards[0]), linear.size)
    return Chances(linear.shares, switches.T.copy(), patches, indices, bits, onset, ending, numbers)


def _can_leap(linear: LinearModel) -> bool:
    """Whether it is a small flow with one constant matrix for each regime."""
    return not (linear.discrete or linear.local) and linear.has_constant_rates and linear.size <= MOST_FOR_LEAPS


def _leaps(linear: LinearModel, values: Array) -> Array:
    """`Entries.leaps`, from the `values[regime, entry]` within groups."""
    from scipy.linalg import expm

    leaps = np.zeros((len(values), LEAP_LEVELS, linear.size, linear.size))
    for ladder, entries, step in zip(leaps, values, _steps(linear)[:, 0], strict=True):
        ladder[0] = np.maximum(
            expm(step * matrices.dense(matrices.assemble(linear.size, *linear.within, entries))), 0
        ).T
        for level in range(1, LEAP_LEVELS):
            ladder[level] = ladder[level - 1] @ ladder[level - 1]
    leaps[leaps < 1e-150] = 0  # subnormal products would be slow
    return leaps


def _steps(linear: LinearModel) -> Array:
    """The longest step of the Runge–Kutta method, as [regime, cell]."""
    if linear.discrete:
        return np.ones((len(linear.regimes) // 2 ** len(linear.local), len(linear.times)))
    speeds = np.array([linear.over_cycle(regime).speeds for regime in linear.regimes])
    steps = 0.25 / np.maximum(speeds.reshape(-1, 2 ** len(linear.local), len(linear.times)).max(axis=1), 1e-9)
    return np.minimum(steps, np.diff(linear.edges) / STEPS_PER_CELL) if not linear.has_constant_rates else steps


def _entries(linear: LinearModel) -> Entries:
    rows, columns = linear.within
    patch_of, kinds, statuses = linear.model.base.layout.patch_of, 2 ** len(linear.regional), 2 ** len(linear.local)
    # An entry between pools is a sum over the patches, so it gets one more entry for the change in each.
    pooled = np.flatnonzero((patch_of[rows] < 0) & (patch_of[columns] < 0) & (statuses > 1))
    patches = np.arange(len(linear.model.project.patches))
    again, owners = np.tile(pooled, len(patches)), np.repeat(patches, len(pooled))
    shape = (len(linear.shares) * kinds, *linear.times.shape, statuses, statuses, len(rows) + len(again))
    jobs.require_memory(16.0 * math.prod(shape), "the long-run growth", "use the risk, or fewer patches")
    values = np.zeros(shape)
    for table, (state, regional) in zip(values, product(range(len(linear.shares)), range(kinds)), strict=True):
        for pattern in _patterns(patches, statuses):
            status, found = np.append(pattern, 0), _read(linear, linear.regime(state, regional, pattern))
            table[:, :, status[patch_of[rows]], status[patch_of[columns]], np.arange(len(rows))] = found
        for patch, struck in product(patches if len(pooled) else (), range(1, statuses)):
            found = _read(linear, linear.regime(state, regional, struck * (patches == patch)))
            own = len(rows) + np.flatnonzero(owners == patch)
            table[:, :, struck, struck, own] = found[:, :, pooled] - table[:, :, 0, 0, pooled]
    in_units = np.append(linear.units[columns] / linear.units[rows], np.ones(len(again)))
    values *= in_units
    powers = np.linalg.inv(np.vander(linear.nodes[0], increasing=True))
    jumps = np.zeros((len(linear.shares), len(linear.dates), shape[-1]))
    jump_after = np.full(len(linear.times), -1, np.int64)
    for which, date in enumerate(linear.dates):
        jump_after[np.abs(linear.edges[1:] - date).argmin()] = which
        jumps[:, which, : len(rows)] = [_picked(each[date], rows, columns) for each in linear.management.jumps]
    endless = not (linear.cycle.repeats or linear.discrete)
    return Entries(
        np.append(rows, rows[again]),
        np.append(columns, columns[again]),
        np.append(patch_of[rows], owners),
        np.append(patch_of[columns], owners),
        np.ascontiguousarray(np.einsum("pn,rcn...->rcp...", powers, values)),
        kinds,
        np.array([0, 1e200]) if endless else linear.edges - linear.cycle.since,
        _steps(linear),
        _leaps(linear, values[:, 0, 0, 0, 0]) if _can_leap(linear) else np.zeros((len(values), 0, 1, 1)),
        jump_after,
        jumps * in_units,
        linear.group_of,
        patch_of,
        bool(linear.discrete),
    )


def _patterns(patches: Array, statuses: int) -> Iterator[Array]:
    """Statuses of all patches, among which any two patches have every pair of statuses. The calm one comes last."""
    for (first, second), bit in product(permutations(range(statuses), 2), range((len(patches) - 1).bit_length())):
        yield np.where(patches >> bit & 1, first, second)
    for status in reversed(range(statuses)):
        yield np.full(len(patches), status)


def _read(linear: LinearModel, regime: Regime) -> Array:
    """The entries within groups at all the times of the cycle, as [cell, node, entry]."""
    jobs.check()
    return np.array(
        [[_picked(linear.matrix(t, regime), *linear.within) for t in cell] for cell in linear.times.tolist()]
    )


def _picked(matrix: Matrix, rows: Array, columns: Array) -> Array:
    return np.ravel(matrices.stored(matrix)[rows, columns])
