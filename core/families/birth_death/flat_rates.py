"""The birth-death rates laid out as flat arrays for the compiled kernels."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.families.birth_death.environment import Switching
from skerry.core.families.birth_death.rates import Rates
from skerry.core.formula.program import Assembler

BIRTH, DEATH, EMIGRATION, IMMIGRATION, CROWDING, CAPACITY = range(6)
"""The columns of `FlatRates.patch`."""
PLAIN_CROWDING = -2


class FlatRates(NamedTuple):
    """Each value has a number and an entry point into `program`, which is -1 where the number counts."""

    patch: Array
    """[state, patch, column]"""
    patch_entry: Array
    first_link: Array
    """Patch i's links are first_link[i] up to first_link[i + 1]."""
    target: Array
    share: Array
    """[state, link]"""
    share_entry: Array
    switch_source: Array
    switch_target: Array
    switch: Array
    switch_entry: Array
    program: Array
    period: float
    """0 for none."""
    blocked_die: bool


def flatten(states: list[Rates], switching: Switching) -> FlatRates:
    assembler, first = Assembler(), states[0]
    order = np.argsort(first.source, kind="stable")
    patch = np.zeros((len(states), first.size, 6))
    patch_entry = np.full(patch.shape, -1, np.int64)
    for state, rates in enumerate(states):
        for column, profile in enumerate(rates.profiles[:CAPACITY]):
            patch[state, :, column], patch_entry[state, :, column] = profile.fixed, assembler.add(profile)
        patch[state, :, CAPACITY] = rates.capacity
        patch_entry[state, rates.plain_crowding, CROWDING] = PLAIN_CROWDING
    return FlatRates(
        patch,
        patch_entry,
        np.searchsorted(first.source[order], np.arange(first.size + 1)).astype(np.int64),
        first.target[order].astype(np.int32),
        np.array([rates.share.fixed[order] for rates in states]),
        np.array([assembler.add(rates.share)[order] for rates in states]),
        switching.source,
        switching.target,
        switching.rate.fixed.copy(),
        assembler.add(switching.rate),
        assembler.program(),
        float(first.period or 0),
        first.blocked_die,
    )
