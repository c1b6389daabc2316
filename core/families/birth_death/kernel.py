"""Exact simulation of the birth-death chain, at a cost per event that does not grow with the patches.

Every individual has a place in a list. Each trial picks one, and accepts a birth, death or move
against a bound on its total rate (thinning). Patches whose bounds are within a factor of two share a
list, so few trials are wasted however unequal the rates. Immigration to a patch is one more "individual".
"""

import math
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.channels import CREDIT, Channels, channel_trials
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
from skerry.core.numerics.randomness import inlined, lean, uniform


class Lists(NamedTuple):
    """A token below the number of patches is an individual there; the tokens above stand for immigration."""

    list_of: Array
    """[state, token]; -1 for a patch without immigration."""
    bound: Array
    """[state, cell, list]"""
    edges: Array
    """The cells of time, over one period or the whole run. A short pulse raises the bounds of its own cells only."""
    begin: Array
    """[state, list]: where the list starts in the pool. Each has one spare place."""
    used: Array
    """The number of lists in each state."""
    room: int
    switch_bound: Array
    shares_below: Array
    """[state, link]: the sum of the shares of the source's earlier links."""
    varying: bool
    """Whether any rate is a formula in n or t."""


class Work(NamedTuple):
    """Room to work in, since the kernel allocates nothing."""

    pool: Array
    length: Array
    counts: Array
    stack: Array
    random: Array
    fault: Array
    """The patch and the time of a negative or undefined rate; -1 while there is none."""


@lean
def simulate(
    stop: Array, flat: FlatRates, lists: Lists, channels: Channels, work: Work, start: Array, shares: Array,
    times: Array, floor: float, totals: Array, extinct_at: Array, low_at: Array, minimum: Array, occupied: Array,
    paths: Array, spells: Array,
) -> int:  # fmt: skip
    """Fill in the results, and return the number of events."""
    size, count, random, events = len(start), work.counts, work.random, 0
    for run in range(len(totals)):
        u, random[0], random[1], random[2], random[3] = uniform(random[0], random[1], random[2], random[3])
        state, listed, spell, now, total = 0, -1, 0, 0.0, 0.0
        while state < len(shares) - 1 and u >= shares[state]:
            u -= shares[state]
            state += 1
        for patch in range(size):
            count[patch] = start[patch]
            total += start[patch]
        credit = CREDIT if channels.rate else 0.0
        for index in range(len(times)):
            until = times[index]
            while True:
                if total < minimum[run]:
                    minimum[run] = total
                    low_at[run] = min(low_at[run], now if total <= floor else math.inf)
                    extinct_at[run] = now if total == 0 else math.inf
                if state != listed and credit <= 0:
                    _fill_lists(lists, work, state)
                    listed = state
                    if run == 0 and spell < len(spells):
                        spells[spell, 0], spells[spell, 1] = now, state
                        spell += 1
                if now >= until:
                    break
                lowest = minimum[run]
                if credit > 0:
                    now, total, credit, made = channel_trials(
                        stop, channels, random, count, now, until, total, lowest, credit
                    )
                else:
                    cell, cell_end = _cell_at(lists.edges, flat.period, now)
                    now, total, state, made = _trials(
                        stop, flat, lists, work, state, cell, now, min(until, cell_end), total, lowest
                    )
                events += made
                if stop[0] or work.fault[0] >= 0:
                    return events
            totals[run, index] = total
            for patch in range(size if run < len(paths) else 0):
                paths[run, index, patch] = count[patch]
        for patch in range(size):
            occupied[patch] += count[patch] > 0
    return events


@inlined
def _cell_at(edges: Array, period: float, now: float) -> tuple[int, float]:
    """The cell of time that holds `now`, and when it ends."""
    if len(edges) == 2:
        return 0, math.inf
    phase, cell, left = now % period if period else now, 0, len(edges) - 1
    while left > 1:
        cell += left // 2 * (edges[cell + left // 2] <= phase)
        left -= left // 2
    return cell, max(now + (edges[cell + 1] - phase), now * (1 + 3e-16))


@lean
def _fill_lists(lists: Lists, work: Work, state: int) -> None:
    size = len(work.counts)
    for which in range(len(work.length)):
        work.length[which] = 0
    for token in range(2 * size):
        which = lists.list_of[state, token]
        if which >= 0:
            for _ in range(int(work.counts[token]) if token < size else 1):
                work.pool[lists.begin[state, which] + work.length[which]] = token
                work.length[which] += 1


