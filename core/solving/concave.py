"""Equilibria of monotone models in which crowding only ever hurts.

There a strongly connected group is either absent or at its one positive level, so the equilibria
are one for each set of patches that some viable groups can reach.
"""

from collections.abc import Callable

import numpy as np

from skerry.core.arrays import Array
from skerry.core.numerics.graphs import closed_sets, reachable
from skerry.core.solving.answers import Equilibria, Stability, Threshold
from skerry.core.solving.dynamics import Dynamics
from skerry.core.solving.search import MOST
from skerry.core.solving.steady import classify


def groups_on_side(system: Dynamics, side: int) -> list[Array]:
    """The strongly connected groups that on their own are above (1) or at (0) the critical value."""
    critical = system.threshold.critical
    return [
        root.rows for root in system.perron.roots if Threshold(root.value, critical, "", "", root.error).side == side
    ]


def mask_of(system: Dynamics, groups: list[Array]) -> Array:
    mask = np.zeros(system.size, bool)
    for rows in groups:
        mask[rows] = True
    return mask


def concave_equilibria(
    system: Dynamics, solve: Callable[[Array], Array], *, lasts_at_critical: bool, connected: bool = False
) -> Equilibria:
    """`solve` gives the largest equilibrium within a mask of patches."""
    viable, critical = groups_on_side(system, 1), groups_on_side(system, 0)
    seeds = viable + critical if lasts_at_critical else viable
    nobody, matrix = np.zeros(system.size, bool), system.perron.matrix
    masks: list[Array] | None
    if connected or not seeds:
        masks = [nobody, ~nobody] if seeds else [nobody]
    else:
        masks = closed_sets(matrix, seeds, MOST if system.size <= 200 else 4)
    method = "Solved exactly; there are no others."
    partial = masks is None
    if masks is None:
        masks = [nobody, reachable(matrix, mask_of(system, seeds))]
        method = f"Partial list: {len(seeds)} groups can each be present or absent; shown are none and all."
    points = []
    for mask in masks:
        state = solve(mask) if mask.any() else np.zeros(system.size)
        invadable = any(not mask[rows[0]] for rows in viable)
        fed = reachable(matrix, mask_of(system, viable) & mask) if critical else mask
        drifting = not (connected and viable) and any(not fed[rows[0]] for rows in critical)
        known: Stability = "neutral" if drifting else "stable"
        points.append(classify(system, state, "unstable" if invadable else known))
    if lasts_at_critical and critical:
        method = "At the critical value, every point on the line from zero to a neutral equilibrium is one too."
    return Equilibria(sorted(points, key=lambda point: point.state.sum()), method, partial)


def unreached_note(system: Dynamics) -> list[str]:
    """A warning if the species could persist, but not from where it is now."""
    viable = mask_of(system, groups_on_side(system, 1))
    if viable.any() and not (reachable(system.perron.matrix, system.initial > 0) & viable).any():
        return ["The present population cannot reach any group of patches in which it would grow, so it dies out."]
    return []
