"""Where a ranking by structure and one by population dynamics disagree."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from skerry.core.arrays import Array

TOP_SHARE = 0.1
LEAST_TOP = 3


class Leads(IntEnum):
    """In which rankings a patch is among the first."""

    NEITHER = 0
    STRUCTURE = 1
    DYNAMICS = 2
    BOTH = 3


@dataclass(frozen=True, eq=False)
class Agreement:
    by_structure: Array
    by_dynamics: Array
    """Ranks from 1; nan where the model could not be solved."""
    top: int
    leads: Array
    correlation: float
    """Spearman's; nan if either ranking is one tie."""


def ranks_of(values: Array, tie_break: Array | None = None) -> tuple[Array, Array]:
    """From 1 for the largest. Values equal but for rounding share the best of their ranks, and then the mean."""
    values = np.nan_to_num(values)
    scaled = np.round(values / (np.abs(values).max() or 1), 10)
    second = np.zeros(len(values)) if tie_break is None else np.round(np.nan_to_num(tie_break), 12)
    _, group, counts = np.unique(
        0.0 - np.column_stack([scaled, second]), axis=0, return_inverse=True, return_counts=True
    )
    best = np.cumsum(counts) - counts + 1
    return best[group.ravel()], (best + (counts - 1) / 2)[group.ravel()]


def agreement(importance: Array, losses: Array, tie_break: Array | None = None) -> Agreement:
    """Of an index's importances with the model's own losses."""
    size, known = len(importance), np.isfinite(losses)
    structure, structure_mean = ranks_of(importance)
    dynamics, dynamics_mean = ranks_of(losses, tie_break)
    top = max(1, min(LEAST_TOP, size // 2), round(TOP_SHARE * size))
    matters = np.nan_to_num(losses) > 1e-10 * np.nanmax(np.abs(losses), initial=0)
    leads = Leads.STRUCTURE * (structure <= top) + Leads.DYNAMICS * ((dynamics <= top) & matters)
    pair = np.array([structure_mean[known], dynamics_mean[known]])
    varied = known.any() and np.ptp(pair, axis=1).all()
    correlation = float(np.corrcoef(pair)[0, 1]) if varied else np.nan
    return Agreement(structure, np.where(known, dynamics, np.nan), top, leads, correlation)