@lean
def _trials(
    stop: Array, flat: FlatRates, lists: Lists, work: Work, state: int, cell: int, now: float, until: float,
    total: float, lowest: float,
) -> tuple[float, float, int, int]:  # fmt: skip
    """Go on until the time is up, the total reaches a new low or the environment may switch.

    Gives the time, the total, the state and the events made. Waiting times have no memory, so a
    draw that overshoots `until` is simply dropped.
    """
    a, b, c, d = work.random[0], work.random[1], work.random[2], work.random[3]
    pool, length, count, size, used = work.pool, work.length, work.counts, len(work.counts), lists.used[state]
    numbers, list_of, begin = flat.patch[state], lists.list_of[state], lists.begin[state]
    bound = lists.bound[state, cell]
    switching, events = 0.0, 0
    for switch in range(len(flat.switch)):
        switching += lists.switch_bound[switch] * (flat.switch_source[switch] == state)
    while total >= lowest and not stop[0]:
        rate = switching
        for which in range(used):
            rate += length[which] * bound[which]
        u, a, b, c, d = uniform(a, b, c, d)
        now -= math.log(1 - u) / rate
        if not now < until:
            now = until
            break
        u, a, b, c, d = uniform(a, b, c, d)
        which = 0
        if used > 1 or switching:
            pick = u * rate
            while which < used and pick >= length[which] * bound[which]:
                pick -= length[which] * bound[which]
                which += 1
            if which == used:
                state = _switch(flat, lists, work.stack, state, pick, total)
                break
            u, a, b, c, d = uniform(a, b, c, d)
        place = np.uint64(begin[which] + int(u * length[which]))
        patch = np.uint32(pool[place])
        u, a, b, c, d = uniform(a, b, c, d)
        pick = u * bound[which]  # picks the event, and then the link

        if patch >= size:
            loses, other = False, np.uint32(patch - size)
            arrival = _value(flat, work, state, other, IMMIGRATION, now)
            gains = pick < arrival * (numbers[other, CAPACITY] - count[other])
            patch = other
        else:
            birth, death, emigration = numbers[patch, BIRTH], numbers[patch, DEATH], numbers[patch, EMIGRATION]
            birth *= 1 - count[patch] / numbers[patch, CAPACITY]
            if lists.varying:
                birth, death, emigration = _varying_rates(flat, work, state, patch, now)
                if work.fault[0] >= 0:
                    break
            other = patch
            if pick >= emigration:
                loses = pick < emigration + death
                gains = (not loses) & (pick < emigration + death + birth)
            else:
                link, within = _link(flat, lists, work, state, patch, pick / emigration, now)
                loses, gains = True, False  # an emigrant that takes no link is lost
                if link >= 0:
                    other = np.uint32(flat.target[np.uint64(link)])
                    gains = within * numbers[other, CAPACITY] >= count[other]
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
    return now, total, state, events


@inlined
def _link(
    flat: FlatRates, lists: Lists, work: Work, state: int, patch: int, pick: float, now: float
) -> tuple[int, float]:
    """The link on whose share `pick` falls, or -1; and where within that share, from 0 to 1."""
    first, end = flat.first_link[patch], flat.first_link[patch + 1]
    if not lists.varying:
        below, link, left = lists.shares_below[state], first, end - first
        while left > 1:
            link += left // 2 * (below[np.uint64(link + left // 2)] <= pick)
            left -= left // 2
        within = (pick - below[np.uint64(link)]) / flat.share[state, np.uint64(link)] if left else 1.0
        return (link if within < 1 else -1), within
    for link in range(first, end):
        entry, share = flat.share_entry[state, link], flat.share[state, link]
        if entry >= 0:
            share = execute(flat.program, entry, work.stack, 0.0, now % flat.period if flat.period else now)
        if pick < share:
            return link, pick / share
        pick -= share
    return -1, 0.0


@inlined
def _value(flat: FlatRates, work: Work, state: int, patch: int, column: int, now: float) -> float:
    entry = flat.patch_entry[state, patch, column]
    if entry < 0:
        return flat.patch[state, patch, column]
    value = execute(flat.program, entry, work.stack, work.counts[patch], now % flat.period if flat.period else now)
    if not value >= -1e-12:
        work.fault[0], work.fault[1] = patch, now
    return value


@inlined
def _varying_rates(flat: FlatRates, work: Work, state: int, patch: int, now: float) -> tuple[float, float, float]:
    """Birth with crowding, death and emigration."""
    crowding = 1 - work.counts[patch] / flat.patch[state, patch, CAPACITY]
    if crowding > 0 and flat.patch_entry[state, patch, CROWDING] != PLAIN_CROWDING:
        crowding = _value(flat, work, state, patch, CROWDING, now)
    return (
        crowding * _value(flat, work, state, patch, BIRTH, now),
        _value(flat, work, state, patch, DEATH, now),
        _value(flat, work, state, patch, EMIGRATION, now),
    )


@lean
def _switch(flat: FlatRates, lists: Lists, stack: Array, state: int, pick: float, total: float) -> int:
    for switch in range(len(flat.switch)):
        if flat.switch_source[switch] == state:
            if pick < lists.switch_bound[switch]:
                entry = flat.switch_entry[switch]
                rate = execute(flat.program, entry, stack, total, 0.0) if entry >= 0 else flat.switch[switch]
                return flat.switch_target[switch] if pick < rate else state
            pick -= lists.switch_bound[switch]
    return state
