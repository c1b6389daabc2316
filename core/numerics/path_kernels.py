"""Compiled loops for shortest paths, and for what they lose without each node or link.

A dense `weights` is [from, to], with infinity for no link and on the diagonal. A weight of 0 is a link.
A graph is the row starts, the other ends and the weights of a compressed sparse matrix.
"""

import math
from typing import TypeAlias

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.randomness import lean

Graph: TypeAlias = tuple[Array, Array, Array]


@lean
def drop_spare(weights: Array, node: int, nearest: Array, kept: Array, doubtful: Array, detours: Array) -> None:
    """Unmark in `kept` each link from `node` that two detours beat, since no single removal can break both.

    `nearest` orders the nodes by their weight from `node`. The last two arrays are scratch space.
    """
    direct, count = weights[node], 0
    for other in range(len(direct)):
        detours[other] = 0
        if kept[other]:
            doubtful[count] = other
            count += 1
    for middle in nearest:
        left = 0
        for at in range(count):
            other = doubtful[at]
            if direct[middle] + weights[middle, other] < direct[other]:
                detours[other] += 1
            if detours[other] == 2:
                kept[other] = False
            elif direct[middle] < direct[other]:
                doubtful[left] = other
                left += 1
        count = left


@lean
def best_detours(weights: Array, first: int, best: Array) -> None:
    """Lower `best` to the least weight by way of one other node, from each row from `first` on to the rows before."""
    for middle in range(len(weights)):
        onward = weights[middle]
        for row in range(len(best)):
            leg, least = weights[first + row, middle], best[row]
            for other in range(first + row):
                total = leg + onward[other]
                least[other] = total if total < least[other] else least[other]


@lean
def _factor(length: float, in_steps: bool) -> float:
    return 1 / (1 + length) if in_steps else math.exp(-length)


@lean
def _rise(heap: Array, place: Array, length: Array, node: int, at: int) -> None:
    while at > 0 and length[heap[(at - 1) >> 1]] > length[node]:
        heap[at] = heap[(at - 1) >> 1]
        place[heap[at]] = at
        at = (at - 1) >> 1
    heap[at], place[node] = node, at


@lean
def _settle(leaving: Graph, length: Array, is_open: Array, seeds: Array, parent: Array, scratch: Array) -> int:
    """Dijkstra's method among the open nodes, which are the `seeds`, from their present lengths. It closes them.

    Returns how many were reached; `scratch[0]` lists those, each after its parent.
    """
    starts, ends, weights = leaving
    order, heap, place = scratch[0], scratch[1], scratch[2]
    size = reached = np.int64(0)
    for node in seeds:
        place[node] = -1
        if length[node] < np.inf:
            _rise(heap, place, length, node, size)
            size += 1
    while size:
        node, size = heap[0], size - 1
        last, at, child = heap[size], 0, 1
        while child < size:
            if child + 1 < size and length[heap[child + 1]] < length[heap[child]]:
                child += 1
            if length[heap[child]] >= length[last]:
                break
            heap[at] = heap[child]
            place[heap[at]] = at
            at, child = child, 2 * child + 1
        heap[at], place[last] = last, at
        is_open[node], order[reached] = False, node
        reached += 1
        for link in range(starts[node], starts[node + 1]):
            other, total = ends[link], length[node] + weights[link]
            if is_open[other] and total < length[other]:
                length[other], parent[other] = total, node
                if place[other] < 0:
                    place[other] = size
                    size += 1
                _rise(heap, place, length, other, place[other])
    for node in seeds:
        is_open[node] = False
    return int(reached)


@lean
def _arrival(arriving: Graph, length: Array, node: int, barred: int, least: float) -> float:
    """The shortest way into a node from any neighbour but `barred`. None can be below `least`."""
    starts, ends, weights = arriving
    best = np.inf
    for link in range(starts[node], starts[node + 1]):
        if ends[link] != barred:
            best = min(best, length[ends[link]] + weights[link])
            if best <= least:
                break
    return best


@lean
def grow_tree(leaving: Graph, length: Array, parent: Array, is_open: Array, scratch: Array) -> int:
    """The shortest paths from the one node whose length is 0. `scratch[3]` gets the nodes reached in preorder,
    and `scratch[4]` the size of each one's subtree. Returns their number."""
    order, cursor, preorder, subtree = scratch[0], scratch[1], scratch[3], scratch[4]
    for node in range(len(length)):
        is_open[node], preorder[node], subtree[node] = True, node, 1
    reached = _settle(leaving, length, is_open, preorder, parent, scratch)
    for at in range(reached - 1, 0, -1):
        subtree[parent[order[at]]] += subtree[order[at]]
    preorder[0], cursor[order[0]] = order[0], 1
    for at in range(1, reached):
        node = order[at]
        position = cursor[parent[node]]
        cursor[parent[node]] += subtree[node]
        preorder[position], cursor[node] = node, position + 1
    return reached


@lean
def tree_losses(
    leaving: Graph, arriving: Graph, areas: Array, in_steps: bool, length: Array, parent: Array, reached: int,
    is_open: Array, scratch: Array, fresh: Array, without_node: Array, without_link: Array,
) -> None:  # fmt: skip
    """After `grow_tree`: the area that its source reaches less without each node, and without the link into each.

    A node's own area does not count in its loss. Only its descendants can change, and they are one slice of the
    preorder. A path that avoids the link either avoids the node too, or enters it another way and goes on as before,
    so one repair serves both. `fresh` is a copy of `length`.
    """
    preorder, subtree, seeds, unused = scratch[3], scratch[4], scratch[5], scratch[6]
    for position in range(1, reached):
        gone = preorder[position]
        end = position + subtree[gone]
        for at in range(position, end):
            fresh[preorder[at]] = np.inf
        count = 0
        for at in range(position + 1, end):
            node = preorder[at]
            if parent[node] != gone and not is_open[parent[node]]:
                fresh[node] = length[node]
                continue
            fresh[node] = _arrival(arriving, fresh, node, gone, length[node])
            if fresh[node] > length[node]:
                is_open[node], seeds[count] = True, node
                count += 1
        if count < subtree[gone] - 1:  # ties kept some lengths, and those found late may serve the others
            for node in seeds[:count]:
                fresh[node] = _arrival(arriving, fresh, node, gone, length[node])
        _settle(leaving, fresh, is_open, seeds[:count], unused, scratch)
        entry = _arrival(arriving, fresh, gone, parent[gone], length[gone])
        delay = entry - length[gone]
        without_link[gone] = areas[gone] * (_factor(length[gone], in_steps) - _factor(entry, in_steps))
        for node in seeds[:count]:
            before = _factor(length[node], in_steps)
            lost = areas[node] * (before - _factor(fresh[node], in_steps))
            without_node[gone] += lost
            if length[node] + delay < fresh[node]:
                lost = areas[node] * (before - _factor(length[node] + delay, in_steps))
            without_link[gone] += lost
            fresh[node] = length[node]
        fresh[gone] = length[gone]
