"""A faster exact simulation for constant rates, while the patches are well filled.

Each kind of event in each patch or link is a channel with a fixed bound on its rate. A trial draws a
channel from an alias table, and accepts it with its present share of that bound. No draw depends on
the state, so the processor overlaps many trials. In nearly empty patches most trials would fail, and
the lists of individuals take over.
"""

import math
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.rates import Rates
from skerry.core.numerics.randomness import compiled, lean, uniform

CREDIT, REWARD = 1000.0, 7.0
"""A trial costs one credit and an event earns some, so the credit runs out if fewer than 1 in 7 succeed."""


# With x the filled share of a patch, a channel from i to j is accepted with chance (a + b·x_i)·(c + d·x_j).
# The columns are a, b, c, d, the change in i and the change in j.
KINDS = np.array([
    (0, 4, 1, -1, 0, 1),  # birth, whose rate peaks in a half-full patch
    (0, 1, 1, 0, -1, 0),  # death, or emigration along no link
    (1, 0, 1, -1, 0, 1),  # immigration
    (0, 1, 1, -1, -1, 1),  # a move
    (0, 1, 0, 1, -1, 0),  # the death of a blocked migrant
], float)  # fmt: skip


class Channels(NamedTuple):
    """Kept small, since on a large landscape the time goes into fetching it."""

    cutoff: Array
    entries: Array
    """[slot, (the channel below the cutoff, the one above), (i, j, kind)]"""
    per_place: Array
    """1 / capacity"""
    rate: float
    """The sum of the bounds; 0 if this method does not apply."""


def channels_of(rates: Rates | None) -> Channels:
    if rates is None:
        return Channels(np.zeros(0), np.zeros((0, 2, 3), np.uint32), np.zeros(0), 0.0)
    every, room, emigration = np.arange(rates.size), rates.capacity, rates.emigration.fixed
    lost = np.maximum(1 - rates.leaving(rates.share.fixed), 0)
    heading = (emigration * room)[rates.source] * rates.share.fixed
    kinds = (
        (rates.birth.fixed * room / 4, every, every),
        ((rates.death.fixed + emigration * lost) * room, every, every),
        (rates.immigration.fixed * room, every, every),
        (heading, rates.source, rates.target),
        (heading * rates.blocked_die, rates.source, rates.target),
    )
    table = np.vstack([np.column_stack(np.broadcast_arrays(*columns, kind)) for kind, columns in enumerate(kinds)])
    bounds, entries = table[table[:, 0] > 0, 0], table[table[:, 0] > 0, 1:].astype(np.uint32)
    cutoff, alias = bounds * (len(bounds) / (bounds.sum() or 1)), np.arange(len(bounds))
    _pair_up(cutoff, alias)
    entries = np.stack([entries, entries[alias]], axis=1)
    return Channels(np.clip(cutoff, 1e-15, 1 - 1e-16), entries, 1 / room, float(bounds.sum()))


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


@lean
def channel_trials(
    stop: Array, channels: Channels, random: Array, count: Array, now: float, until: float, total: float,
    lowest: float, credit: float,
) -> tuple[float, float, float, int]:  # fmt: skip
    """Go on until the time is up, the total reaches a new low or the credit runs out.

    Gives the time, the total, the credit and the events made.
    """
    a, b, c, d = random[0], random[1], random[2], random[3]
    cutoff, entries, per_place, rate = channels
    events = 0.0
    # The product of uniform numbers keeps the time, with one logarithm for hundreds of trials.
    product, limit = 1.0, math.exp(-min(rate * (until - now), 600))
    while total >= lowest and credit > 0:
        u, a, b, c, d = uniform(a, b, c, d)
        product *= 1 - u
        if product < limit:
            now, product = now - math.log(product) / rate, 1.0
            if now >= until or stop[0]:
                break
            limit, credit = math.exp(-min(rate * (until - now), 600)), min(credit, CREDIT)
        u, a, b, c, d = uniform(a, b, c, d)
        # Comparisons are done by rounding up: the compiler would turn them into branches that cannot be predicted.
        drawn = np.uint32(u * len(cutoff))
        side = np.uint32(np.ceil(u * len(cutoff) - drawn - cutoff[drawn]))
        i, j, kind = entries[drawn, side, 0], entries[drawn, side, 1], entries[drawn, side, 2]
        chance = KINDS[kind, 0] + KINDS[kind, 1] * per_place[i] * count[i]
        chance *= KINDS[kind, 2] + KINDS[kind, 3] * per_place[j] * count[j]
        u, a, b, c, d = uniform(a, b, c, d)
        happens = np.ceil((chance - u) / 2 - 1e-15)  # the offset keeps rounding from overfilling a patch
        count[i] += happens * KINDS[kind, 4]
        count[j] += happens * KINDS[kind, 5]
        total += happens * (KINDS[kind, 4] + KINDS[kind, 5])
        events += happens
        credit += REWARD * happens - 1
    random[0], random[1], random[2], random[3] = a, b, c, d
    return min(now - math.log(product) / rate, until), total, min(credit, CREDIT), int(events)
