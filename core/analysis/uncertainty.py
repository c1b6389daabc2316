"""What the verdict is when parameters are known only within ranges."""

import numpy as np

from skerry.core.analysis.measures import Span
from skerry.core.arrays import Array
from skerry.core.editing.addresses import number_at
from skerry.core.errors import InputError
from skerry.core.project.parts import Uncertain
from skerry.core.project.project import Project


def sample_ranges(project: Project, ranges: dict[str, Uncertain], count: int, seed: int) -> Array:
    """A Latin hypercube, one column per parameter. A triangular range peaks at the parameter's present value."""
    from scipy.stats import qmc

    if not ranges or not 8 <= count <= 1_000_000 or seed < 0:
        raise InputError("give at least one parameter a range, from 8 to 1,000,000 samples, and a seed of 0 or more")
    points = qmc.LatinHypercube(len(ranges), rng=seed).random(count)
    for column, (name, each) in zip(points.T, ranges.items(), strict=True):
        Span(name, each.low, each.high).check(project)
        if each.shape == "log-uniform":
            if each.low <= 0:
                raise InputError(f"the log-uniform range of {name} must start above 0")
            column[:] = each.low * (each.high / each.low) ** column
            continue
        if each.shape == "triangular":
            present = number_at(project, name)
            if present is None:
                raise InputError(f"{name} is not one number, so a triangular range has no peak: use factor/{name}")
            peak = np.clip((present - each.low) / (each.high - each.low), 0, 1)
            column[:] = np.where(column < peak, np.sqrt(column * peak), 1 - np.sqrt((1 - column) * (1 - peak)))
        column[:] = each.low + column * (each.high - each.low)
    return points


def partial_rank_correlations(points: Array, results: Array) -> Array:
    """Of each parameter with the result, once the linear effect of the other parameters' ranks is removed."""
    from scipy.stats import rankdata

    ranks = rankdata(np.column_stack([points, results]), axis=0)
    correlations = []
    for column in range(points.shape[1]):
        others = np.column_stack([np.ones(len(ranks)), np.delete(ranks[:, :-1], column, axis=1)])
        pair = ranks[:, [column, -1]]
        left, right = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        size = np.linalg.norm(left) * np.linalg.norm(right)
        correlations.append(left @ right / size if np.linalg.norm(right) > 1e-8 * len(ranks) and size else 0.0)
    return np.array(correlations)
