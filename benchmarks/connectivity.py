"""Every patch's exact dPC, against solving again with SciPy for each removal."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path
from scipy.spatial.distance import cdist

from benchmarks.common import Row, agree, faster, meadows, timed, within
from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics.connectivity import Network, importance

REMOVALS_TIMED = 6
MEAN_RADIUS = 0.2  # mean dispersal distances


def _discs(count: int) -> tuple[Network, Array]:
    """Every pair has a link, as long as the gap between the discs' edges."""
    patches = meadows(count).patches
    points, areas = np.column_stack([patches.x, patches.y]), patches.column("area").numbers
    radii = MEAN_RADIUS * np.sqrt(areas)
    gaps = np.maximum(cdist(points, points) - radii - radii[:, None], 0)
    np.fill_diagonal(gaps, np.inf)
    return Network("pc", gaps), areas


def _numerator(network: Network, areas: Array, rows: Array) -> float:
    graph = csgraph_from_dense(network.weights[np.ix_(rows, rows)], null_value=np.inf)
    return float(areas[rows] @ np.exp(-shortest_path(graph)) @ areas[rows])


def connectivity() -> Iterator[Row]:
    network, areas = _discs(300)
    every = np.arange(len(areas))
    importance(network, areas)
    with jobs.running(jobs.Job(workers=1)):
        ours, found = timed(lambda: importance(network, areas))
    removed = np.argsort(-found.nodes.connector)[:REMOVALS_TIMED]
    peer, rest = timed(lambda: [_numerator(network, areas, np.delete(every, row)) for row in removed], 1)
    losses = 100 * (1 - np.array(rest) / _numerator(network, areas, every))
    agree("dPC", np.allclose(found.nodes.whole[removed], losses, rtol=0, atol=1e-9))
    name = f"300 SciPy solves, from {REMOVALS_TIMED}"
    yield faster("Exact dPC of 300 patches and their links, one core", ours, name, peer * 300 / REMOVALS_TIMED, 30)
    network, areas = _discs(2000)
    yield within("Exact dPC of 2,000 patches and their links", timed(lambda: importance(network, areas), 1)[0], 60)
