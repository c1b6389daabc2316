"""Rates that a sampler follows through time exactly, by thinning against true bounds over short cells of time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.formula import claims
from skerry.core.formula.profile import Profile
from skerry.core.numerics.schedule import interiors
from skerry.core.solving.timing import schedule_of


class Cells(NamedTuple):
    edges: Array
    """Over one period, or without one over the whole run."""
    bounds: dict[str, Array]
    """For each address, [cell, row]."""


class SeasonalRates:
    def __init__(self, profiles: Mapping[str, Profile], period: float | None, horizon: float) -> None:
        """`profiles` are formulas in t, by their address."""
        self.profiles, self.period = profiles, float(period or 0)
        schedule = schedule_of(profiles.values(), period, np.zeros(max(len(each.fixed) for each in profiles.values())))
        edges = schedule.cells(horizon, 4) if schedule else np.array([0.0, horizon])
        self.cells = Cells(edges, {address: self._bounds(address, edges) for address in profiles})

    def _bounds(self, address: str, edges: Array) -> Array:
        profile, span = self.profiles[address], (0.0, math.nextafter(float(edges[-1]), 0))
        with np.errstate(all="ignore"):
            found = claims.within(profile, -claims.ROUNDING, math.inf, t=span)
            high = profile.bounds((0.0, 0.0), interiors(edges))[1]
        if found.fails.any():
            raise InputError(f"{address}: it is negative or undefined{found.witness(int(found.fails.argmax()))}")
        if not np.isfinite(high).all():
            raise InputError(f"{address}: it has no upper bound that we can find; wrap it in min(…, limit)")
        return np.maximum(high, 0) * (1 + 1e-12)

    def phase(self, times: Array) -> Array:
        return times % self.period if self.period else times

    def cells_at(self, times: Array) -> tuple[Array, Array]:
        """The cell that holds each time, and when it ends."""
        edges, phase = self.cells.edges, self.phase(times)
        cell = np.clip(edges.searchsorted(phase, "right") - 1, 0, len(edges) - 2)
        if len(edges) == 2:
            return cell, np.full(len(times), np.inf)
        beyond = phase >= edges[-1]
        return cell, np.where(
            beyond, np.inf, np.maximum(times + (edges[cell + 1] - phase), np.nextafter(times, np.inf))
        )

    def at(self, times: Array) -> dict[str, Array]:
        """The values [time, row], by their address."""
        with np.errstate(all="ignore"):
            return {address: each(0.0, self.phase(times)[:, None]) for address, each in self.profiles.items()}
