"""Dijkstra's search over cells, compiled. A step costs its length times the mean of its two cells' costs.

The queue is a window of buckets, and one more list for all that lies beyond it. Cells in a bucket are not sorted. One
that gets cheaper is queued again, so every total is exact once its bucket is empty, whatever the buckets' width.
"""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.randomness import lean

BUCKETS = 4096
FULL = -1


@lean
def search(
    costs: Array, labels: Array, halves: Array, offsets: Array, width: int, bucket: float, rounder: float,
    seeds: Array, radius: float, totals: Array, nearest: Array, came_by: Array,
    keys: Array, cells: Array, after: Array, first: Array, last: Array, box: Array, stop: Array,
) -> int:  # fmt: skip
    """Fill `totals` out to `radius`, and `nearest` by label; stop early when every label is reached.

    If `came_by` is not empty, it gets the move into each cell, and the seeds' labels spread along those moves.
    `box` gets the first and last row and column searched. Gives the number of the queue's entries used, or FULL.
    Adding and taking away `rounder` rounds a step to 2⁻³² of the cheapest. Sums of such steps are exact,
    so a distance does not depend on the end from which it was found.
    """
    tracing, missing = len(came_by) > 0, len(nearest) - 1
    for slot in range(BUCKETS + 1):
        first[slot] = -1
    for cell in seeds:
        totals[cell] = 0.0
    used, free, base, per_bucket = 0, -1, 0.0, 1 / bucket
    for cell in seeds:
        on_rim = False
        for move in range(8):
            on_rim |= totals[cell + offsets[move]] > 0
        if on_rim:
            if used == len(keys):
                return FULL
            keys[used], cells[used], after[used] = 0.0, cell, first[BUCKETS]
            first[BUCKETS] = used
            used += 1
    while base <= radius and base < np.inf:
        entry, first[BUCKETS] = first[BUCKETS], -1
        while entry >= 0:  # move the window to `base`
            following, place = after[entry], (keys[entry] - base) * per_bucket
            slot = int(max(place, 0.0)) if place < BUCKETS and keys[entry] <= radius else BUCKETS
            if first[slot] < 0:
                last[slot] = entry
            after[entry], first[slot] = first[slot], entry
            entry = following
        for current in range(BUCKETS):
            while first[current] >= 0:
                if stop[0]:
                    return used
                entry = first[current]
                key, cell = keys[entry], np.int64(cells[entry])
                first[current], after[entry], free = after[entry], free, entry
                if key > totals[cell]:
                    continue
                row = np.int64(np.uint32(cell) // np.uint32(width))
                column, label, cost = cell - row * width, labels[cell], np.float64(costs[cell])
                box[0], box[1] = min(box[0], row), max(box[1], row)
                box[2], box[3] = min(box[2], column), max(box[3], column)
                if label > 0 and not tracing and key < nearest[label]:
                    missing -= nearest[label] == np.inf
                    nearest[label] = key
                for move in range(8):
                    other = np.uint64(cell + offsets[move])  # unsigned, to spare the test for a negative index
                    total = key + ((halves[row, move] * (cost + costs[other]) + rounder) - rounder)
                    if total >= totals[other]:
                        continue
                    totals[other] = total
                    if tracing:
                        came_by[other], labels[other] = move, label
                    if free >= 0:
                        entry, free = free, after[free]
                    elif used < len(keys):
                        entry, used = used, used + 1
                    else:
                        return FULL
                    keys[entry], cells[entry], after[entry] = total, other, -1
                    place = (total - base) * per_bucket
                    slot = max(int(place), current) if place < BUCKETS and total <= radius else BUCKETS
                    if first[slot] < 0:
                        first[slot] = entry
                    else:
                        after[last[slot]] = entry
                    last[slot] = entry
            if missing == 0 and not tracing:
                return used
        base, entry = np.inf, first[BUCKETS]
        while entry >= 0:
            base, entry = min(base, keys[entry]), after[entry]
    return used


@lean
def meeting(totals: Array, cells: Array, keys: Array) -> float:
    """The cheapest way through the front of another search."""
    least = np.inf
    for at in range(len(cells)):
        least = min(least, totals[cells[at]] + keys[at])
    return least
