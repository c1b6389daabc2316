"""Colonizations and extinctions one by one, exactly.

An event changes the pressure on every neighbour, of which there may be thousands. So an empty patch is instead offered
colonists as if every patch were occupied, each from a source drawn in proportion, and takes those whose source is.
Each patch then has a clock of its own, and a calendar finds the next to ring. Where nearly all offers would fail, and
in small landscapes, the pressures are kept and Gillespie's direct method is used. The choice depends only on the past,
so it biases nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.common.strongest_first import StrongestFirst, by_target, drawn
from skerry.core.formula.program import STACK_SIZE, execute
from skerry.core.numerics.cells import cell_at
from skerry.core.numerics.kernels import KernelMatrix
from skerry.core.numerics.randomness import inlined, lean, uniform

OFFER = 50  # the cost of one offer, in patches or links that the direct method visits
AHEAD = 16  # sources drawn at a time, while their list is in the processor's cache
DAYS = 12  # in the calendar, for each patch; a day holds about one ring
NOBODY = np.uint32(2**32 - 1)


class Pace(NamedTuple):
    """The two rates through time."""

    edges: Array
    period: float
    bounds: Array
    """[cell, rate]"""
    peaks: Array
    entries: Array
    """Where each rate starts in `program`; -1 if it is constant, and so equals its bound."""
    program: Array


class Sources(NamedTuple):
    """Source j presses on target i with strength · weight_j."""

    weight: Array
    first_out: Array
    """Where each source's links begin in `target` and `strength`."""
    target: Array
    strength: Array
    into: StrongestFirst


def sources_of(kernel: KernelMatrix, weight: Array) -> Sources:
    rows = by_target(kernel.matrix)
    out = rows if kernel.symmetric else rows.T.tocsr()
    into = StrongestFirst.of(rows, weight, np.arange(len(weight)))
    return Sources(weight, out.indptr.astype(np.int64), out.indices.astype(np.int32, copy=False), out.data, into)


class Room(NamedTuple):
    """What the kernel works in, since it allocates nothing. All but the last three have a row for each patch."""

    state: Array
    pressure: Array
    cumulative: Array
    rings: Array
    after: Array
    """The next patch that rings on the same day."""
    offers: Array
    """The sources of the next offers, of which `left` are unused."""
    left: Array
    days: Array
    """The first patch of each."""
    seed: Array
    stack: Array


def room_for(size: int, seed: Array) -> Room:
    return Room(
        np.zeros(size, np.uint8), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size, np.uint32),
        np.zeros((size, AHEAD), np.uint32), np.zeros(size, np.uint8), np.zeros(DAYS * size, np.uint32), seed,
        np.zeros(STACK_SIZE),
    )  # fmt: skip


class Record(NamedTuple):
    """Of one run."""

    times: Array
    totals: Array
    path: Array
    """Without rows if it is not kept."""
    floor: float
    lows: Array
    """Its least total, when it first fell to the floor, and when it died out."""
    counts: Array
    """Its total, the times written, and its events."""


@inlined
def _write_before(now: float, record: Record, state: Array) -> None:
    written = record.counts[1]
    while written < len(record.times) and record.times[written] < now:
        record.totals[written] = record.counts[0]
        if len(record.path):
            for patch in range(len(state)):
                record.path[written, patch] = state[patch]
        written += 1
    record.counts[1] = written


@inlined
def _note(total: int, now: float, record: Record) -> None:
    record.counts[0] = total
    if total < record.lows[0]:
        record.lows[0] = total
        if total <= record.floor:
            record.lows[1] = min(record.lows[1], now)


@inlined
def _in_season(pace: Pace, kind: int, now: float, level: float, stack: Array) -> bool:
    """Whether a rate that depends on time is above `level`."""
    phase = now % pace.period if pace.period else now
    return level < execute(pace.program, pace.entries[kind], stack, 0.0, phase)


