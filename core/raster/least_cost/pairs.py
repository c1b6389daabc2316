"""The cost distance of every pair of patches within a limit.

Each patch is searched to only half the limit, which is a quarter of the cells, and the front of its search is kept.
A path within the limit crosses the front of one end at a cell that the search from the other end has reached, so the
cheapest such meeting is the exact distance.
"""

import threading
from dataclasses import replace
from queue import Empty, SimpleQueue

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.errors import TooLargeError
from skerry.core.parallel import run_chunks
from skerry.core.project.columns import Column
from skerry.core.project.landscape import Links, pair_keys
from skerry.core.raster.least_cost.searcher import Front, Searcher
from skerry.core.raster.least_cost.surface import Surface

FRONT_CELLS = 50_000_000  # 600 MB. Once so many are kept, searches go the whole way and keep none
SEARCH_BYTES = 1.6e9  # for the totals of all threads together, unless two threads need more
MOST_PAIRS = 10_000_000


class _Searches:
    def __init__(self, surface: Surface, limit: float) -> None:
        self.surface, self.limit = surface, limit
        self.idle = SimpleQueue[Searcher]()
        self.lock, self.kept = threading.Lock(), 0
        self.fronts = list[tuple[int, Front]]()
        self.boxes = np.zeros((surface.count, 4), np.int64)

    def __call__(self, patch: int) -> tuple[Array, Array]:
        """Some other patches and their distances. Of two patches, the one that ends later finds the pair."""
        from skerry.core.raster.least_cost.kernel import meeting

        try:
            searcher = self.idle.get_nowait()
        except Empty:
            searcher = Searcher(self.surface)
        radius = self.limit / 2 if self.kept < FRONT_CELLS else self.limit
        searcher.from_patch(patch, radius)
        distances, front = searcher.nearest[1:].copy(), searcher.front(radius, self.limit)
        unreached = np.isinf(distances)
        with self.lock:
            earlier = len(self.fronts)
            if unreached.any() and len(front.cells):
                self.boxes[earlier] = searcher.box
                self.fronts.append((patch, front))
                self.kept += len(front.cells)
        (top, bottom, left, right), boxes = searcher.box, self.boxes[:earlier].T
        for at in np.flatnonzero((boxes[0] <= bottom) & (boxes[1] >= top) & (boxes[2] <= right) & (boxes[3] >= left)):
            other, theirs = self.fronts[at]
            if unreached[other]:
                distances[other] = meeting(searcher.totals, theirs.cells, theirs.keys)
        self.idle.put(searcher)
        distances[patch] = np.inf
        others = np.flatnonzero(np.isfinite(distances) & (distances <= self.limit))
        return others, distances[others]


def rounded(values: Array) -> Array:
    """To nine digits, which is more than the costs have."""
    scale = 10.0 ** (8 - np.floor(np.log10(np.maximum(values, 1e-200))))
    return np.round(values * scale) / scale


def cost_distances(surface: Surface, limit: float = np.inf) -> Links:
    """Each pair once, from its lower row."""
    job, each = jobs.current(), 8 * surface.costs.size
    workers = min(job.workers, max(2, int(SEARCH_BYTES // each)))
    jobs.require_memory(workers * each, "the least-cost searches", "crop or coarsen the raster")
    keys, values, found = [np.zeros(0, np.int64)], [np.zeros(0)], 0
    with jobs.running(replace(job, workers=workers, scheduler="", processes=False)):  # the searches share memory
        for patch, (others, distances) in enumerate(run_chunks(_Searches(surface, limit), range(surface.count))):
            keys.append(pair_keys(np.minimum(others, patch), np.maximum(others, patch)))
            values.append(distances)
            found += len(others)
            if found > 2 * MOST_PAIRS:
                raise TooLargeError(
                    f"over {MOST_PAIRS:,} pairs of patches are within reach of each other: "
                    "raise the minimum area, or shorten the dispersal distance"
                )
            jobs.progress((patch + 1) / surface.count)
    pairs, totals = np.concatenate(keys), np.concatenate(values)
    order = np.lexsort((totals, pairs))
    pairs, firsts = np.unique(pairs[order], return_index=True)
    return Links(pairs >> 32, pairs & 0xFFFFFFFF, {"distance": Column.of(rounded(totals[order[firsts]]))})
