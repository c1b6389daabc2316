"""A faster exact simulation, while the patches are well filled.

Each kind of event in each patch or link is a channel with a fixed bound on its rate. A trial draws a
channel from an alias table, and accepts it with its present share of that bound. No draw depends on
the state, so the processor overlaps many trials. In nearly empty patches most trials would fail, and
the lists of individuals take over.

A formula in n is read from a table by count. A formula in t lies between two bounds in each cell of
time, and is evaluated only for the few trials that fall between them (a squeeze).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.compiling import inner
from skerry.core.families.birth_death.flat_rates import BIRTH, CROWDING, DEATH, EMIGRATION, IMMIGRATION
from skerry.core.families.birth_death.rates import Rates
from skerry.core.families.birth_death.tables import (
    BY_BIRTH,
    BY_COUNT,
    BY_EMIGRATION,
    BY_NOTHING,
    by_count,
    by_time,
    widened,
)
from skerry.core.formula.program import execute
from skerry.core.numerics.randomness import compiled, uniform

CREDIT, REWARD = 1000.0, 7.0
"""A trial costs one credit and an event earns some, so the credit runs out if fewer than 1 in 7 succeed."""

# The bits of a float, read as a whole number, give its logarithm to within 0.03: enough to find a cell of time.
LOG_PER_BIT, LOG_OFFSET, LOG_ERROR = math.log(2) / 2**52, (1023 - 0.043) * math.log(2), 0.04

# With x the filled share of a patch, a channel from i to j is accepted with chance (a + b·x_i)·(c + d·x_j).
# A table by count replaces the first factor. The columns are a, b, c, d, the change in i, the change in j,
# the column of the rate in `FlatRates`, and the table by count.
KINDS = np.array([
    (0, 4, 1, -1, 0, 1, BIRTH, BY_NOTHING),  # birth, whose rate peaks in a half-full patch
    (0, 1, 1, 0, -1, 0, DEATH, BY_COUNT),
    (1, 0, 1, -1, 0, 1, IMMIGRATION, BY_NOTHING),
    (0, 1, 1, -1, -1, 1, EMIGRATION, BY_EMIGRATION),  # a move
    (0, 1, 0, 1, -1, 0, EMIGRATION, BY_EMIGRATION),  # the death of a blocked migrant
    (0, 1, 1, 0, -1, 0, EMIGRATION, BY_EMIGRATION),  # emigration along no link
    (0, 0, 1, 0, 0, 1, BIRTH, BY_BIRTH),  # birth, with its crowding in the table
], float)  # fmt: skip
COLUMN, TABLE = 6, 7
SOURCE, TARGET, KIND, COUNTS_AT, SEASON = range(5)
"""The columns of `Channels.entries`. With constant rates there are only the first three."""


class Channels(NamedTuple):
    """Kept small, since on a large landscape the time goes into fetching it."""

    cutoff: Array
    entries: Array
    """[slot, (the channel below the cutoff, the one above), column]"""
    per_place: Array
    """1 / capacity"""
    first_slot: Array
    """For each state of the environment, and then the end."""
    rates: Array
    """For each state, the sum of the bounds; 0 if this method does not apply."""
    by_count: Array
    """All the tables in one row; empty if no formula has n."""
    seasons: Array
    """[row, cell, (middle, half the width)] of the bounds, as shares of `peaks`; no rows if no formula has t."""
    peaks: Array
    span: float
    """The time that the cells cover."""


def no_channels(size: int) -> Channels:
    none, entries = np.zeros(0), np.zeros((0, 2, 3), np.uint32)
    return Channels(none, entries, np.zeros(size), np.zeros(2, int), np.zeros(1), none, np.zeros((0, 1, 2)), none, 1.0)


def channels_of(rates: Rates, span: float) -> Channels:
    """`span` is the period, or without one the length of the runs."""
    none = no_channels(rates.size)
    mixed = (rates.emigration.uses("n") & rates.emigration.uses("t")).any()
    if mixed or rates.share.groups or "t" in rates.crowding.variables:
        return none
    dense = rates.own_crowding or "n" in rates.emigration.variables
    counts = by_count(rates) if dense else None
    times = by_time(rates, span) if rates.seasonal else None
    if (dense and not counts) or (rates.seasonal and not times):
        return none

    peaks = np.array([np.where(each.uses("n") | each.uses("t"), 1, each.fixed) for each in rates.profiles[:CROWDING]])
    if times:
        peaks *= times.peaks[times.row_of]
    bounds, entries = _listed(rates, peaks, counts.peaks if counts else None)
    if not len(bounds):
        return none
    rate, channels = float(bounds.sum()), none._replace(per_place=1 / rates.capacity)
    if counts or times:
        patch, kind = entries[:, SOURCE], KINDS[entries[:, KIND]].astype(int)
        entries = np.hstack([entries, np.zeros((len(entries), 2), np.uint32)])
        if counts:
            entries[:, COUNTS_AT] = (kind[:, TABLE] * rates.size + patch) * counts.shares.shape[2]
            channels = channels._replace(by_count=counts.shares.ravel())
        if times:
            entries[:, SEASON] = times.row_of[kind[:, COLUMN], patch]
            seasons = widened(times, LOG_ERROR / rate / span * times.low.shape[1])
            channels = channels._replace(seasons=np.ascontiguousarray(seasons), peaks=times.peaks, span=span)
    cutoff, alias = bounds * (len(bounds) / rate), np.arange(len(bounds))
    _pair_up(cutoff, alias)
    return channels._replace(
        cutoff=np.clip(cutoff, 1e-15, 1 - 1e-16),
        entries=np.ascontiguousarray(np.stack([entries, entries[alias]], axis=1)),
        first_slot=np.array([0, len(cutoff)]),
        rates=np.array([rate]),
    )


def _listed(rates: Rates, peaks: Array, by_count: Array | None) -> tuple[Array, Array]:
    """The bound of each channel that can fire, and its (i, j, kind). `peaks` are the rates' [column, patch]."""
    every, room, nothing = np.arange(rates.size), rates.capacity, np.zeros(rates.size)
    emigrants = peaks[EMIGRATION] * (room if by_count is None else by_count[BY_EMIGRATION])
    deaths, lost = peaks[DEATH] * room, emigrants * np.maximum(1 - rates.leaving(rates.share.fixed), 0)
    if not (rates.death.groups or rates.emigration.groups):  # then one channel serves both
        deaths, lost = deaths + lost, nothing
    heading = emigrants[rates.source] * rates.share.fixed
    kinds = (
        (peaks[BIRTH] * room / 4 if by_count is None else nothing, every, every),
        (deaths, every, every),
        (peaks[IMMIGRATION] * room, every, every),
        (heading, rates.source, rates.target),
        (heading * rates.blocked_die, rates.source, rates.target),
        (lost, every, every),
        (nothing if by_count is None else peaks[BIRTH] * by_count[BY_BIRTH], every, every),
    )
    table = np.vstack([np.column_stack(np.broadcast_arrays(*columns, kind)) for kind, columns in enumerate(kinds)])
    table = table[table[:, 0] > 1e-250]
    return table[:, 0], table[:, 1:].astype(np.uint32)


