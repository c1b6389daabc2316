"""Formulas as tables, so that a trial need not evaluate them: by count for those in n, and by time for those in t.

A table holds shares of the formula's peak. Each function gives None where a table cannot stand for the formulas.
"""

import math
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.flat_rates import CROWDING
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula.claims import ROUNDING

MOST_COUNTS = 500_000  # patches times the largest capacity
FEWEST_CELLS, MOST_CELLS, ALL_CELLS = 16, 1024, 2**17  # of time: for each patch, and for all together
BY_BIRTH, BY_EMIGRATION, BY_COUNT, BY_NOTHING = range(4)
"""The tables by count: n times crowding, n times emigration, n, and 1."""


class ByCount(NamedTuple):
    shares: Array
    """[table, patch, count]"""
    peaks: Array
    """[table, patch]"""


class ByTime(NamedTuple):
    low: Array
    high: Array
    """[row, cell]: true bounds over equal cells of time. Row 0 is the constant 1."""
    peaks: Array
    """[row]"""
    row_of: Array
    """[column, patch]"""


def by_count(rates: Rates) -> ByCount | None:
    """For rates in which no formula has both n and t. An emigration in t counts as 1."""
    room = rates.capacity
    if (room.max() + 1) * rates.size > MOST_COUNTS:
        return None
    counts = np.minimum(np.arange(room.max() + 1)[:, None], room)
    with np.errstate(all="ignore"):
        crowding = np.where(rates.plain_crowding, 1 - counts / room, rates.crowding(counts))
        births = np.where((counts > 0) & (counts < room), counts * crowding, 0)
        each = np.where(rates.emigration.uses("n"), rates.emigration(counts), 1)
        emigrants = np.where(counts > 0, counts * each, 0)
    tables = np.array([births.T, emigrants.T, counts.T, np.ones(counts.T.shape)])
    if not np.isfinite(tables).all() or tables.min() < -ROUNDING:
        return None
    peaks = tables.max(axis=2)
    return ByCount(tables.clip(0) / np.where(peaks > 0, peaks, 1)[..., None], peaks)


def by_time(rates: Rates, span: float) -> ByTime | None:
    """Over a period, or without one over the whole run. The number of cells is a power of two."""
    cells = 2 ** int(math.log2(np.clip(ALL_CELLS / rates.size, FEWEST_CELLS, MOST_CELLS)))
    edges = np.linspace(0, span, cells + 1)[:, None]
    parts, row_of = [np.ones((2, 1, cells))], np.zeros((CROWDING, rates.size), int)
    for column, profile in enumerate(rates.profiles[:CROWDING]):
        timed = np.flatnonzero(profile.uses("t"))
        if len(timed):
            row_of[column, timed] = sum(part.shape[1] for part in parts) + np.arange(len(timed))
            with np.errstate(all="ignore"):
                parts.append(np.array([end.T[timed] for end in profile.bounds((1.0, 1.0), (edges[:-1], edges[1:]))]))
    low, high = np.concatenate(parts, axis=1)
    if not np.isfinite(high).all() or high.min() < -ROUNDING:
        return None
    peaks = high.max(axis=1, keepdims=True).clip(1e-300)
    # Where a formula may be negative, nothing is taken on trust: trials evaluate it, and so find the fault.
    sound = low >= -ROUNDING
    low, high = np.where(sound, low.clip(0), 0), np.where(sound, high.clip(0), peaks)
    return ByTime(low / peaks, high / peaks, peaks[:, 0], row_of)


def widened(table: ByTime, reach: float) -> Array:
    """[row, cell, (middle, half the width)] of bounds that hold up to `reach` cells away, round the period."""
    low, high, done = table.low, table.high, 0
    while done < min(reach, low.shape[1]):
        step = done + 1
        low = np.minimum(low, np.minimum(np.roll(low, step, 1), np.roll(low, -step, 1)))
        high = np.maximum(high, np.maximum(np.roll(high, step, 1), np.roll(high, -step, 1)))
        done += step
    return np.stack([(high + low) / 2, (high - low) / 2], axis=2)
