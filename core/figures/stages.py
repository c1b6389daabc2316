"""How figures tell the stages of a life cycle apart."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.figures.colors import PALETTE, shade
from skerry.core.system.system import System

MOST_KEYS = 6  # of more stages than there are colours
RING = 0.66  # where the ring of stages begins, as a share of a patch's radius
CORE = 0.56  # the radius of the disc inside it, in a full patch
_CORNERS = 24  # along each side of an arc


def stages_of(system: System) -> tuple[str, ...]:
    """The classes, if they are several and turn into one another."""
    classes, names = system.family.classes, system.layout.classes
    return names if classes and classes.life_cycle and len(names) > 1 else ()


def stage_colors(count: int) -> list[str]:
    """Many stages are ages, and get a ramp."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [f"#{bytes(rgb).hex()}" for rgb in shade(np.linspace(0.15, 0.95, count))]


def named_stages(count: int) -> list[int]:
    """Those that a legend lists."""
    if count <= len(PALETTE):
        return list(range(count))
    return np.linspace(0, count - 1, MOST_KEYS).round().astype(int).tolist()


def ring_edges(system: System, state: Array) -> Array:
    """[stage + 1, patch]: where each stage's part of a ring begins and ends, from 0 to 1. All 0 in an empty patch."""
    numbers = np.nan_to_num(system.layout.grid(np.asarray(state, float)), posinf=0.0).clip(min=0)
    sums = np.vstack([np.zeros(numbers.shape[1]), numbers.cumsum(axis=0)])
    return sums / np.where(sums[-1] > 0, sums[-1], 1)


def ring_parts(centres: Array, radii: Array, start: Array, end: Array) -> Array:
    """[patch, corner, (x, y)]: a part of each ring, clockwise from the top where y runs upward."""
    angle = 2 * np.pi * np.linspace(start, end, _CORNERS, axis=1)
    arc = np.stack([np.sin(angle), np.cos(angle)], axis=-1)
    return centres[:, None] + radii[:, None, None] * np.concatenate([arc, RING * arc[:, ::-1]], axis=1)
