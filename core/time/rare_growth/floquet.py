"""The growth of a rare population over a whole cycle (Floquet theory). The averaged matrix can say the opposite."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.kernels import SINGLE_FROM
from skerry.core.numerics.perron import Perron
from skerry.core.numerics.tiles import Tiled
from skerry.core.time.rare_growth.linear_cycle import TOLERANCE, LinearCycle
from skerry.core.time.rare_growth.linear_model import LinearModel

FLOW_LIMIT, MAP_LIMIT = 30, 200  # variables in a group up to which the matrix of its whole cycle is computed
PLAIN_ROUNDS = 4  # cycles of plain iteration, which is done at once if a cycle is long
RESIDUAL, ERROR_BOUND = 30, 60  # at which an iteration stops, and of its result; as multiples of the solver's tolerance
EARLY, MOST_DRIFT = 1000, 30  # an estimate at so many times the last residual may move by so many times its own
MOST_CYCLES = 600  # that an iteration may take
MOST_ENTRIES = 500_000  # in the matrix of a map's cycle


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
    if linear.discrete and (exact := _from_sparse_product(cycle, rows)) is not None:
        return exact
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
        if (np.abs(start - before) < wanted * (1 if _is_costly(linear) else before)).all():
            return growth
    return _by_arnoldi(after_a_cycle, start, growth, wanted)


def _from_sparse_product(cycle: LinearCycle, rows: Array) -> float | None:
    """The logarithm of a group's multiplier in a map, from the matrix of its whole cycle. None if that fills in."""
    product, growth = sparse.eye_array(len(rows), format="csr"), 0.0
    for factor in cycle.factors():
        if isinstance(factor, Tiled):
            return None
        jobs.check()
        product = sparse.csr_array(matrices.block(factor, rows)) @ product
        if product.nnz > MOST_ENTRIES:
            return None
        if not (largest := product.data.max(initial=0)):
            return -math.inf
        product, growth = product / largest, growth + math.log(largest)
    return growth + _log(Perron(product).value)


def _by_arnoldi(
    after_a_cycle: Callable[[Array], tuple[Array, float]], start: Array, shift: float, wanted: float
) -> float:
    """The logarithm of the leading multiplier, which is near `shift`. ARPACK would take twenty cycles at the least.

    Where the flow is very one-sided, a small residual does not mean a small error.
    That shows in an estimate that goes on moving while its residual falls, and is then a failure.
    """
    basis, projected = [start / np.linalg.norm(start)], np.zeros((MOST_CYCLES + 1, MOST_CYCLES))
    early: tuple[float, float] | None = None
    for size in range(1, MOST_CYCLES + 1):
        jobs.check()
        after, growth = after_a_cycle(basis[-1])
        rest, known = after * math.exp(growth - shift), np.array(basis)
        for _ in range(2):  # twice is enough to keep them orthogonal (Kahan)
            shares = known @ rest
            rest = rest - shares @ known
            projected[:size, size - 1] += shares
        projected[size, size - 1] = length = np.linalg.norm(rest)
        basis.append(rest / (length or 1))
        if size > 40 and size % 5 and length > wanted:
            continue

        values, vectors = np.linalg.eig(projected[:size, :size])
        best = values.real.argmax()
        estimate, residual = _log(abs(values[best])), length * abs(vectors[-1, best]) / abs(values[best])
        if early is None and residual <= EARLY * wanted:
            early = estimate, residual
        if early is not None and residual <= wanted:
            if abs(estimate - early[0]) > MOST_DRIFT * max(early[1], wanted):
                break
            return shift + estimate
    raise NumericalError("the Floquet multiplier did not converge, as may happen if the flow is very one-sided")
