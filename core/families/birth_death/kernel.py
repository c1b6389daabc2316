"""Exact simulation of the birth-death chain, at a cost per event that does not grow with the patches.

Every individual has a place in a list. Each trial picks one, and accepts a birth, death or move
against a bound on its total rate (thinning). Patches whose bounds are within a factor of two share a
list, so few trials are wasted however unequal the rates. Immigration to a patch is one more "individual".
Patches under a catastrophe have lists of their own, so that their rates do not raise the bounds of the others.
In a switching environment each state has a copy of the patches, and a switch moves everyone to another copy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.channels import CREDIT, Channels, channel_trials
from skerry.core.families.birth_death.compiling import inner, inner_inlined
from skerry.core.families.birth_death.flat_rates import (
    BIRTH,
    CAPACITY,
    CROWDING,
    DEATH,
    EMIGRATION,
    IMMIGRATION,
    PLAIN_CROWDING,
    FlatRates,
)
from skerry.core.formula.program import execute
from skerry.core.numerics.cells import cell_at
from skerry.core.numerics.randomness import lean, uniform
from skerry.core.random_runs.chains import Spells

RETRY = 30.0  # the credit with which the channels are tried again after a switch


class Lists(NamedTuple):
    """A token below the number of patches is an individual there; the tokens above stand for immigration."""

    list_of: Array
    """For each token; -1 for a patch without immigration."""
    bound: Array
    """[cell, list], with the cells of one state of the environment after those of another."""
    edges: Array
    """The cells of time, over one period or the whole run. A short pulse raises the bounds of its own cells only."""
    begin: Array
    """Where each list starts in the pool, and then each list of struck patches. Each has one spare place."""
    room: int
    """The places in the pool that the first kind of list takes."""
    shares_below: Array
    """For each link, the sum of the shares of the source's earlier links."""
    varying: bool
    """Whether any rate is a formula in n or t."""


def joined_lists(states: Sequence[Lists]) -> Lists:
    """For `joined_rates`. The states take turns in one pool."""
    edges, width = (
        np.unique(np.concatenate([each.edges for each in states])),
        max(len(each.begin) for each in states) // 2,
    )
    edges = edges if len(edges) > 1 else states[0].edges
    bound, places = np.zeros((len(states), len(edges) - 1, width)), np.ones(width, np.int64)
    for state, each in enumerate(states):
        used = each.bound.shape[1]
        bound[state, :, :used] = each.bound[each.edges[:-1].searchsorted(edges[:-1], "right") - 1]
        places[:used] = np.maximum(places[:used], np.diff(each.begin)[:used])
    list_of = np.hstack([each.list_of.reshape(2, -1) for each in states]).ravel()
    begin, below = np.cumsum([0, *places, *places[:-1]]), np.concatenate([each.shares_below for each in states])
    return Lists(list_of, bound.reshape(-1, width), edges, begin, int(places.sum()), below, states[0].varying)


class Work(NamedTuple):
    """Room to work in, since the kernel allocates nothing."""

    pool: Array
    length: Array
    bound: Array
    list_of: Array
    numbers: Array
    """[patch, column], under the present run's factors."""
    factors: Array
    counts: Array
    stack: Array
    random: Array
    fault: Array
    """The patch and the time of a negative or undefined rate; -1 while there is none."""


