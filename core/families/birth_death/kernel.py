"""Exact simulation of the birth-death chain, at a cost per event that does not grow with the patches.

Every individual has a place in a list. Each trial picks one, and accepts a birth, death or move
against a bound on its total rate (thinning). Patches whose bounds are within a factor of two share a
list, so few trials are wasted however unequal the rates. Immigration to a patch is one more "individual".
"""

import math
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.layout import (
    BIRTH,
    CAPACITY,
    CROWDING,
    DEATH,
    EMIGRATION,
    IMMIGRATION,
    PLAIN_CROWDING,
    Layout,
)
from skerry.core.formula.program import STACK_SIZE, execute
from skerry.core.numerics.randomness import compiled, uniform


class Lists(NamedTuple):
    """A token below the number of patches is an individual there; the tokens above stand for immigration."""

    list_of: Array
    """[state, token]; -1 for a patch without immigration."""
    bound: Array
    """[state, list], largest first."""
    begin: Array
    """[state, list]: where the list starts in the pool."""
    used: Array
    """The number of lists in each state."""
    room: int
    switch_bound: Array
    varying: bool
    """Whether any rate is a formula in n or t."""


@compiled
def simulate(
    seed: Array, stop: Array, layout: Layout, lists: Lists, start: Array, shares: Array, blocked_die: bool, times: Array,
    floor: float, totals: Array, extinct_at: Array, low_at: Array, minimum: Array, occupied: Array, paths: Array,
    spells: Array, fault: Array,
) -> int:  # fmt: skip
    """Fill in the results, and return the number of events. `fault` gets the patch and time of a bad rate."""
    a, b, c, d = seed[0], seed[1], seed[2], seed[3]
    numbers, entries, program, first_link, target = (
        layout.patch, layout.patch_entry, layout.program, layout.first_link, layout.target,
    )  # fmt: skip
    shares_of, share_entries = layout.share, layout.share_entry
    list_of, bound, begin, varying = lists.list_of, lists.bound, lists.begin, lists.varying
    size, events = len(start), 0
    pool, length = np.empty(lists.room, np.int32), np.zeros(bound.shape[1], np.int64)
    count, stack = np.zeros(size), np.zeros(STACK_SIZE)
    for run in range(len(totals)):
        u, a, b, c, d = uniform(a, b, c, d)
        state = 0
        while state < len(shares) - 1 and u >= shares[state]:
            u -= shares[state]
            state += 1
        for patch in range(size):
            count[patch] = start[patch]
        total, lowest, now, written, spell = count.sum(), math.inf, 0.0, 0, 0
        while written < len(times):  # one spell of the environment
            if run == 0 and spell < len(spells):
                spells[spell, 0], spells[spell, 1] = now, state
                spell += 1
            used, switching, entered = lists.used[state], 0.0, state
            for switch in range(len(layout.switch)):
                switching += lists.switch_bound[switch] * (layout.switch_source[switch] == state)
            length[:] = 0
            for token in range(2 * size):
                which = list_of[state, token]
                if which >= 0:
                    for _ in range(int(count[token]) if token < size else 1):
                        pool[begin[state, which] + length[which]] = token
                        length[which] += 1
            due = times[written]
            while state == entered:  # one trial
                if total < lowest:
                    lowest = total
                    if total <= floor:
                        low_at[run] = min(low_at[run], now)
                    if total == 0:
                        extinct_at[run] = now
                rate = switching
                for which in range(used):
                    rate += length[which] * bound[state, which]
                u, a, b, c, d = uniform(a, b, c, d)
                now = now - math.log(1 - u) / rate if rate > 0 else math.inf
                if now > due or stop[0]:
                    if stop[0]:
                        return events
                    while written < len(times) and times[written] < now:
                        totals[run, written] = total
                        if run < len(paths):
                            for patch in range(size):
                                paths[run, written, patch] = count[patch]
                        written += 1
                    if written == len(times):
                        break
                    due = times[written]

                # One uniform number picks the list, then the place in it, then the event, then the link.
                u, a, b, c, d = uniform(a, b, c, d)
                pick, which = u * rate, 0
                while which < used and pick >= length[which] * bound[state, which]:
                    pick -= length[which] * bound[state, which]
                    which += 1
                if which == used:
                    state = _switch(layout, lists, stack, state, pick, total)
                    continue
                place = min(int(pick / bound[state, which]), length[which] - 1)
                pick = max(pick - place * bound[state, which], 0.0)
                place += begin[state, which]
                patch = pool[place]
                t = now % layout.period if varying and layout.period else now
                gains, loses = -1, False
                if patch >= size:
                    patch -= size
                    arrival = numbers[state, patch, IMMIGRATION]
                    if entries[state, patch, IMMIGRATION] >= 0:
                        arrival = execute(program, entries[state, patch, IMMIGRATION], stack, 0.0, t)
                    if pick < arrival * (numbers[state, patch, CAPACITY] - count[patch]):
                        gains = patch
                else:
                    here, capacity = count[patch], numbers[state, patch, CAPACITY]
                    birth, death = numbers[state, patch, BIRTH], numbers[state, patch, DEATH]
                    emigration, crowding = numbers[state, patch, EMIGRATION], 1 - here / capacity
                    if varying:
                        if entries[state, patch, BIRTH] >= 0:
                            birth = execute(program, entries[state, patch, BIRTH], stack, here, t)
                        if entries[state, patch, DEATH] >= 0:
                            death = execute(program, entries[state, patch, DEATH], stack, here, t)
                        if entries[state, patch, EMIGRATION] >= 0:
                            emigration = execute(program, entries[state, patch, EMIGRATION], stack, here, t)
                        entry = entries[state, patch, CROWDING]
                        if entry != PLAIN_CROWDING and here < capacity:
                            crowding = (
                                execute(program, entry, stack, here, t)
                                if entry >= 0
                                else numbers[state, patch, CROWDING]
                            )
                        if not (birth >= -1e-12 and death >= -1e-12 and emigration >= -1e-12 and crowding >= -1e-12):
                            fault[0], fault[1] = patch, now
                            return events
                    if pick < death:
                        loses = True
                    elif pick < death + emigration:
                        pick = (pick - death) / emigration
                        loses = True  # unless a link is taken to a full patch
                        for link in range(first_link[patch], first_link[patch + 1]):
                            share = shares_of[state, link]
                            if varying and share_entries[state, link] >= 0:
                                share = execute(program, share_entries[state, link], stack, 0.0, t)
                            if pick < share:
                                other = target[link]
                                if pick < share * (1 - count[other] / numbers[state, other, CAPACITY]):
                                    gains = other
                                else:
                                    loses = blocked_die
                                break
                            pick -= share
                    elif pick < death + emigration + birth * crowding:
                        gains = patch
                if loses:
                    length[which] -= 1
                    pool[place] = pool[begin[state, which] + length[which]]
                    count[patch] -= 1
                    total -= 1
                if gains >= 0:
                    which = list_of[state, gains]
                    pool[begin[state, which] + length[which]] = gains
                    length[which] += 1
                    count[gains] += 1
                    total += 1
                events += loses or gains >= 0
        minimum[run] = lowest
        for patch in range(size):
            occupied[patch] += count[patch] > 0
    return events


@compiled
def _switch(layout: Layout, lists: Lists, stack: Array, state: int, pick: float, total: float) -> int:
    for switch in range(len(layout.switch)):
        if layout.switch_source[switch] == state:
            if pick < lists.switch_bound[switch]:
                entry = layout.switch_entry[switch]
                rate = execute(layout.program, entry, stack, total, 0.0) if entry >= 0 else layout.switch[switch]
                return layout.switch_target[switch] if pick < rate else state
            pick -= lists.switch_bound[switch]
    return state
