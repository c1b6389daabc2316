"""The birth-death rates laid out as flat arrays for the compiled kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula.program import Assembler

BIRTH, DEATH, EMIGRATION, IMMIGRATION, CROWDING, CAPACITY = range(6)
"""The columns of `FlatRates.patch`."""
PLAIN_CROWDING = -2


class FlatRates(NamedTuple):
    """Each value has a number and an entry point into `program`, which is -1 where the number counts."""

    patch: Array
    """[patch, column]"""
    patch_entry: Array
    first_link: Array
    """Patch i's links are first_link[i] up to first_link[i + 1]."""
    target: Array
    share: Array
    share_entry: Array
    program: Array
    period: float
    """0 for none."""
    blocked_die: bool


def flatten(rates: Rates, room: Array, present: Array) -> FlatRates:
    """Links to a patch that is not `present` are left out, so that those who would take them are lost."""
    assembler, order = Assembler(), np.argsort(rates.source, kind="stable")
    order = order[present[rates.target[order]]]
    patch = np.zeros((rates.size, 6))
    patch_entry = np.full(patch.shape, -1, np.int64)
    for column, profile in enumerate(rates.profiles[:CAPACITY]):
        patch[:, column], patch_entry[:, column] = profile.fixed, assembler.add(profile)
    patch[:, CAPACITY] = room
    patch_entry[rates.plain_crowding, CROWDING] = PLAIN_CROWDING
    return FlatRates(
        patch,
        patch_entry,
        np.searchsorted(rates.source[order], np.arange(rates.size + 1)).astype(np.int64),
        rates.target[order].astype(np.int32),
        rates.share.fixed[order],
        assembler.add(rates.share)[order],
        assembler.program(),
        float(rates.period or 0),
        rates.blocked_die,
    )


def joined_rates(states: Sequence[FlatRates]) -> FlatRates:
    """One landscape with a copy of the patches for each state of the environment. A run inhabits one at a time."""
    shifted, patches, links, steps = [], 0, 0, 0
    for each in states:
        shifted.append(
            (
                each.patch,
                each.patch_entry + steps * (each.patch_entry >= 0),
                each.first_link[:-1] + links,
                each.target + np.int32(patches),
                each.share,
                each.share_entry + steps * (each.share_entry >= 0),
                each.program,
            )
        )
        patches, links, steps = patches + len(each.patch), links + len(each.target), steps + len(each.program)
    patch, patch_entry, first_link, target, share, share_entry, program = map(
        np.concatenate, zip(*shifted, strict=True)
    )
    first_link, first = np.append(first_link, links), states[0]
    return FlatRates(
        patch, patch_entry, first_link, target, share, share_entry, program, first.period, first.blocked_die
    )
