"""The growth of a rare population over a whole cycle (Floquet theory). The averaged matrix can say the opposite."""

import math
from collections.abc import Callable

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics.kernels import SINGLE_FROM
from skerry.core.numerics.perron import Perron
from skerry.core.time.rare_growth.linear_cycle import TOLERANCE, LinearCycle
from skerry.core.time.rare_growth.linear_model import LinearModel

FLOW_LIMIT, MAP_LIMIT = 30, 200  # variables in a group up to which the matrix of its whole cycle is computed
PLAIN_ROUNDS = 4  # cycles of plain iteration, which is done at once if a cycle is long
RESIDUAL, ERROR_BOUND = 10, 50  # at which an iteration stops, and of its result; as multiples of the solver's tolerance
MOST_CYCLES = 2000  # that an iteration may take
KRYLOV_SIZE = 40  # vectors, after which Arnoldi's method starts again from its best one


def floquet_exponent(linear: LinearModel) -> tuple[float, float]:
    """log(largest multiplier) / length of the cycle, and the error of the iteration. −∞ if a cycle leaves nobody.

    Where each product with the matrix is costly, it is found to fewer digits, unless it is then too near 0.
    """
    for tolerance in (SINGLE_FROM, TOLERANCE) if _is_costly(linear) else (TOLERANCE,):
        cycle = LinearCycle(linear, tolerance)
        exponent, error = _exponent(cycle), ERROR_BOUND * cycle.tolerance / linear.cycle.length
        if abs(exponent) > 10 * error:
            break
    return exponent, error


def _is_costly(linear: LinearModel) -> bool:
    """Whether it is a flow on a crowded kernel, where one cycle takes a good part of a second."""
    return bool(linear.model.base.accuracy) and not linear.discrete


def _exponent(cycle: LinearCycle) -> float:
    linear, limit = cycle.linear, MAP_LIMIT if cycle.linear.discrete else FLOW_LIMIT
    small = [number for number, rows in enumerate(linear.groups) if len(rows) <= limit]
    large = [number for number, rows in enumerate(linear.groups) if len(rows) > limit]
    growths = [*_of_small_groups(cycle, small), *(_of_large_group(cycle, number) for number in large)]
    return max(growths, default=-math.inf) / linear.cycle.length


def _at_averaged_rates(linear: LinearModel) -> Array:
    """Each group's leading vector at the averaged rates, with a little in every variable."""
    guess = np.full(linear.size, 1e-6)
    for root in linear.mean_perron.roots:
        guess[root.rows] += root.right / root.right.max()
    return guess * (linear.group_of >= 0)


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _of_small_groups(cycle: LinearCycle, numbers: list[int]) -> list[float]:
    """The logarithms of their multipliers. Row k of one stack starts with the k-th variable of every group."""
    groups = [cycle.linear.groups[number] for number in numbers]
    if not groups:
        return []
    stack = np.zeros((max(map(len, groups)), cycle.linear.size))
    for rows in groups:
        stack[np.arange(len(rows)), rows] = 1
    stack, growths = cycle.advance(stack)
    blocks = (np.maximum(stack[: len(rows), rows].T, 0) for rows in groups)
    multipliers = (Perron(block).value if len(block) > 1 else block[0, 0] for block in blocks)
    return [float(growths[number]) + _log(value) for number, value in zip(numbers, multipliers, strict=True)]


def _of_large_group(cycle: LinearCycle, number: int) -> float:
    """The logarithm of its multiplier."""
    linear, rows = cycle.linear, cycle.linear.groups[number]
    wanted = max(RESIDUAL * cycle.tolerance, 1e-9)

    def after_a_cycle(x: Array) -> tuple[Array, float]:
        stack = np.zeros((1, linear.size))
        stack[0, rows] = x
        after, growths = cycle.advance(stack)
        return after[0, rows], float(growths[number])

    start = np.ones(len(rows))
    for _ in range(PLAIN_ROUNDS):
        before, (start, growth) = start, after_a_cycle(start)
        if not start.any():
            return -math.inf
        if np.abs(start - before).max() < wanted:
            return growth

    if _is_costly(linear):
        # Plain iteration is slow where a cycle changes little, and there the averaged rates are nearly right.
        # They may still favour the wrong cluster of patches, so the result must beat that of plain iteration.
        guided = _by_arnoldi(after_a_cycle, after_a_cycle(_at_averaged_rates(linear)[rows])[0], growth, wanted)
        if guided >= growth + _log(float(start @ before / (before @ before))) - wanted:
            return guided
    return _by_arnoldi(after_a_cycle, start, growth, wanted)


def _by_arnoldi(
    after_a_cycle: Callable[[Array], tuple[Array, float]], start: Array, shift: float, wanted: float
) -> float:
    """The logarithm of the leading multiplier, which is near `shift`. ARPACK would take twenty cycles at the least."""
    for _ in range(MOST_CYCLES // KRYLOV_SIZE):
        basis, projected = [start / np.linalg.norm(start)], np.zeros((KRYLOV_SIZE + 1, KRYLOV_SIZE))
        for size in range(1, KRYLOV_SIZE + 1):
            jobs.check()
            after, growth = after_a_cycle(basis[-1])
            rest = after * math.exp(growth - shift)
            for _ in range(2):  # twice is enough to keep them orthogonal (Kahan)
                shares = np.array(basis) @ rest
                rest = rest - shares @ np.array(basis)
                projected[:size, size - 1] += shares
            projected[size, size - 1] = length = np.linalg.norm(rest)
            values, vectors = np.linalg.eig(projected[:size, :size])
            best = values.real.argmax()
            if length * abs(vectors[-1, best]) <= wanted * abs(values[best]):
                return shift + _log(abs(values[best]))
            basis.append(rest / length)
        start = vectors[:, best].real @ np.array(basis[:-1])
    raise NumericalError("the Floquet multiplier did not converge")