@lean
def simulate(
    stop: Array, flat: FlatRates, lists: Lists, channels: Channels, work: Work, factors: Array, starts: Array,
    spells: Spells, times: Array, floor: float, totals: Array, extinct_at: Array, low_at: Array, minimum: Array,
    occupied: Array, paths: Array,
) -> int:  # fmt: skip
    """Fill in the results, and return the number of events. `factors` are [run, patch, column], or have no rows."""
    size, count, random, events = starts.shape[1], work.counts, work.random, 0
    for run in range(len(totals)):
        # One number is skipped, so that a seed gives the runs that it always gave.
        _, random[0], random[1], random[2], random[3] = uniform(random[0], random[1], random[2], random[3])
        listed, now, total, credit = False, spells.begins[run, 0], 0.0, CREDIT
        spell, state, switch_at = 0, np.int64(0), now
        for patch in range(size):
            count[patch] = starts[run, patch]
        boost = _strike(flat, lists, work, factors[run]) if len(factors) else 0.0
        for index in range(times.shape[1]):
            until = times[run, index]
            while True:
                while now >= switch_at:
                    before, state, total = state, spells.states[run, spell], 0.0
                    for patch in range(size):
                        copy = state * size + patch
                        count[copy] = min(count[before * size + patch], work.numbers[copy, CAPACITY])
                        total += count[copy]
                    spell += 1
                    listed, switch_at = False, spells.begins[run, spell]
                    credit = max(credit, RETRY) if channels.rates[state] and not boost else 0.0
                if total < minimum[run]:
                    minimum[run] = total
                    low_at[run] = min(low_at[run], now if total <= floor else math.inf)
                    extinct_at[run] = now if total == 0 else math.inf
                if now >= until:
                    break
                if not listed and credit <= 0:
                    _fill_lists(lists, work, state * size, size)
                    listed = True
                lowest, end = minimum[run], min(until, switch_at)
                if credit > 0:
                    now, total, credit, made = channel_trials(
                        stop, channels, flat.program, flat.patch_entry, work.stack, work.fault, random, count, state,
                        now, end, total, lowest, credit,
                    )  # fmt: skip
                else:
                    cell, cell_end = cell_at(lists.edges, flat.period, now)
                    cell += state * (len(lists.edges) - 1)
                    now, total, made = _trials(
                        stop, flat, lists, work, boost, cell, now, min(end, cell_end), total, lowest
                    )
                events += made
                if stop[0] or work.fault[0] >= 0:
                    return events
            totals[run, index] = total
            for patch in range(size if run < len(paths) else 0):
                paths[run, index, patch] = count[state * size + patch]
        for patch in range(size):
            occupied[patch] += count[state * size + patch] > 0
    return events


@inner
def _strike(flat: FlatRates, lists: Lists, work: Work, factors: Array) -> float:
    """Take on one run's factors. Gives the factor on the bounds of the struck patches, or 0 if there are none."""
    size, boost = len(work.counts), 0.0
    for patch in range(size):
        struck, highest = False, 1.0
        for column in range(CAPACITY + 1):
            work.factors[patch, column] = factors[patch, column]
            work.numbers[patch, column] = flat.patch[patch, column] * factors[patch, column]
            struck |= factors[patch, column] != 1
            highest = max(highest, factors[patch, column])
        if factors[patch, CAPACITY] != 1:
            work.numbers[patch, CAPACITY] = math.floor(work.numbers[patch, CAPACITY] + 0.5)
        boost = max(boost, highest * struck)
        for token in (patch, size + patch):
            work.list_of[token] = lists.list_of[token] + lists.bound.shape[1] * (struck and lists.list_of[token] >= 0)
    return boost


@inner
def _fill_lists(lists: Lists, work: Work, first: int, size: int) -> None:
    """With those in `size` patches from the `first`."""
    for which in range(len(work.length)):
        work.length[which] = 0
    for number in range(2 * size):
        token = first + number + (len(work.counts) - size) * (number >= size)
        which = work.list_of[token]
        if which >= 0:
            for _ in range(int(work.counts[token]) if number < size else 1):
                work.pool[lists.begin[which] + work.length[which]] = token
                work.length[which] += 1


