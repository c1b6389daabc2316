"""Cells of time, as the compiled samplers look them up."""

import math

from skerry.core.arrays import Array
from skerry.core.numerics.randomness import inlined


@inlined
def cell_at(edges: Array, period: float, now: float) -> tuple[int, float]:
    """The cell of time that holds `now`, and when it ends. A period of 0 is none."""
    if len(edges) == 2:
        return 0, math.inf
    phase, cell, left = now % period if period else now, 0, len(edges) - 1
    if phase >= edges[-1]:
        return left - 1, math.inf
    while left > 1:
        cell += left // 2 * (edges[cell + left // 2] <= phase)
        left -= left // 2
    return cell, max(now + (edges[cell + 1] - phase), now * (1 + 3e-16))
