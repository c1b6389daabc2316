"""Growth when rare of a flow without chance, whose events are not linear in a small population."""

from collections.abc import Callable, Iterator

import numpy as np

from skerry.core.arrays import Array
from skerry.core.time.rare_growth.exponents import Exponent, of_best_start
from skerry.core.time.rare_growth.floquet import FLOW_LIMIT
from skerry.core.time.rare_growth.linear_cycle import LinearCycle
from skerry.core.time.rare_growth.linear_events import FEW
from skerry.core.time.rare_growth.linear_model import LinearModel
from skerry.core.time.rare_growth.settling import settled_growth
from skerry.core.time.rare_growth.starts import starts_of
from skerry.core.time.timeline.events import Management
from skerry.core.time.values.model_at_time import Stretch

MOST_CYCLES = 400


def exponent_through_real_events(linear: LinearModel) -> Exponent:
    """The growth rate from the best start. A small model takes all its starts at once, through kept matrices."""
    is_small = linear.size <= FLOW_LIMIT
    starts = starts_of(linear, uneven=32 if is_small else 1)
    if is_small:
        populations: list[_SmallFlow] = [_ByMatrices(linear, starts.structures)]
    else:
        populations = [_SmallFlow(linear, start[None]) for start in starts.structures]
    found = [settled_growth(each.next_cycle, MOST_CYCLES, tolerance=2e-9, noise=1e-11) for each in populations]
    growths, errors = (np.vstack(each) / linear.cycle.length for each in zip(*found, strict=True))
    return of_best_start(growths, errors, starts.everywhere)


class _SmallFlow(LinearCycle):
    """The linear flow between the dates, with the real events at each."""

    def __init__(self, linear: LinearModel, starts: Array) -> None:
        super().__init__(linear, apart=False)
        self._keep(starts)

    def _keep(self, stack: Array) -> Array:
        """Keep each row at a total of 1, unless it is empty. Gives the totals that they had."""
        totals = stack.sum(axis=1, keepdims=True)
        self.x = stack / np.where(totals > 0, totals, 1)
        return totals

    def after_events(self, x: Array, date: float, events: Management) -> Array:
        return events(self.model.at(date), FEW * np.maximum(x, 0)) / FEW

    def next_cycle(self) -> tuple[Array, Array]:
        after, scales = self.advance(self.x)
        totals = self._keep(after)
        return self.x, scales[0] + np.log(totals, out=np.full(totals.shape, -np.inf), where=totals > 0)


class _ByMatrices(_SmallFlow):
    """Solves each piece of the flow once, and then only multiplies by its matrix."""

    def __init__(self, linear: LinearModel, starts: Array) -> None:
        super().__init__(linear, starts)
        self._matrices: dict[tuple[float, ...], Array] = {}
        self._pieces = list(super()._flows(is_alone=False))

    def _flows(self, is_alone: bool) -> Iterator[Callable[[Array], tuple[Array, float]]]:
        return iter(self._pieces)

    def _flow(self, stretch: Stretch, span: Array, stack: Array) -> tuple[Array, float]:
        key = tuple(span.tolist())
        if key not in self._matrices:
            self._matrices[key] = np.maximum(super()._flow(stretch, span, np.eye(self.linear.size))[0], 0)
        return stack @ self._matrices[key], 0.0