@inlined
def _press(pressure: Array, patch: int, sent: float, sources: Sources) -> None:
    for link in range(sources.first_out[patch], sources.first_out[patch + 1]):
        pressure[sources.target[link]] += sent * sources.weight[patch] * sources.strength[link]


@lean
def _by_offers(
    now: float, pace: Pace, sends: Array, waits: Array, sources: Sources, room: Room, record: Record
) -> tuple[float, int]:
    """Through one calendar. Gives the time reached, and how many clocks were set."""
    state, rings, after, offers, left, days = room.state, room.rings, room.after, room.offers, room.left, room.days
    a, b, c, d = room.seed[0], room.seed[1], room.seed[2], room.seed[3]
    begin, rate, total, last_day = now, 0.0, record.counts[0], float(len(days))
    for patch in range(len(state)):
        rate += 1 / waits[patch, state[patch]]
    if not rate > 0:
        return math.inf, 0
    for day in range(len(days)):
        days[day] = NOBODY
    for patch in range(len(state)):  # time is in days from here on
        u, a, b, c, d = uniform(a, b, c, d)
        rings[patch] = ring = -math.log(1 - u) * waits[patch, state[patch]] * rate
        if ring < last_day:
            after[patch], days[np.uint64(ring)] = days[np.uint64(ring)], patch
    today, rung, rung_today, length, due = np.uint64(0), 0, 0, 1 / rate, record.times[record.counts[1]]
    while total and rung_today < 16:  # with more the rates have risen, and the days are too long
        patch = days[today]
        if patch == NOBODY:
            today, rung_today = today + np.uint64(1), 0
            if today < len(days):
                continue
            now = begin + last_day * length
            break
        ring, before, earlier, other = rings[patch], NOBODY, patch, after[patch]
        while other != NOBODY:
            if rings[other] < ring:
                ring, patch, before = rings[other], other, earlier
            earlier, other = other, after[other]
        if before == NOBODY:
            days[today] = after[patch]
        else:
            after[before] = after[patch]
        now, rung, rung_today = begin + ring * length, rung + 1, rung_today + 1
        if now > due:
            _write_before(now, record, state)
            if record.counts[1] == len(record.times):
                break
            due = record.times[record.counts[1]]
        kind, happens = state[patch], True
        if not kind:
            if not left[patch]:
                left[patch] = AHEAD
                for ahead in range(AHEAD):
                    u, a, b, c, d = uniform(a, b, c, d)
                    offers[patch, ahead] = drawn(sources.into, patch, u)
            left[patch] -= 1
            source = offers[patch, left[patch]]
            u, a, b, c, d = uniform(a, b, c, d)
            happens = u < state[source] * sends[source]
        if pace.entries[kind] >= 0 and happens:
            u, a, b, c, d = uniform(a, b, c, d)
            happens = _in_season(pace, kind, now, u * pace.peaks[kind], room.stack)
        state[patch] = kind ^ happens
        total += happens * (1 - 2 * np.int64(kind))
        record.counts[2] += happens
        _note(total, now, record)
        u, a, b, c, d = uniform(a, b, c, d)
        rings[patch] = ring = ring - math.log(1 - u) * waits[patch, state[patch]] * rate
        if ring < last_day:
            after[patch], days[np.uint64(ring)] = days[np.uint64(ring)], patch
    room.seed[0], room.seed[1], room.seed[2], room.seed[3] = a, b, c, d
    return now, rung + len(state)


