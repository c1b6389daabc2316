"""Takes a rare population through one cycle of the long run, without chance."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.numerics.graphs import balancing
from skerry.core.numerics.integrate import integrate
from skerry.core.system.system import System
from skerry.core.time.rare_growth.linear_model import LinearModel, rare_change, rare_matrix
from skerry.core.time.stepping.step import Step
from skerry.core.time.timeline.events import Management
from skerry.core.time.values.model_at_time import Stretch

TOLERANCE = 1e-11
MOST_CHANGE = 5  # in the logarithm of a group's total, within one run of the solver
MOST_PIECES = 2000


class LinearCycle(Step):
    """One cycle of the linear model. With `apart`, nothing passes from one group of variables to another."""

    def __init__(self, linear: LinearModel, tolerance: float = TOLERANCE, *, apart: bool = True) -> None:
        self.linear, self.model, self.events = linear, linear.model, linear.management.events
        self.tolerance = max(tolerance, self.model.base.accuracy)
        self._last: System | None = None
        """The system that the solver last asked for, whose products the next can use again."""
        self.group_of = linear.group_of if apart else np.zeros(linear.size, int)
        self._units = np.ones(linear.size)
        """The states are counted in these, which leaves the multipliers as they are."""
        if apart and not (linear.discrete or self.model.base.accuracy):
            self._units = balancing(sum((abs(jump) for jump in linear.management.jumps[0].values()), abs(linear.mean)))
        self._within: Matrix | None = None
        if apart and linear.groups_are_joined:
            rows, columns = linear.within
            self._within = matrices.assemble(linear.size, rows, columns, np.ones(len(rows)))

    def advance(self, stack: Array) -> tuple[Array, Array]:
        """Each row after one cycle, scaled to a largest entry of 1 in each group, and the logs of those scales."""
        group_of, count = self.group_of, len(self.linear.groups) + 1
        growths = np.zeros(count)
        is_alone = len(stack) == 1 and len(np.unique(group_of[stack[0] != 0])) == 1
        for piece in self._steps() if self.linear.discrete else self._flows(is_alone):
            jobs.check()
            stack, growth = piece(stack)
            tops = np.zeros(count)
            np.maximum.at(tops, group_of, np.abs(stack).max(axis=0))
            tops[tops == 0] = 1
            stack, growths = stack / tops[group_of], growths + growth + np.log(tops)
        return stack, growths

    def _kept(self, matrix: Matrix) -> Matrix:
        return matrix if self._within is None else matrices.stored(matrix) * self._within

    # A map. Each piece of a cycle gives the states, and the logarithm of a factor that it has taken out of them.

    def _steps(self) -> Iterator[Callable[[Array], tuple[Array, float]]]:
        for now in self.linear.edges[:-1].tolist():
            yield partial(self._step, now)

    def _step(self, now: float, stack: Array) -> tuple[Array, float]:
        return self.take(stack, now, now + 1), 0.0

    def after_growth(self, x: Array, now: float, before_dispersal: Management | None) -> Array:
        """The matrix holds the events before dispersal."""
        return matrices.apply(self._kept(self.linear.matrix(now)), x)

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        return matrices.apply(self._kept(self.linear.management.jumps[0][date]), x * self._units) / self._units

    def factors(self) -> Iterator[Matrix]:
        """The matrices of a map's cycle, in the order in which its steps apply them."""
        for now in self.linear.edges[:-1].tolist():
            yield self.linear.matrix(now)
            yield from (self.linear.management.jumps[0][date] for date in self.events.dates_between(now, now + 1))

    # A flow.

    def _flows(self, is_alone: bool) -> Iterator[Callable[[Array], tuple[Array, float]]]:
        """The pieces of a flow's cycle. `is_alone` says that there is one state, within one group."""
        marks = np.zeros(0) if is_alone else self._marks()
        for stretch in self.linear.stretches():
            inside = marks[(marks > stretch.begin) & (marks < stretch.end)]
            for span in pairwise([stretch.begin, *inside, stretch.end]):
                yield partial(self._flow_at_one_size if is_alone else self._flow, stretch, np.array(span))
            for date in self.events.dates_between(stretch.begin, stretch.end):
                yield partial(self._jump, date)

    def _jump(self, date: float, stack: Array) -> tuple[Array, float]:
        return self.after_events(stack, date, self.events.after_step(date)), 0.0

    def _marks(self) -> Array:
        """Times so close that no group's total over- or underflows between two: the column sums bound its change."""
        linear, summary = self.linear, self.linear.over_cycle()
        bound = summary.speeds if linear.groups_are_joined else summary.swings
        change = np.append(0, np.cumsum(np.diff(linear.edges) * bound))
        count = int(np.clip(math.ceil(change[-1] / MOST_CHANGE), 1, MOST_PIECES))
        return np.interp(np.arange(1, count) * change[-1] / count, change, linear.edges)

    def _slopes(self, stretch: Stretch, t: float) -> Matrix:
        matrix, present = self._kept(rare_matrix(stretch.plain(t), t)), self.model.present(stretch.begin)
        return matrices.scaled(matrix, present / self._units, self._units)

    def _change(self, stretch: Stretch, x: Array, t: float) -> Array:
        if self._within is not None:
            return matrices.apply(self._slopes(stretch, t), x)
        self._last = stretch.plain(t).for_one_path(self.tolerance, self._last)
        return rare_change(self._last, x * self._units, t) * self.model.present(stretch.begin) / self._units

    def _flow(self, stretch: Stretch, span: Array, stack: Array) -> tuple[Array, float]:
        size = self.linear.size
        if len(stack) == 1:
            stiffness = self._stiffness(stretch, lambda t: self._slopes(stretch, t))
        else:
            stiffness = {"band": size - 1}

        def change(flat: Array, t: float) -> Array:
            return self._change(stretch, flat if len(stack) == 1 else flat.reshape(-1, size), t).ravel()

        clock = span - stretch.origin
        end = integrate(change, stack.ravel(), clock, schedule=stretch.schedule, tolerance=self.tolerance, **stiffness)
        return end[-1].reshape(stack.shape), 0.0

    def _flow_at_one_size(self, stretch: Stretch, span: Array, stack: Array) -> tuple[Array, float]:
        """The growth is taken out as it comes, and summed in one more variable.

        What is left changes slowly, so the solver takes long steps, and nothing can overflow.
        """
        size, growth = self.linear.size, 0.0

        def change(state: Array, t: float) -> Array:
            nonlocal growth
            x = state[:-1]
            rates = self._change(stretch, x, t)
            growth = float(x @ rates / (x @ x))
            return np.append(rates - growth * x, growth)

        def slopes(t: float) -> Matrix:
            rows, columns, values = matrices.entries(self._slopes(stretch, t))
            return matrices.assemble(size + 1, rows, columns, values, np.append(np.full(size, -growth), 0))

        if not stack.any():
            return stack, 0.0
        stiffness = self._stiffness(stretch, slopes, lambda diagonal: np.append(diagonal - growth, 0))
        start, clock = np.append(stack[0], 1.0), span - stretch.origin
        end = integrate(change, start, clock, schedule=stretch.schedule, tolerance=self.tolerance, **stiffness)[-1]
        return end[None, :-1], float(end[-1]) - 1

    def _stiffness(
        self, stretch: Stretch, slopes: Callable[[float], Matrix], adjusted: Callable[[Array], Array] = np.asarray
    ) -> dict[str, Any]:
        """What the solver needs if the equations turn stiff. The diagonal will do where it holds the fast rates."""
        if not self.model.base.fast_diagonal:
            return {"jacobian": lambda _, t: slopes(t)}

        def diagonal(_: Array, t: float) -> Array:
            own = (self._last or stretch.plain(t)).fast_diagonal
            assert own
            return adjusted(own(np.zeros(self.linear.size), t))

        return {"jacobian": lambda _, t: slopes(t), "diagonal": diagonal}