def joined_channels(states: Sequence[Channels]) -> Channels:
    """For `joined_rates`. A state without channels adds no slots."""
    size, used = len(states[0].per_place), [each for each in states if each.rates[0]]
    if not used:
        return no_channels(size * len(states))._replace(rates=np.zeros(len(states)))
    entries, counts, seasons = [], 0, 0
    for state, each in enumerate(states):
        if each.rates[0]:
            shifts = np.array([state * size, state * size, 0, counts, seasons], np.uint32)
            entries.append(each.entries + shifts[: each.entries.shape[2]])
            counts, seasons = counts + len(each.by_count), seasons + len(each.seasons)
    return Channels(
        np.concatenate([each.cutoff for each in used]),
        np.concatenate(entries),
        np.concatenate([each.per_place for each in states]),
        np.cumsum([0, *(len(each.cutoff) for each in states)]),
        np.concatenate([each.rates for each in states]),
        np.concatenate([each.by_count for each in used]),
        np.concatenate([each.seasons for each in used]),
        np.concatenate([each.peaks for each in used]),
        used[0].span,
    )


@compiled
def _pair_up(cutoff: Array, alias: Array) -> None:
    """Walker's alias method: top up each light channel from a heavy one."""
    heavy = 0
    for start in range(len(cutoff)):
        light = start
        while cutoff[light] < 1 and alias[light] == light:
            while heavy < len(cutoff) and cutoff[heavy] <= 1:
                heavy += 1
            if heavy == len(cutoff):
                return
            alias[light] = heavy
            cutoff[heavy] -= 1 - cutoff[light]
            light = heavy


