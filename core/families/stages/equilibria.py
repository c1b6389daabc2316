"""A quick search for equilibria, for models in which crowding only holds growth back."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.numerics.graphs import closed_sets
from skerry.core.numerics.roots import distinct
from skerry.core.solving import search, steady
from skerry.core.solving.answers import Equilibria
from skerry.core.solving.concave import groups_on_side
from skerry.core.system.system import System

MOST_SETS = 16
ROUNDS = (30, 100, 400)  # steps before each try of Newton's method
METHOD = "Found from one large start for each set of groups that can last; a search cannot prove that none was missed."


def from_full_starts(system: System) -> Equilibria | None:
    """None if this way does not settle it, so that the general search must."""
    viable = groups_on_side(system, 1)
    if not viable or groups_on_side(system, 0):
        return None
    masks = closed_sets(system.connections(), viable, MOST_SETS if system.size <= 200 else 2)
    if masks is None:
        return None
    states = [_settled(system, mask) for mask in masks if mask.any()]
    found = [state for state in states if state is not None]
    if len(found) < len(states):
        return None
    return search.classified(system, [np.zeros(system.size), *distinct(found)], METHOD)


def _settled(system: System, live: Array) -> Array | None:
    x = system.extent * live
    for steps in ROUNDS:
        jobs.check()
        for _ in range(steps):
            x = 0.25 * x + 0.75 * system.rule(x)  # part of a step, which ends the cycles of a strict age structure
        root = steady.refined(system, x, live)
        if root is not None and steady.is_positive(system, root) and (root[live] > 0).all():
            return root
    return None
