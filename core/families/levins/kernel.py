"""Colonizations and extinctions one by one, exactly.

An event changes the pressure on every neighbour, of which there may be thousands. So an empty patch is instead offered
colonists as if every patch were occupied, each from a source drawn in proportion, and takes those whose source is.
Where nearly all offers would fail, and in small landscapes, the pressures are kept and Gillespie's direct method is
used. The choice depends only on the past, so it biases nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.levins.sources import Sources
from skerry.core.formula.program import STACK_SIZE, execute
from skerry.core.numerics.cells import cell_at
from skerry.core.numerics.randomness import inlined, lean, uniform

OFFER = 50  # the cost of one offer, in patches or links that the direct method visits
AHEAD = 16  # sources drawn at a time, so that the waits for memory overlap
LEVELS = 32  # powers of two by which rates are grouped; so few that their sums are exact


class Pace(NamedTuple):
    """The two rates through time."""

    edges: Array
    period: float
    bounds: Array
    """[cell, rate]"""
    entries: Array
    """Where each rate starts in `program`; -1 if it is constant, and so equals its bound."""
    program: Array


class Groups(NamedTuple):
    """Patches by their state, and by the power of two just above their rate in it (Slepoy and others 2008)."""

    bound: Array
    """[state, level]"""
    first: Array
    """[state, level]: where the group begins in `members`."""
    level: Array
    """[state, patch]"""


class Room(NamedTuple):
    """What the kernel works in, since it allocates nothing."""

    state: Array
    pressure: Array
    cumulative: Array
    members: Array
    """The patches of each group."""
    place: Array
    """Of each patch in `members`."""
    counts: Array
    """[state, level]"""
    sums: Array
    """Of the bounds of all patches in each state."""
    offers: Array
    """[patch, k]: the sources of its next offers, of which `left` are unused."""
    left: Array
    stack: Array


def room_for(size: int) -> Room:
    return Room(
        np.zeros(size, np.uint8), np.zeros(size), np.zeros(size), np.zeros(2 * size, np.int32),
        np.zeros(size, np.int32), np.zeros((2, LEVELS), np.int64), np.zeros(2), np.zeros((size, AHEAD), np.int32),
        np.zeros(size, np.int32), np.zeros(STACK_SIZE),
    )  # fmt: skip


def grouped(rates: Array) -> Groups:
    """`rates` is [state, patch]."""
    powers = np.where(rates > 0, np.frexp(rates)[1], -2000)
    top = np.maximum(powers.max(axis=1, keepdims=True), -900)
    level, bound = np.minimum(top - powers, LEVELS - 1), np.ldexp(1.0, top - np.arange(LEVELS))
    sizes = np.concatenate([np.bincount(row, minlength=LEVELS) for row in level])
    first = (np.cumsum(sizes) - sizes).reshape(2, LEVELS)
    return Groups(bound, first, level.astype(np.int64))


@inlined
def _source_for(patch: int, u: float, sources: Sources) -> int:
    first = sources.first_in[patch]
    place = u * (sources.first_in[patch + 1] - first)
    slot = first + int(place)
    own, other = sources.source[slot], sources.other[slot]
    return other + (own - other) * (place - int(place) < sources.keep[slot])  # no branch to wait on


@inlined
def _press(pressure: Array, patch: int, sent: float, sources: Sources) -> None:
    for link in range(sources.first_out[patch], sources.first_out[patch + 1]):
        pressure[sources.target[link]] += sent * sources.weight[patch] * sources.strength[link]


@lean
def simulate(
    seed: Array, stop: Array, starts: Array, begins: Array, times: Array, floor: float, pace: Pace, weights: Array,
    sources: Sources, groups: Groups, room: Room, totals: Array, extinct_at: Array, low_at: Array, minimum: Array,
    occupied: Array, paths: Array,
) -> int:  # fmt: skip
    """`weights` is [run, (sends, receives, dies out), patch], with no `sends` above 1. `groups` bound every run."""
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    size, steps, events = starts.shape[1], times.shape[1], 0
    state, pressure, cumulative, members, place, counts, sums, offers, left, stack = room
    may_offer, most_credit = size > OFFER, (len(sources.target) + 20 * size) / OFFER
    for run in range(len(totals)):
        own = weights[run % len(weights)]
        sends, receives, dies = own[0], own[1], own[2]
        sums[0], sums[1], total = 0, 0, 0
        for level in range(LEVELS):
            counts[0, level] = counts[1, level] = 0
        for patch in range(size):
            u, a, b, c, d = uniform(a, b, c, d)
            state[patch] = kind = int(u < starts[run, patch])
            level = groups.level[kind, patch]
            place[patch] = groups.first[kind, level] + counts[kind, level]
            members[place[patch]] = patch
            counts[kind, level] += 1
            sums[kind] += groups.bound[kind, level]
            total += kind
        now, written, cell, cell_end = begins[run], 0, 0, -math.inf
        offering, credit = True, most_credit if may_offer else -1.0
        while not stop[0]:
            if total < minimum[run]:
                minimum[run] = total
                if total <= floor:
                    low_at[run] = min(low_at[run], now)
            if offering and credit < 0:
                offering = False
                for patch in range(size):
                    pressure[patch] = 0
                for patch in range(size):
                    if state[patch]:
                        _press(pressure, patch, sends[patch], sources)
            if now >= cell_end:
                cell, cell_end = cell_at(pace.edges, pace.period, now)
            colonization, extinction = pace.bounds[cell, 0], pace.bounds[cell, 1]
            rate = offered = colonization * sums[0] + extinction * sums[1]
            if total == 0:
                extinct_at[run], cell_end, rate = now, math.inf, 0.0
            elif not offering:
                rate = 0.0
                for patch in range(size):
                    if state[patch]:
                        rate += extinction * dies[patch]
                    else:
                        rate += colonization * receives[patch] * max(pressure[patch], 0.0)
                    cumulative[patch] = rate
                if may_offer and 2 * offered * OFFER < rate * size:
                    offering, credit, rate = True, most_credit, offered
            u, a, b, c, d = uniform(a, b, c, d)
            now = min(now - math.log(1 - u) / rate if rate > 0 else math.inf, cell_end)
            while written < steps and times[run, written] < now:
                totals[run, written] = total
                if run < len(paths):
                    for patch in range(size):
                        paths[run, written, patch] = state[patch]
                written += 1
            if written == steps:
                break
            if now == cell_end:
                continue
            u, a, b, c, d = uniform(a, b, c, d)
            patch, u = 0, u * rate
            if offering:
                credit -= 1
                kind = int(u >= colonization * sums[0])
                u, level = (u - kind * colonization * sums[0]) / pace.bounds[cell, kind], 0
                while level < LEVELS - 1 and u >= counts[kind, level] * groups.bound[kind, level]:
                    u -= counts[kind, level] * groups.bound[kind, level]
                    level += 1
                u /= groups.bound[kind, level]
                if not u < counts[kind, level]:  # only by rounding
                    continue
                patch = members[groups.first[kind, level] + int(u)]
                u = (u - int(u)) * groups.bound[kind, level]
                full = dies[patch] if kind else receives[patch] * sources.most[patch]
                if u >= full:
                    continue
                if not kind:
                    if not left[patch]:
                        left[patch] = AHEAD
                        for ahead in range(AHEAD):
                            v, a, b, c, d = uniform(a, b, c, d)
                            offers[patch, ahead] = _source_for(patch, v, sources)
                    left[patch] -= 1
                    source = offers[patch, left[patch]]
                    if u >= full * state[source] * sends[source]:
                        continue
            else:
                while patch < size - 1 and cumulative[patch] <= u:
                    patch += 1
                kind = int(state[patch])
            if pace.entries[kind] >= 0:  # a seasonal rate lies below its bound
                phase = now % pace.period if pace.period else now
                u, a, b, c, d = uniform(a, b, c, d)
                if u * pace.bounds[cell, kind] >= execute(pace.program, pace.entries[kind], stack, 0.0, phase):
                    continue
            state[patch] = 1 - kind
            total, events, credit = total + 1 - 2 * kind, events + 1, min(credit + size / OFFER, most_credit)
            if not offering:
                _press(pressure, patch, (1 - 2 * kind) * sends[patch], sources)
            if may_offer:
                level, joined = groups.level[kind, patch], groups.level[1 - kind, patch]
                counts[kind, level] -= 1
                last = members[groups.first[kind, level] + counts[kind, level]]
                members[place[patch]], place[last] = last, place[patch]
                place[patch] = groups.first[1 - kind, joined] + counts[1 - kind, joined]
                members[place[patch]] = patch
                counts[1 - kind, joined] += 1
                sums[kind] -= groups.bound[kind, level]
                sums[1 - kind] += groups.bound[1 - kind, joined]
        for patch in range(size):
            occupied[patch] += state[patch]
    return events
