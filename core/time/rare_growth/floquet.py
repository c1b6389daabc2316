"""The growth of a rare population over a whole cycle (Floquet theory). The averaged matrix can say the opposite."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.errors import NumericalError
from skerry.core.numerics import matrices
from skerry.core.numerics.integrate import integrate
from skerry.core.numerics.perron import Perron
from skerry.core.time.rare_growth.linear_model import LinearModel, rare_change, rare_matrix
from skerry.core.time.values.model_at_time import Stretch

FLOW_LIMIT, MAP_LIMIT = 30, 200  # variables in a group up to which its whole matrix is computed


def floquet_exponent(linear: LinearModel) -> float:
    """log(largest multiplier) / length of the cycle; −∞ if a cycle leaves nobody."""
    monodromy, limit = _Monodromy(linear), MAP_LIMIT if linear.discrete else FLOW_LIMIT
    small = [number for number, rows in enumerate(linear.groups) if len(rows) <= limit]
    growths = [monodromy.of_large(number) for number, rows in enumerate(linear.groups) if len(rows) > limit]
    return max([*growths, *monodromy.of_small(small)], default=-math.inf) / linear.cycle.length


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


class _Monodromy:
    """The matrix of a whole cycle, within each group."""

    def __init__(self, linear: LinearModel) -> None:
        self.linear = linear
        rows, columns = linear.within
        self.kept = matrices.assemble(linear.size, rows, columns, np.ones(len(rows)))
        sources, targets, _ = matrices.entries(linear.used)
        self.joined = bool((linear.group_of[sources] != linear.group_of[targets]).any())
        self.pieces = list(self._steps() if linear.discrete else self._flows())

    def _steps(self) -> Iterator[Callable[[Array], Array]]:
        for t in self.linear.edges[:-1].tolist():
            yield partial(self._step, t)
            yield from self._events(t + 1)

    def _step(self, t: float, stack: Array) -> Array:
        return matrices.apply(self.linear.matrix(t) * self.kept, stack)

    def _events(self, t: float) -> Iterator[Callable[[Array], Array]]:
        if t in self.linear.jumps[0]:
            yield partial(matrices.apply, self.linear.jumps[0][t] * self.kept)

    def _flows(self) -> Iterator[Callable[[Array], Array]]:
        """Pieces so short that no group's total over- or underflows: it changes no faster than the column sums say."""
        linear, year = self.linear, self.linear.over_cycle()
        bound = year.speeds if self.joined else year.swings
        change = np.append(0, np.cumsum(np.diff(linear.edges) * bound))
        count = int(np.clip(math.ceil(change[-1] / 5), 1, 2000))
        marks = np.interp(np.arange(1, count) * change[-1] / count, change, linear.edges)
        for stretch in linear.stretches():
            inside = marks[(marks > stretch.begin) & (marks < stretch.end)]
            for span in pairwise([stretch.begin, *inside, stretch.end]):
                yield partial(self._flow, stretch, np.array(span) - stretch.origin)
            yield from self._events(stretch.end)

    def _flow(self, stretch: Stretch, span: Array, stack: Array) -> Array:
        size, present = self.linear.size, self.linear.model.present(stretch.begin)

        def slopes(_: Array, t: float) -> Matrix:
            matrix = rare_matrix(stretch.plain(t), t) * self.kept
            return matrix if present.all() else matrices.scaled(matrix, present)

        def change(flat: Array, t: float) -> Array:
            x = flat.reshape(-1, size)
            if self.joined:
                return matrices.apply(slopes(x, t), x).ravel()
            return (rare_change(stretch.plain(t), x, t) * present).ravel()

        stacked = len(stack) > 1
        return integrate(
            change, stack.ravel(), span, jacobian=None if stacked else slopes, band=size - 1 if stacked else None,
            schedule=stretch.schedule, tolerance=1e-11,
        )[-1].reshape(stack.shape)  # fmt: skip

    def advance(self, stack: Array) -> tuple[Array, Array]:
        """Each row after one cycle, scaled to a largest entry of 1 in each group, and the logs of those scales."""
        group_of, count = self.linear.group_of, len(self.linear.groups) + 1
        growths = np.zeros(count)
        for piece in self.pieces:
            jobs.check()
            stack, tops = piece(stack), np.zeros(count)
            np.maximum.at(tops, group_of, np.abs(stack).max(axis=0))
            tops[tops == 0] = 1
            stack, growths = stack / tops[group_of], growths + np.log(tops)
        return stack, growths

    def of_small(self, numbers: list[int]) -> list[float]:
        """Row k starts with the k-th variable of every group."""
        groups = [self.linear.groups[number] for number in numbers]
        if not groups:
            return []
        stack = np.zeros((max(map(len, groups)), self.linear.size))
        for rows in groups:
            stack[np.arange(len(rows)), rows] = 1
        stack, growths = self.advance(stack)
        blocks = (np.maximum(stack[: len(rows), rows].T, 0) for rows in groups)
        multipliers = (Perron(block).value if len(block) > 1 else block[0, 0] for block in blocks)
        return [float(growths[number]) + _log(value) for number, value in zip(numbers, multipliers, strict=True)]

    def of_large(self, number: int) -> float:
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        rows = self.linear.groups[number]

        def once(x: Array) -> tuple[Array, float]:
            stack = np.zeros((1, self.linear.size))
            stack[0, rows] = x
            after, growths = self.advance(stack)
            return after[0, rows], float(growths[number])

        start = np.ones(len(rows))
        for _ in range(4):  # over a long cycle, plain iteration is done at once
            before, (start, shift) = start, once(start)
            if not start.any():
                return -math.inf
            if np.abs(start - before).max() < 1e-9:
                return shift

        def product(x: Array) -> Array:
            top = np.abs(x).max()
            after, growth = once(x / top)
            return after * top * math.exp(growth - shift)

        operator = LinearOperator((len(rows), len(rows)), product, dtype=float)
        try:
            value = eigs(operator, k=1, which="LR", v0=start, tol=1e-9, maxiter=500 if self.linear.discrete else 50)[0][
                0
            ]
        except ArpackError as error:
            raise NumericalError("the Floquet multiplier did not converge") from error
        return shift + _log(abs(value))
