"""The sampling error of the difference between two risks."""

import numpy as np

from skerry.core.arrays import Array


def sampling_error(first: Array, second: Array) -> float:
    """Half the 95% interval of the difference between two risks, from runs paired by their random numbers.

    Half a run is added to each of the four outcomes of a pair, so that no difference seen is not taken as certain.
    """
    up, down, runs = (second & ~first).sum() + 0.5, (first & ~second).sum() + 0.5, len(first) + 2
    return float(1.96 * np.sqrt(up + down - (up - down) ** 2 / runs) / runs)
