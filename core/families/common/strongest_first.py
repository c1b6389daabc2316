"""Each patch's sources, the strongest first, so that a sum over them can stop once its outcome is settled."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skerry.core import jobs
from skerry.core.arrays import Array, Matrix
from skerry.core.numerics.randomness import compiled, inlined, lean
from skerry.core.numerics.tiles import Tiled

OCTAVES = 128  # sources are sorted only by their power of two, which takes linear time
LOOK = 8  # sources added at a time
NEAR = 32  # looks
FAINT = 1e-30  # a smaller share is dropped, since subnormal numbers are slow


def by_target(matrix: Matrix) -> sparse.csr_array:
    """As a CSR array whose rows need not be sorted. From tiles that is several times quicker than `tocsr`."""
    if not isinstance(matrix, Tiled):
        return sparse.csr_array(matrix)
    counts = np.zeros(matrix.shape[0], np.int64)
    for rows, columns, values in matrix.pairs.tiles:
        linked = values > 0
        counts[rows] += linked.sum(axis=1)
        counts[columns] += linked.sum(axis=0)
    first = np.append(0, counts.cumsum())
    source, strength, filled = np.empty(first[-1], np.int32), np.empty(first[-1]), first[:-1].copy()
    for tile in matrix.pairs.tiles:
        jobs.check()
        _scatter(*map(np.ascontiguousarray, (*tile, matrix.left, matrix.right)), filled, source, strength)
    whole = sparse.csr_array((strength, source, first.astype(np.int32) if first[-1] < 2**31 else first), matrix.shape)
    return whole + matrix.rest if matrix.rest.nnz else whole


@lean
def _scatter(
    rows: Array, columns: Array, values: Array, left: Array, right: Array, filled: Array, source: Array, strength: Array
) -> None:
    for across, column in enumerate(columns):
        for down, row in enumerate(rows):
            value = values[down, across]
            if value > 0:
                here, there = filled[row], filled[column]
                source[here], strength[here] = column, left[row] * value * right[column]
                source[there], strength[there] = row, left[column] * value * right[row]
                filled[row], filled[column] = here + 1, there + 1


class StrongestFirst(NamedTuple):
    """In single precision, and each row as shares of its sum, padded with zeros to whole looks."""

    order: Array
    """Of the rows, with neighbours together so that their sources stay in the processor's cache."""
    first: Array
    """Where each row begins in `source` and `share`."""
    source: Array
    share: Array
    beyond: Array
    """For each look, the shares from there to the end of its row."""
    sums: Array

    @staticmethod
    def of(rows: sparse.csr_array, weight: Array, order: Array) -> "StrongestFirst":
        """Of the matrix whose columns are those of `rows` times `weight`."""
        first = np.append(0, (-(-np.diff(rows.indptr) // LOOK) * LOOK).cumsum(dtype=np.int64))
        lists = np.zeros(first[-1], np.uint32), np.zeros(first[-1], np.float32), np.zeros(first[-1] // LOOK, np.float32)
        found = StrongestFirst(order, first, *lists, rows @ weight)
        _sort_rows(
            rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False), rows.data, weight, *found[1:]
        )
        return found

    def exceeds(self, states: Array, levels: Array) -> Array:
        """Whether the product with each state is above its level. All three are [state, row]."""
        x = np.ascontiguousarray(states.T, np.float32)
        with np.errstate(over="ignore"):
            lacking = np.ascontiguousarray(np.divide(levels, np.maximum(self.sums, FAINT), dtype=np.float32).T)
        _subtract(*self[:-1], x, x.max(initial=0), lacking)
        return np.ascontiguousarray((lacking < 0).T)


@compiled
def _sort_rows(
    starts: Array, columns: Array, values: Array, weight: Array, first: Array, source: Array, share: Array,
    beyond: Array, sums: Array,
) -> None:  # fmt: skip
    shares, places = np.empty(len(sums), np.float32), np.empty(OCTAVES + 1, np.int64)
    bits = shares.view(np.int32)
    for row in range(len(sums)):
        at, count = starts[row], starts[row + 1] - starts[row]
        places[:] = 0
        for link in range(count):
            own = values[at + link] * weight[columns[at + link]] / sums[row]
            shares[link] = own if own > FAINT else 0
            places[OCTAVES - (bits[link] >> 23)] += 1  # the exponent, which is 127 for a share of 1
        for octave in range(OCTAVES):
            places[octave + 1] += places[octave]
        for link in range(count):
            octave = OCTAVES - 1 - (bits[link] >> 23)
            place, places[octave] = first[row] + places[octave], places[octave] + 1
            source[place], share[place] = columns[at + link], shares[link]
        rest = 0.0
        for link in range(first[row + 1] - 1, first[row] - 1, -1):
            rest += share[link]
            beyond[link // LOOK] = rest


@inlined
def drawn(lists: StrongestFirst, row: int, u: float) -> int:
    """A source of this row, in proportion to its share if `u` is uniform in [0, 1)."""
    look, last = lists.first[row] // LOOK, lists.first[row + 1] // LOOK - 1
    wanted = (1 - u) * lists.beyond[look]
    left = last - look + 1
    if left > NEAR:  # nearly all draws end among the strongest
        near = lists.beyond[look + NEAR] < wanted
        look, left = (look, NEAR) if near else (look + NEAR, left - NEAR)
    while left > 1:
        look += left // 2 * (lists.beyond[np.uint64(look + left // 2)] >= wanted)
        left -= left // 2
    passed, link = lists.beyond[look + 1] if look < last else 0.0, (look + 1) * LOOK - 1
    for back in range(1, LOOK):
        passed += lists.share[np.uint64((look + 1) * LOOK - back)]
        link -= passed < wanted
    return lists.source[link]


@lean
def _subtract(
    order: Array, first: Array, source: Array, share: Array, beyond: Array, x: Array, top: float, lacking: Array
) -> None:
    """Until no run lacks so little that the other sources could make it up. `x` and `lacking` are [patch, run]."""
    for row in order:
        own = lacking[row]
        for at in range(first[row], first[row + 1], LOOK):
            if at == first[row] or not at % (4 * LOOK):
                within, unsettled = beyond[at // LOOK] * top, 0
                for run in range(len(own)):
                    unsettled += (own[run] >= 0) & (own[run] <= within)
                if not unsettled:
                    break
            # Written out, so that the compiler does eight runs at a time and stores them once.
            a, b, c, d, e, f, g, h = (
                x[source[at]], x[source[at + 1]], x[source[at + 2]], x[source[at + 3]],
                x[source[at + 4]], x[source[at + 5]], x[source[at + 6]], x[source[at + 7]],
            )  # fmt: skip
            p, q, r, s = share[at], share[at + 1], share[at + 2], share[at + 3]
            t, u, v, w = share[at + 4], share[at + 5], share[at + 6], share[at + 7]
            for run in range(len(own)):
                own[run] -= (p * a[run] + q * b[run] + (r * c[run] + s * d[run])) + (
                    t * e[run] + u * f[run] + (v * g[run] + w * h[run])
                )
