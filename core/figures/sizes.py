"""How large the map draws each patch, and how thick each link."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.system import System
from skerry.core.system.values import Moment, Values
from skerry.core.time.timeline.trends import project_at

FEW = 60
"""Up to this many patches have names and colours of their own; more are shaded by value."""
SMALLEST, LARGEST = 0.25, 2.0


def sizes_at(system: System, time: float | None = None) -> Array:
    """Each patch's area or capacity: as typed, or after the trends up to a time."""
    project, family, values = system.project, system.family, system.values
    if time is not None and any(event.kind == "trend" for event in project.timeline):
        period = values.setting("period")
        values = Values(Moment.of(project_at(project, family, time), time % period if period else time), family)
    return np.nan_to_num(values.patch(family.size_field))


def full_size(sizes: Array) -> float:
    """The size that gets a radius of 1."""
    return float(np.quantile(sizes, 1 if len(sizes) <= FEW else 0.98)) if len(sizes) else 0.0


def relative_radii(sizes: Array, full: float) -> Array:
    """The disc's area follows the size, but none is too small to see or so large as to hide the rest."""
    if full <= 0:
        return np.full(len(sizes), 0.8)
    return np.clip(np.sqrt(sizes.clip(0) / full), SMALLEST, LARGEST if len(sizes) <= FEW else 1)


def stretches(now: Array, typed: Array) -> Array:
    """By how much each outline is enlarged about its patch's place, to show a trend in size."""
    return np.sqrt(np.divide(now.clip(0), typed, out=np.ones(len(now)), where=typed > 0))


def link_rates(system: System) -> Array:
    """A rate that depends on density or season is taken at the start."""
    links = system.project.links
    if system.family.link_field is None or not len(links):
        return np.zeros(len(links))
    with np.errstate(all="ignore"):
        densities = system.layout.per_patch(system.initial)[links.source]
        return np.nan_to_num(system.values.link_profile()(densities), posinf=0).clip(0)
