"""Catastrophes that leave nobody in some variables, and that are too rare for a random history to meet."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.time.rare_growth.linear_model import LinearModel

RARE = 0.02  # strikes in a step or a unit of time
MOST_STRIKES = 8  # with more patches to strike, one or another is struck often enough
RESPITE = 40  # steps or units of time that a population is given after each


def rare_fatal_strikes(linear: LinearModel) -> list[Array]:
    """For each such strike, a mask of the variables that it spares.

    In the long run each of them comes, so a population that cannot recover from one is doomed.
    Histories are therefore made to begin with them.
    """
    patch_of, masks = linear.model.base.layout.patch_of, list[Array]()
    for in_each_state in zip(*linear.hazards, strict=True):
        possible = [hazard for hazard, share in zip(in_each_state, linear.shares, strict=True) if share]
        for patch in np.flatnonzero(possible[0].exposed).tolist() if possible[0].local else [None]:
            struck = np.ones(linear.size, bool) if patch is None else patch_of == patch
            rates = [hazard.rate if patch is None else hazard.patch_rates[patch] for hazard in possible]
            killed = [struck & (hazard.numbers == 0) for hazard, rate in zip(possible, rates, strict=True) if rate]
            worst = max(killed, key=np.sum, default=None)
            if worst is not None and worst.any() and min(rates) < RARE:
                masks.append(~worst)
            if len(masks) > MOST_STRIKES:
                return []
    return masks
