"""Who colonizes whom, as tables for the exact simulation."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics.kernels import KernelMatrix
from skerry.core.numerics.randomness import compiled
from skerry.core.numerics.tiles import Tiled


class Sources(NamedTuple):
    """Source j presses on target i with strength · weight_j."""

    weight: Array
    first_out: Array
    """Where each source's links begin in `target` and `strength`."""
    target: Array
    strength: Array
    most: Array
    """The pressure on each target when every patch is occupied."""
    first_in: Array
    """Where each target's slots begin in `source`, `keep` and `other`."""
    source: Array
    keep: Array
    """The chance that a slot gives its own source, and not its `other`: Walker's alias method."""
    other: Array


def sources_of(kernel: KernelMatrix, weight: Array) -> Sources:
    matrix = kernel.matrix
    into = matrix.tocsr() if isinstance(matrix, Tiled) else sparse.csr_array(matrix)
    jobs.check()
    out = into if kernel.symmetric else into.T.tocsr()
    first_in, source = into.indptr.astype(np.int64), into.indices.astype(np.int32, copy=False)
    most, keep, other = np.zeros(len(weight)), np.ones(into.nnz, np.float32), source.copy()
    _fill_slots(first_in, source, into.data, weight, most, keep, other)
    target = out.indices.astype(np.int32, copy=False)
    return Sources(weight, out.indptr.astype(np.int64), target, out.data, most, first_in, source, keep, other)


@compiled
def _fill_slots(
    first: Array, source: Array, strength: Array, weight: Array, most: Array, keep: Array, other: Array
) -> None:
    """Vose's method: a slot that is short is topped up from one that has too much."""
    share, waiting = np.zeros(len(weight)), np.zeros(len(weight), np.int64)
    for row in range(len(weight)):
        at, count, total = first[row], first[row + 1] - first[row], 0.0
        for slot in range(count):
            share[slot] = strength[at + slot] * weight[source[at + slot]]
            total += share[slot]
        most[row] = total
        short, full = 0, count  # `waiting` holds the short slots from its front, and the others from its back
        for slot in range(count if total > 0 else 0):
            share[slot] = share[slot] / total * count
            if share[slot] < 1:
                waiting[short] = slot
                short += 1
            else:
                full -= 1
                waiting[full] = slot
        while short and full < count:
            short -= 1
            slot, giver = waiting[short], waiting[full]
            keep[at + slot], other[at + slot] = share[slot], source[at + giver]
            share[giver] -= 1 - share[slot]
            if share[giver] < 1:
                waiting[short] = giver
                short, full = short + 1, full + 1
