"""Products of one large matrix with the states along a path.

A solver asks for thousands, but the states span only some dozens of directions. The product with each new
direction is kept, and a state that lies within those is answered from them.
"""

from collections.abc import Callable

import numpy as np

from skerry.core.arrays import Array

MOST_DIRECTIONS = 80
SMALL = 1e-6  # the share of the largest entry below which the tolerance is no longer relative; more if it is loose
ROUNDING = 4e-15
SIGNED = 1e-12  # the share of the largest entry from which a negative one is meant, as in an eigenvalue iteration


class Recall:
    """Gives the exact product with a state whose entries are each within the tolerance of the true ones.

    Neither the matrix nor the states have negative entries, so the product is within the tolerance too.
    """

    def __init__(self, exact: Callable[[Array], Array], size: int, tolerance: float) -> None:
        self.exact, self.tolerance = exact, tolerance
        self.directions, self.products = np.empty((2, MOST_DIRECTIONS, size))
        self.known, self.floor = 0, max(tolerance * SMALL, 30 * tolerance**2, ROUNDING)

    def __call__(self, x: Array) -> Array:
        if x.ndim > 1:
            return self.exact(x)
        size = np.abs(x)
        if not 1e-140 < size.max() < 1e140:
            return self.exact(x)
        product = self._recalled(x, size)
        if x.min() < -SIGNED * size.max():
            return product
        # Entries far below the largest are known only to the floor, which could take a dying cluster below zero.
        return np.maximum(product, 0)

    def _recalled(self, x: Array, size: Array) -> Array:
        if self.known == MOST_DIRECTIONS:
            self.known = 0
        directions = self.directions[: self.known]
        shares = directions @ x
        rest, product = x - shares @ directions, shares @ self.products[: self.known]
        if (np.abs(rest) <= self.tolerance * size + self.floor * size.max()).all():
            return product
        again = directions @ rest  # twice is enough to keep them orthogonal (Kahan)
        rest, product = rest - again @ directions, product + again @ self.products[: self.known]
        length = np.linalg.norm(rest)
        if length > 0:
            self.directions[self.known], self.products[self.known] = rest / length, self.exact(rest / length)
            product += length * self.products[self.known]
            self.known += 1
        return product
