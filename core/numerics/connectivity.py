"""The numerators of PC and IIC, Σ a_i·a_j·r_ij, and exactly what they lose without each node and each link."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.parallel import run_chunks

Index: TypeAlias = Literal["pc", "iic"]
PAIRS_PER_CHUNK = 8000  # keeps a chunk to some tens of milliseconds, and so Cancel quick


@dataclass(frozen=True, eq=False)
class Network:
    index: Index
    weights: Array
    """[from, to]: −ln p for PC and 1 for IIC. Infinite for no link, and on the diagonal."""
    straight: bool = False
    """For PC: whether the weights are a metric, so that no detour beats a direct link."""

    def factors(self, lengths: Array) -> Array:
        """r for paths of these summed weights."""
        return np.exp(-lengths) if self.index == "pc" else 1 / (1 + lengths)


@dataclass(frozen=True, eq=False)
class Parts:
    """For each node, in percent of the numerator."""

    intra: Array
    flux: Array
    connector: Array

    @property
    def whole(self) -> Array:
        return self.intra + self.flux + self.connector


@dataclass(frozen=True, eq=False)
class Importance:
    numerator: float
    nodes: Parts
    links: Array
    """[i, j] for i > j: the percentage lost without the link, both ways at once."""
    lengths: Array
    """[from, to]: the least summed weight."""
    direct: float
    """The percentage of the numerator that direct links would give, with no stepping stones."""

    @property
    def equivalent_area(self) -> float:
        return float(np.sqrt(self.numerator))


def _chunks(size: int, least: int = 1) -> list[range]:
    step = max(least, PAIRS_PER_CHUNK // size)
    return [range(first, min(first + step, size)) for first in range(0, size, step)]


def _graph(weights: Array, kept: Array) -> tuple[Array, Array, Array]:
    rows, columns = np.nonzero(kept)
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    return starts.astype(np.int64), columns.astype(np.int64), weights[rows, columns]


@dataclass(frozen=True, eq=False)
class _Needed:
    """Marks the links from some nodes that a shortest path may need, even after one removal."""

    weights: Array

    def __call__(self, nodes: range) -> Array:
        from skerry.core.numerics.path_kernels import drop_spare

        kept = np.isfinite(self.weights[nodes.start : nodes.stop])
        doubtful, detours = np.zeros((2, len(self.weights)), np.int64)
        for row, node in enumerate(nodes):
            drop_spare(self.weights, node, np.argsort(self.weights[node]), kept[row], doubtful, detours)
        return kept


class _Trees:
    """For some sources, [source, node]: lengths, parents, and the losses without the node and the link into it."""

    def __init__(self, network: Network, areas: Array | None) -> None:
        weights = np.ascontiguousarray(network.weights, float)
        self.size, self.areas, self.in_steps = len(weights), areas, network.index == "iic"
        kept = np.isfinite(weights)
        if not self.in_steps:
            kept = np.vstack(list(run_chunks(_Needed(weights), _chunks(self.size, 16))))
        self.leaving, self.arriving = _graph(weights, kept), _graph(weights.T, kept.T)

    def __call__(self, sources: range) -> tuple[Array, Array, Array, Array]:
        from skerry.core.numerics.path_kernels import grow_tree, tree_losses

        shape = len(sources), self.size
        lengths, parents = np.full(shape, np.inf), np.zeros(shape, np.int64)
        without_node, without_link = np.zeros(shape), np.zeros(shape)
        is_open, scratch = np.zeros(self.size, bool), np.zeros((7, self.size), np.int64)
        for row, source in enumerate(sources):
            jobs.check()
            length, parent = lengths[row], parents[row]
            length[source] = 0
            reached = grow_tree(self.leaving, length, parent, is_open, scratch)
            if self.areas is not None:
                tree_losses(
                    self.leaving, self.arriving, self.areas, self.in_steps, length, parent, reached,
                    is_open, scratch, length.copy(), without_node[row], without_link[row],
                )  # fmt: skip
        return lengths, parents, without_node, without_link


@dataclass(frozen=True, eq=False)
class _Detours:
    weights: Array

    def __call__(self, nodes: range) -> Array:
        from skerry.core.numerics.path_kernels import best_detours

        best = np.full((len(nodes), len(self.weights)), np.inf)
        best_detours(self.weights, nodes.start, best)
        return best


def shortest_lengths(network: Network) -> Array:
    """[from, to]"""
    if not network.straight:
        return np.vstack([found[0] for found in run_chunks(_Trees(network, None), _chunks(len(network.weights)))])
    lengths = network.weights.copy()
    np.fill_diagonal(lengths, 0)
    return lengths


def _by_repair(network: Network, areas: Array) -> tuple[Array, Array, Array]:
    """The lengths, each node's loss as a connector, and each link's loss."""
    size = len(areas)
    lengths, connector, links = np.empty((size, size)), np.zeros(size), np.zeros((size, size))
    chunks, every = _chunks(size), np.arange(size)
    for sources, found in zip(chunks, run_chunks(_Trees(network, areas), chunks), strict=True):
        for source, length, parent, without_node, without_link in zip(sources, *found, strict=True):
            lengths[source] = length
            connector += areas[source] * without_node
            links[parent, every] += areas[source] * without_link
        jobs.progress(sources.stop / size)
    return lengths, connector, np.tril(links + links.T, -1)


def _in_straight_lines(network: Network, areas: Array) -> tuple[Array, Array, Array]:
    """No node is a connector, and a link serves only its own ends, whose next best path has two links."""
    size, weights = len(areas), np.ascontiguousarray(network.weights, float)
    links, chunks = np.zeros((size, size)), _chunks(size, 16)
    for nodes, detours in zip(chunks, run_chunks(_Detours(weights), chunks), strict=True):
        rows = slice(nodes.start, nodes.stop)
        links[rows] = 2 * np.outer(areas[rows], areas) * np.maximum(np.exp(-weights[rows]) - np.exp(-detours), 0)
        jobs.progress((nodes.stop / size) ** 2)
    return shortest_lengths(network), np.zeros(size), np.tril(links, -1)


def importance(network: Network, areas: Array) -> Importance:
    """Some area must be above 0."""
    areas = np.array(areas, float)
    method = _in_straight_lines if network.straight else _by_repair
    lengths, connector, links = method(network, areas)
    factors = network.factors(lengths)
    np.fill_diagonal(factors, 0)
    intra, flux = areas**2, areas * (factors @ areas + areas @ factors)
    numerator = float(intra.sum() + flux.sum() / 2)
    percent = 100 / numerator
    direct = float(areas @ network.factors(network.weights) @ areas)
    nodes = Parts(percent * intra, percent * flux, percent * connector)
    return Importance(numerator, nodes, percent * links, lengths, percent * direct)


def gains(network: Network, areas: Array, found: Importance, added: Array, outward: Array, inward: Array) -> Parts:
    """What each new node would add alone. Its links' weights are [new node, node], and its area is in `added`."""
    flux, connector = np.zeros((2, len(added)))
    before = network.factors(found.lengths)
    for row, area in enumerate(added):
        jobs.check()
        onward = (outward[row][:, None] + found.lengths).min(axis=0)
        hither = (found.lengths + inward[row]).min(axis=1)
        flux[row] = area * (areas @ (network.factors(onward) + network.factors(hither)))
        if not network.straight:
            connector[row] = areas @ np.maximum(network.factors(hither[:, None] + onward) - before, 0) @ areas
    percent = 100 / found.numerator
    return Parts(percent * added**2, percent * flux, percent * connector)
