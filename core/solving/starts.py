"""Where a search for survival begins: the project's start, many levels, and single patches."""

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.solving.answers import Levels
from skerry.core.solving.dynamics import Dynamics

LOWEST, HIGHEST = 1e-6, 1e12  # the populations that are tried
WORK = 300_000  # states times (variables + links) in one stack


def rows_affordable(system: Dynamics, work: float = WORK) -> int:
    return int(work // system.cost)


def _combs(system: Dynamics) -> Array:
    """Masks of single variables; in a large system, of every so manyth."""
    count = int(np.clip(rows_affordable(system) // 10, 1, min(system.size, 48)))
    return np.arange(system.size) % count == np.arange(count)[:, None]


def _growth_alone(system: Dynamics, levels: Array) -> Array:
    """Growth per head at each row of levels."""
    combs, growth = _combs(system), []
    chunk = max(1, rows_affordable(system) // len(combs))
    for first in range(0, len(levels), chunk):
        jobs.check()
        part = levels[first : first + chunk]
        states = part[:, None, :] * combs
        with np.errstate(all="ignore"):
            change = system.residual(states.reshape(-1, system.size)).reshape(states.shape)
            growth.append(np.where(combs, change, 0).sum(axis=1) / part)
    return np.nan_to_num(np.vstack(growth), nan=-np.inf)


def levels_of(system: Dynamics) -> Levels:
    every = np.arange(system.size)
    highest = np.minimum(system.upper, HIGHEST)
    lowest = LOWEST * np.minimum(highest, 1)
    named = np.clip(np.nan_to_num(system.named_levels()), lowest, highest)
    coarse = np.vstack([np.geomspace(lowest, highest, 48), named])
    growth = _growth_alone(system, coarse)
    spacing = (highest / lowest) ** (1 / 47)
    fine = np.minimum(coarse[growth.argmax(axis=0), every] * spacing ** np.linspace(-1, 2, 25)[:, None], highest)
    levels, growth = np.vstack([coarse, fine]), np.vstack([growth, _growth_alone(system, fine)])
    order = levels.argsort(axis=0)
    levels, growth = np.take_along_axis(levels, order, 0), np.take_along_axis(growth, order, 0)
    best, grows = levels[growth.argmax(axis=0), every], growth >= 0
    turns = grows[1:] != grows[:-1]
    last = len(turns) - 1 - turns[::-1].argmax(axis=0)
    turning = np.where(turns.any(axis=0), levels[last + grows[last + 1, every], every], best)
    return Levels(np.clip(best, 0.02 * turning, 4 * turning), turning)


def _usable(system: Dynamics, starts: Array) -> Array:
    """Slightly uneven, so that no start lies on an unstable equilibrium or keeps a symmetry that nature would break."""
    uneven = starts[: max(8, rows_affordable(system) // 4)]
    uneven = uneven * np.random.default_rng(0).uniform(0.99, 1, uneven.shape)
    return system.possible(np.minimum(uneven, HIGHEST))


def broad_starts(system: Dynamics) -> Array:
    """The project's start, and then every patch occupied, at levels from far too few to far too many."""
    best, turning = system.levels.best, system.levels.turning
    own = np.maximum(system.initial, np.median(system.initial))
    starts = [turning, best, system.extent, 1.5 * best, own, 0.3 * system.extent, np.full(system.size, HIGHEST)]
    starts += [factor * best for factor in (0.5, 0.75, 1.15, 2.2, 4, 10)]
    starts += [factor * turning for factor in (0.3, 0.85, 1.3)]
    starts += [factor * system.extent for factor in (1e-6, 1e-3, 0.01, 0.03, 0.1, 0.6)]
    starts += [np.full(system.size, level) for level in np.quantile(turning, [0.5, 1])]
    return np.vstack([system.initial, _usable(system, np.array(starts))])


def patchy_starts(system: Dynamics) -> Array:
    """Single patches, and random sets of patches at random levels: a crowded neighbour can be what kills."""
    best, turning, combs = system.levels.best, system.levels.turning, _combs(system)
    generator = np.random.default_rng(1)
    shape = (32, system.size)
    around = np.where(generator.random((shape[0], 1)) < 0.5, best, turning)
    mixed = around * 2 ** generator.uniform(-1, 1.5, shape) * (generator.random(shape) < 0.7)
    anywhere = system.extent * generator.random(shape) ** 3
    return _usable(system, np.vstack([combs * turning, combs * best * 1.2, mixed, anywhere[:16]]))
