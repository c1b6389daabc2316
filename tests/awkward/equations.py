"""The judge's own equations of the six families, written from the models' definitions."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tests.awkward.curves import Shape, compiled, value


class Family(IntEnum):
    CEILING = 0
    LEVINS = 1
    DISPERSAL_MAP = 2
    LARVAL_POOL = 3
    BIRTH_DEATH = 4
    INCIDENCE = 5


class Equations(NamedTuple):
    family: int
    discrete: bool
    curves: np.ndarray
    """One curve a row: the first field of every variable, then the second field, and so on; last the links."""
    ends: np.ndarray
    """The source and the target of each link."""
    options: tuple[float, float, float]


@compiled
def rule(equations, x, t, out):
    """Write the next state of a map, or the derivative of a flow, to `out`."""
    family, discrete, curves, ends, options = equations
    if family == Family.DISPERSAL_MAP:
        _dispersal_map(curves, ends, x, out)
    elif family == Family.BIRTH_DEATH:
        _birth_death(curves, ends, options[0] > 0, x, t, out)
    elif family == Family.LARVAL_POOL:
        _larval_pool(curves, int(options[0]), x, out)
    else:
        size, first_link = len(x), len(curves) - len(ends)
        for i in range(size):
            out[i] = 0.0
        for link in range(len(ends)):
            out[ends[link, 1]] += curves[first_link + link, 1] * x[ends[link, 0]]
        for i in range(size):
            inflow, own = out[i], curves[i, 1]
            if family == Family.CEILING:
                out[i] = min(own * x[i] + inflow, curves[size + i, 1])
            elif family == Family.LEVINS:
                out[i] = inflow * (1 - x[i]) - own * x[i] + (x[i] if discrete else 0.0)
            else:
                y, squared, rescue = options
                colonized = inflow**2 / (inflow**2 + y**2) if squared else -math.expm1(-y * inflow)
                lost = min(1.0, own) * (1 - rescue * colonized)
                out[i] = (1 - x[i]) * colonized + x[i] * (1 - lost)


@compiled
def _dispersal_map(curves, ends, x, out):
    """Fields: growth, stay. Links come in order of their source."""
    size, link = len(x), 0
    for i in range(size):
        out[i] = 0.0
    for j in range(size):
        grown, left = value(curves, j, x[j], 0.0), 0.0
        while link < len(ends) and ends[link, 0] == j:
            share = value(curves, 2 * size + link, x[j], 0.0)
            out[ends[link, 1]] += share * grown
            left += share
            link += 1
        stay = 1 - left if curves[size + j, 0] == Shape.UNSET.value else value(curves, size + j, x[j], 0.0)
        out[j] += stay * grown


@compiled
def _birth_death(curves, ends, blocked_die, x, t, out):
    """Fields: capacity, birth, death, emigration, immigration, crowding. Links come in order of their source."""
    size, link = len(x), 0
    for i in range(size):
        out[i] = 0.0
    for i in range(size):
        n, capacity = x[i], curves[i, 1]
        plain = curves[5 * size + i, 0] == Shape.UNSET.value
        crowding = 1 - n / capacity if plain else value(curves, 5 * size + i, n, t)
        emigrants = value(curves, 3 * size + i, n, t) * n
        out[i] += (value(curves, size + i, n, t) * crowding - value(curves, 2 * size + i, n, t)) * n
        out[i] += value(curves, 4 * size + i, n, t) * (capacity - n)
        lost_share = 1.0
        while link < len(ends) and ends[link, 0] == i:
            j, share = ends[link, 1], value(curves, 6 * size + link, n, t)
            moved = emigrants * share * (1 - x[j] / curves[j, 1])
            out[j] += moved
            out[i] -= emigrants * share if blocked_die else moved
            lost_share -= share
            link += 1
        out[i] -= emigrants * lost_share


@compiled
def _larval_pool(curves, species, x, out):
    """Fields: death, settlement, size, fertility, space. Variables: adults species by species, then larvae."""
    size = len(x)
    adults = size - species
    habitats = adults // species
    for pool in range(adults, size):
        out[pool] = -curves[pool, 1] * x[pool]
    for j in range(habitats):
        vacant = curves[4 * size + j, 1]
        for i in range(j, adults, habitats):
            vacant -= curves[2 * size + i, 1] * x[i]
        for s in range(species):
            i = s * habitats + j
            settling = curves[size + i, 1] * vacant * x[adults + s]
            out[i] = settling - curves[i, 1] * x[i]
            out[adults + s] += curves[3 * size + i, 1] * x[i] - settling