@inner
def channel_trials(
    stop: Array, channels: Channels, program: Array, formulas: Array, stack: Array, fault: Array, random: Array,
    count: Array, state: int, now: float, until: float, total: float, lowest: float, credit: float,
) -> tuple[float, float, float, int]:  # fmt: skip
    """Go on until the time is up, the total reaches a new low or the credit runs out.

    Gives the time, the total, the credit and the events made. `formulas` is `FlatRates.patch_entry`.
    """
    a, b, c, d = random[0], random[1], random[2], random[3]
    cutoff, entries, per_place, first_slot, rates, by_count, seasons, peaks, span = channels
    first, slots, rate = np.uint32(first_slot[state]), first_slot[state + 1] - first_slot[state], rates[state]
    pace = seasons.shape[1] / span  # cells in a unit of time
    events, per_bit, origin = 0.0, LOG_PER_BIT * pace / rate, 0.0
    # The product of uniform numbers keeps the time, with one logarithm for hundreds of trials.
    product, limit = 1.0, math.exp(-min(rate * (until - now), 600))
    if len(seasons):
        origin = (now % span + LOG_OFFSET / rate) * pace
    while total >= lowest and credit > 0:
        u, a, b, c, d = uniform(a, b, c, d)
        product *= 1 - u
        if product < limit:
            now, product = now - math.log(product) / rate, 1.0
            if now >= until or stop[0]:
                break
            limit, credit = math.exp(-min(rate * (until - now), 600)), min(credit, CREDIT)
            origin = (now % span + LOG_OFFSET / rate) * pace
        u, a, b, c, d = uniform(a, b, c, d)
        # Comparisons are done by rounding up: the compiler would turn them into branches that cannot be predicted.
        drawn = np.uint32(u * slots)
        slot = np.uint64(first + drawn)
        side = np.uint32(np.ceil(u * slots - drawn - cutoff[slot]))
        i, j, kind = entries[slot, side, SOURCE], entries[slot, side, TARGET], entries[slot, side, KIND]
        if len(by_count):
            chance = by_count[np.uint64(entries[slot, side, COUNTS_AT] + np.uint32(count[i]))]
        else:
            chance = KINDS[kind, 0] + KINDS[kind, 1] * per_place[i] * count[i]
        chance *= KINDS[kind, 2] + KINDS[kind, 3] * per_place[j] * count[j]
        u, a, b, c, d = uniform(a, b, c, d)
        margin = chance - (u + 2e-15)  # the offset keeps rounding from overfilling a patch
        if len(seasons):
            row, bits = entries[slot, side, SEASON], np.float64(product).view(np.int64)
            cell = np.uint64(np.int64(origin - bits * per_bit) & (seasons.shape[1] - 1))
            margin = chance * seasons[row, cell, 0] - (u + 2e-15)
            if abs(margin) < chance * seasons[row, cell, 1]:
                time = now - math.log(product) / rate
                value = execute(program, formulas[i, int(KINDS[kind, COLUMN])], stack, 0.0, time % span)
                if not value >= -1e-12:
                    fault[0], fault[1] = i, time
                    break
                margin = chance * value / peaks[row] - (u + 2e-15)
        happens = np.ceil(margin / 2)
        count[i] += happens * KINDS[kind, 4]
        count[j] += happens * KINDS[kind, 5]
        total += happens * (KINDS[kind, 4] + KINDS[kind, 5])
        events += happens
        credit += REWARD * happens - 1
    random[0], random[1], random[2], random[3] = a, b, c, d
    if product < 1:
        now -= math.log(product) / rate
    return min(now, until), total, min(credit, CREDIT), int(events)