@lean
def _directly(
    now: float, stop: Array, pace: Pace, weights: Array, waits: Array, sources: Sources, room: Room, record: Record
) -> float:
    """Until the run ends, or offers would be cheaper. Gives the time reached."""
    state, pressure, cumulative, size = room.state, room.pressure, room.cumulative, len(room.state)
    a, b, c, d = room.seed[0], room.seed[1], room.seed[2], room.seed[3]
    sends, receives, dies, rounds = weights[0], weights[1], weights[2], 0
    for patch in range(size):
        pressure[patch] = 0
    for patch in range(size):
        if state[patch]:
            _press(pressure, patch, sends[patch], sources)
    while record.counts[0] and not stop[0]:
        cell, cell_end = cell_at(pace.edges, pace.period, now)
        rate, colonization, extinction = 0.0, pace.bounds[cell, 0], pace.bounds[cell, 1]
        for patch in range(size):
            if state[patch]:
                rate += extinction * dies[patch]
            else:
                rate += colonization * receives[patch] * max(pressure[patch], 0.0)
            cumulative[patch] = rate
        rounds += 1
        if size > OFFER and not rounds % size:
            offered = 0.0
            for patch in range(size):
                offered += 1 / waits[patch, state[patch]]
            if 2 * offered * OFFER < rate * size:
                break
        u, a, b, c, d = uniform(a, b, c, d)
        now = min(now - math.log(1 - u) / rate if rate > 0 else math.inf, cell_end)
        _write_before(now, record, state)
        if record.counts[1] == len(record.times):
            break
        if now == cell_end:
            continue
        u, a, b, c, d = uniform(a, b, c, d)
        patch = 0
        while patch < size - 1 and cumulative[patch] <= u * rate:
            patch += 1
        kind = np.int64(state[patch])
        if pace.entries[kind] >= 0:
            u, a, b, c, d = uniform(a, b, c, d)
            if not _in_season(pace, kind, now, u * pace.bounds[cell, kind], room.stack):
                continue
        state[patch] = 1 - kind
        record.counts[2] += 1
        _note(record.counts[0] + 1 - 2 * kind, now, record)
        _press(pressure, patch, (1 - 2 * kind) * sends[patch], sources)
    room.seed[0], room.seed[1], room.seed[2], room.seed[3] = a, b, c, d
    return now


@lean
def simulate(
    stop: Array, starts: Array, begins: Array, times: Array, floor: float, pace: Pace, weights: Array, waits: Array,
    sources: Sources, room: Room, totals: Array, lows: Array, counts: Array, occupied: Array, paths: Array,
) -> None:  # fmt: skip
    """`weights` is [run, (sends, receives, dies out), patch], with no `sends` above 1.

    `waits` is [run, patch, state]: the mean wait for an offer or an extinction, at the peak of the season.
    """
    size, state, seed = starts.shape[1], room.state, room.seed
    most_credit = (len(sources.target) + 20 * size) / OFFER  # what a change to the direct method costs
    for run in range(len(totals)):
        own, own_waits, now, total = weights[run % len(weights)], waits[run % len(waits)], begins[run], 0
        path = paths[run] if run < len(paths) else paths[0, :0]
        record = Record(times[run], totals[run], path, floor, lows[run], counts[run])
        for patch in range(size):
            u, seed[0], seed[1], seed[2], seed[3] = uniform(seed[0], seed[1], seed[2], seed[3])
            state[patch] = u < starts[run, patch]
            total += state[patch]
        _note(total, now, record)
        credit = most_credit
        while record.counts[0] and record.counts[1] < len(record.times) and not stop[0]:
            if size > OFFER and credit > 0:
                events = record.counts[2]
                now, work = _by_offers(now, pace, own[0], own_waits, sources, room, record)
                credit = min(credit - work + (record.counts[2] - events) * size / OFFER, most_credit)
                _write_before(now, record, state)
            else:
                now, credit = _directly(now, stop, pace, own, own_waits, sources, room, record), most_credit
        if not record.counts[0]:
            record.lows[2] = now
            _, seed[0], seed[1], seed[2], seed[3] = uniform(
                seed[0], seed[1], seed[2], seed[3]
            )  # seeds in use count on it
            _write_before(math.inf, record, state)
        for patch in range(size):
            occupied[patch] += state[patch]