@inner
def _trials(
    stop: Array, flat: FlatRates, lists: Lists, work: Work, boost: float, cell: int, now: float, until: float,
    total: float, lowest: float,
) -> tuple[float, float, int]:  # fmt: skip
    """Go on until the time is up or the total reaches a new low.

    Gives the time, the total and the events made. Waiting times have no memory, so a
    draw that overshoots `until` is simply dropped.
    """
    a, b, c, d = work.random[0], work.random[1], work.random[2], work.random[3]
    pool, length, count, size, used = work.pool, work.length, work.counts, len(work.counts), lists.bound.shape[1]
    numbers, list_of, begin, bound, events = work.numbers, work.list_of, lists.begin, work.bound, 0
    for which in range(used):
        bound[which], bound[used + which] = lists.bound[cell, which], lists.bound[cell, which] * boost
    used += used * (boost > 0)
    while total >= lowest and not stop[0]:
        rate = 0.0
        for which in range(used):
            rate += length[which] * bound[which]
        u, a, b, c, d = uniform(a, b, c, d)
        now -= math.log(1 - u) / rate
        if not now < until:
            now = until
            break
        u, a, b, c, d = uniform(a, b, c, d)
        which = 0
        if used > 1:
            pick = u * rate
            while which < used and pick >= length[which] * bound[which]:
                pick -= length[which] * bound[which]
                which += 1
            if which == used:  # by rounding
                continue
            u, a, b, c, d = uniform(a, b, c, d)
        place = np.uint64(begin[which] + int(u * length[which]))
        patch = np.uint32(pool[place])
        u, a, b, c, d = uniform(a, b, c, d)
        pick = u * bound[which]  # picks the event, and then the link

        if patch >= size:
            loses, other = False, np.uint32(patch - size)
            arrival = _value(flat, work, other, IMMIGRATION, now)
            gains = pick < arrival * (numbers[other, CAPACITY] - count[other])
            patch = other
        else:
            birth, death, emigration = numbers[patch, BIRTH], numbers[patch, DEATH], numbers[patch, EMIGRATION]
            birth *= 1 - count[patch] / numbers[patch, CAPACITY]
            if lists.varying:
                birth, death, emigration = _varying_rates(flat, work, patch, now)
                if work.fault[0] >= 0:
                    break
            other = patch
            if pick >= emigration:
                loses = pick < emigration + death
                gains = (not loses) & (pick < emigration + death + birth)
            else:
                link, within = _link(flat, lists, work, patch, pick / emigration, now)
                loses, gains = True, False  # an emigrant that takes no link is lost
                if link >= 0:
                    other = np.uint32(flat.target[np.uint64(link)])
                    gains = (within * numbers[other, CAPACITY] >= count[other]) & (numbers[other, CAPACITY] > 0)
                    loses = gains | flat.blocked_die

        # Without branches, which the processor could only guess: a write that is not wanted changes nothing.
        last = np.uint64(begin[which] + length[which] - 1)
        pool[place] = pool[last if loses else place]
        length[which] -= loses
        count[patch] -= loses
        joined = np.uint32(list_of[other])
        pool[np.uint64(begin[joined] + length[joined])] = other
        length[joined] += gains
        count[other] += gains
        total += np.int64(gains) - np.int64(loses)
        events += loses | gains
    work.random[0], work.random[1], work.random[2], work.random[3] = a, b, c, d
    return now, total, events


@inner_inlined
def _link(flat: FlatRates, lists: Lists, work: Work, patch: int, pick: float, now: float) -> tuple[int, float]:
    """The link on whose share `pick` falls, or -1; and where within that share, from 0 to 1."""
    first, end = flat.first_link[patch], flat.first_link[patch + 1]
    if not lists.varying:
        below, link, left = lists.shares_below, first, end - first
        while left > 1:
            link += left // 2 * (below[np.uint64(link + left // 2)] <= pick)
            left -= left // 2
        within = (pick - below[np.uint64(link)]) / flat.share[np.uint64(link)] if left else 1.0
        return (link if within < 1 else -1), within
    for link in range(first, end):
        entry, share = flat.share_entry[link], flat.share[link]
        if entry >= 0:
            share = execute(flat.program, entry, work.stack, 0.0, now % flat.period if flat.period else now)
        if pick < share:
            return link, pick / share
        pick -= share
    return -1, 0.0


@inner_inlined
def _value(flat: FlatRates, work: Work, patch: int, column: int, now: float) -> float:
    entry = flat.patch_entry[patch, column]
    if entry < 0:
        return work.numbers[patch, column]
    value = execute(flat.program, entry, work.stack, work.counts[patch], now % flat.period if flat.period else now)
    if not value >= -1e-12:
        work.fault[0], work.fault[1] = patch, now
    return value * work.factors[patch, column]


@inner_inlined
def _varying_rates(flat: FlatRates, work: Work, patch: int, now: float) -> tuple[float, float, float]:
    """Birth with crowding, death and emigration."""
    crowding = 1 - work.counts[patch] / work.numbers[patch, CAPACITY]
    if crowding > 0 and flat.patch_entry[patch, CROWDING] != PLAIN_CROWDING:
        crowding = _value(flat, work, patch, CROWDING, now)
    return (
        crowding * _value(flat, work, patch, BIRTH, now),
        _value(flat, work, patch, DEATH, now),
        _value(flat, work, patch, EMIGRATION, now),
    )
