"""A model's rule in three parts: what each patch sends, where that goes, and what each patch does with its arrivals.

Only the middle part joins the patches, and it is linear.
So the effect of a change in one patch can be worked out for every patch at once; see `survival.mean_field`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from skerry.core.arrays import Array, Matrix
from skerry.core.numerics import matrices
from skerry.core.numerics.tiles import Tiled
from skerry.core.system.capabilities import Capability


class Routes(Protocol):
    """Arrays are [history, variable]."""

    def arrivals(self, sent: Array) -> Array: ...

    def worth_of_sending(self, worth_of_arriving: Array) -> Array:
        """The transpose of `arrivals`."""
        ...


@dataclass(frozen=True)
class MatrixRoutes:
    """Routes that are the same in every history, and for every class."""

    matrix: Matrix
    """[to, from]"""

    def arrivals(self, sent: Array) -> Array:
        return self._product(self.matrix, sent)

    def worth_of_sending(self, worth_of_arriving: Array) -> Array:
        return self._product(self.matrix.T, worth_of_arriving)

    @staticmethod
    def _product(matrix: Matrix, values: Array) -> Array:
        if isinstance(matrix, Tiled):
            matrix = replace(matrix, pairs=matrix.pairs.rough)
        rows = values.reshape(-1, matrix.shape[0])
        product = matrices.apply(matrix, rows[0] if len(rows) == 1 else rows)
        return product.reshape(values.shape)


@dataclass(frozen=True)
class Exchange:
    """Of one moment, for a stack of states [history, variable].

    At the states that it was made for, `rule(x, routes.arrivals(sent(x)))` is the model's own rule in those years.
    At other states each patch meets its neighbours as they were, so that it depends on its own variables alone.
    """

    sent: Callable[[Array], Array]
    routes: Routes
    rule: Callable[[Array, Array], Array]
    """From the states and the arrivals."""
    around: Callable[[Callable[[Array], Array]], "Exchange"] | None = None
    """For a `Dispersing` system: the same exchange, with a change to the states between growth and dispersal."""


class Exchanging(Capability, ABC):
    """For advice on survival in a landscape that is too large to be run without each patch in turn."""

    @abstractmethod
    def exchange(self, states: Array, t: float, years: np.random.Generator | None) -> Exchange:
        """Each state meets its own good or bad year, drawn from `years` as in a random run. With None it is average."""
