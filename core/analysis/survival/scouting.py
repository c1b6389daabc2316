"""What a few random runs show of each patch, which the mean field cannot see.

Without the luck of individuals, a small population in poor habitat seems to last, and one in good habitat seems no
better. Real runs show which patches keep their residents, and which are the last to hold any.
"""

from dataclasses import dataclass

import numpy as np

from skerry.core.analysis.survival.mean_field import MeanField
from skerry.core.analysis.survival.paired import PairedRuns
from skerry.core.arrays import Array

WORK, FEWEST_RUNS, MOST_RUNS = 0.5e6, 50, 500
MOMENTS = 6  # at which the runs are looked at
MOST_CORRECTION = 5.0


@dataclass(frozen=True)
class Scouted:
    """Arrays have one entry for each patch."""

    correction: Array
    """Its share of the population in the runs, as a multiple of that in the mean field."""
    refuge: Array
    """How often it is occupied while few others are."""


def scout(paired: PairedRuns, field: MeanField) -> Scouted:
    steps = np.flatnonzero(field.times >= field.since)
    steps = np.unique(steps[np.linspace(0, len(steps) - 1, MOMENTS).round().astype(int)])
    runs = paired.affordable_runs(1, WORK, FEWEST_RUNS, MOST_RUNS)
    in_runs = field.layout.per_patch(paired.states_at(field.times[steps], runs) * field.counted)
    in_field = field.layout.per_patch(field.states[steps] * field.counted)
    found, expected = _mean_shares(in_runs), _mean_shares(in_field)
    # Both are made to sum to 1, and a patch that holds next to nobody in either is left as it is.
    little = 0.1 / len(found)
    correction = (found / (found.sum() or 1) + little) / (expected / (expected.sum() or 1) + little)
    occupied = in_runs > 0
    refuge = (occupied / np.maximum(occupied.sum(axis=-1, keepdims=True), 1) ** 3).mean(axis=(0, 1))
    return Scouted(np.minimum(correction, MOST_CORRECTION) if found.any() else np.ones(len(found)), refuge)


def _mean_shares(numbers: Array) -> Array:
    return (numbers / (1 + numbers.sum(axis=-1, keepdims=True))).mean(axis=(0, 1))
