"""Contest, scramble and the Allee effect: what multiplies the vital rates at a density."""

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import cached_property
from skerry.core.families.stages.rates import Rates

NO_ROOM = 1e-100  # stands for a capacity of 0 in a division


def radius(matrices: Array) -> Array:
    """The leading eigenvalue of each of a stack of small matrices."""
    values = np.linalg.eigvals(matrices) if matrices.shape[-1] > 1 else matrices.sum(axis=-1)
    return np.abs(values).max(axis=-1, initial=0)


def _in_loops_through(entries: Array, matrices: Array) -> Array:
    """[patch, to, from]: the pairs of stages that reach each other by way of one of the `entries`."""
    reaches = (matrices > 0) | np.eye(matrices.shape[-1], dtype=bool)
    for _ in range(matrices.shape[-1].bit_length()):
        reaches = reaches.astype(np.float32) @ reaches.astype(np.float32) > 0
    together = reaches & reaches.swapaxes(1, 2)
    has_entry = np.asarray(((entries > 0) & together).any(axis=2))
    return together & (together & has_entry[:, None, :]).any(axis=2, keepdims=True)


class Crowding:
    """Arrays are [..., patch]. B is the weighted number in a patch, and R the growth factor that it allows."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates
        self.rows = np.flatnonzero(rates.has("contest") | rates.has("scramble"))
        """The patches with contest or scramble."""
        self.has_allee, self._scrambles = bool(rates.allee.any()), rates.has("scramble")
        self.acts = bool(len(self.rows)) or self.has_allee
        self.on_survival, self.on_fecundity = rates.acts_on != "fecundity", rates.acts_on != "survival"

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Of the matrices of `rows`: what density leaves alone, and what it multiplies.

        Only the loops of the life cycle that breed are kept. The survival of the old or of males may be the leading
        eigenvalue, but it says nothing of whether the population grows.
        """
        survival, fecundity = self.rates.survival[self.rows], self.rates.fecundity[self.rows]
        affected = survival * self.on_survival + fecundity * self.on_fecundity
        fixed = survival * (not self.on_survival) + fecundity * (not self.on_fecundity)
        steered = _in_loops_through(fecundity, survival + fecundity)
        steered[~steered.any(axis=(1, 2))] = True  # where nobody breeds, density acts on what there is
        return fixed * steered, affected * steered

    @cached_property
    def _least(self) -> Array:
        return radius(self._parts[0])

    @cached_property
    def _own(self) -> Array:
        return radius(self._parts[0] + self._parts[1])

    @cached_property
    def max_growth(self) -> Array:
        """Rmax of every patch; 1 where it is unused."""
        given, most = self.rates.max_growth[self.rows], np.ones(len(self.rates.capacity))
        most[self.rows] = np.where(np.isnan(given), self._own, given)
        return most

    def growth(self, crowd: Array, capacity: Array) -> Array:
        """R. Where Rmax is below 1 the formulas would reward crowding, so there R stays Rmax."""
        most, filled = self.max_growth, np.fmin(crowd / np.maximum(capacity, NO_ROOM), 1 / NO_ROOM)
        above = np.maximum(most, 1)
        shares = 1 / (1 + (above - 1) * filled)
        return most * (np.where(self._scrambles, above**-filled, shares) if self._scrambles.any() else shares)

    def multiplier_at(self, growth: Array) -> Array:
        """The multiplier m that gives the growth factor R, by the project's rules; 1 outside `rows`."""
        result = np.ones(np.shape(growth))
        wanted = growth[..., self.rows]
        by_power = self.rates.rules == "ramas" and self.rates.acts_on != "all"
        result[..., self.rows] = self._by_power(wanted) if by_power else self._exact(wanted)
        return result

    def multiplier(self, crowd: Array, capacity: Array) -> Array:
        """Of contest and scramble alone."""
        return self.multiplier_at(self.growth(crowd, capacity)) if len(self.rows) else np.ones(np.shape(crowd))

    def allee(self, crowd: Array) -> Array:
        half = self.rates.allee
        return np.divide(crowd, half + crowd, out=np.ones(np.shape(crowd)), where=half > 0)

    @cached_property
    def power_law(self) -> tuple[Array, Array]:
        """For `rows` under RAMAS's rules, m = m1 R^exponent: m1, and the exponent."""
        most = self.max_growth[self.rows]
        at_one, at_most = self._exact(np.ones(len(most))), self._exact(most)
        sloped = (most > 1) & (at_one > 0) & (at_most > 0)
        exponent = np.zeros(len(most))
        exponent[sloped] = np.log(at_most[sloped] / at_one[sloped]) / np.log(most[sloped])
        return np.where(sloped, at_one, at_most), exponent

    def _by_power(self, growth: Array) -> Array:
        at_one, exponent = self.power_law
        return at_one * growth**exponent

    def _exact(self, growth: Array) -> Array:
        """U + mV has the eigenvalue R where 1/m is the leading one of (R - U)⁻¹ V. No m gives less than U alone."""
        if self.rates.acts_on == "all":
            return np.divide(growth, self._own, out=np.ones(growth.shape), where=self._own > 0)
        fixed, affected = self._parts
        reached = growth > self._least * (1 + 1e-12) + NO_ROOM
        shift = np.where(reached, growth, self._least + 1)[..., None, None] * np.eye(fixed.shape[-1])
        entered = np.flatnonzero(affected.any(axis=(0, 2)))  # mostly one stage, which leaves no eigenvalue to find
        units = np.broadcast_to(np.eye(fixed.shape[-1])[:, entered], (*shift.shape[:-1], len(entered)))
        lifetime = radius(affected[:, entered] @ np.linalg.solve(shift - fixed, units))
        multiplier = np.divide(1, lifetime, out=np.ones(growth.shape), where=lifetime > NO_ROOM)
        # Where U alone gives the matrix's own growth, that growth needs no change in any rate.
        return np.where(reached, multiplier, growth >= self._own * (1 - 1e-12))


class MultiplierTable:
    """`Crowding.multiplier` for many runs at once. Where it takes a linear solve, cubics through a table stand in."""

    NODES = 129

    def __init__(self, crowding: Crowding) -> None:
        self.crowding, rates = crowding, crowding.rates
        self.is_needed = bool(len(crowding.rows)) and rates.rules == "standard" and rates.acts_on != "all"

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """For `rows`: the least R that can be reached, the range above it, and m [node, row].

        The nodes are evenly spaced in the square root, since m may be a fractional power near the least R.
        """
        crowding, rows = self.crowding, self.crowding.rows
        least = crowding._least * (1 + 1e-10) + 1e-12
        span = np.maximum(crowding.max_growth[rows] - least, 1e-300)
        growths = least + span * np.linspace(0, 1, self.NODES)[:, None] ** 2
        return least, span, np.array([crowding._exact(growth) for growth in growths])

    def __call__(self, crowd: Array, capacity: Array) -> Array:
        if not self.is_needed:
            return self.crowding.multiplier(crowd, capacity)
        (least, span, table), rows = self._table, self.crowding.rows
        above = self.crowding.growth(crowd, capacity)[..., rows] - least
        place = np.sqrt(np.clip(above, 0, span) / span) * (self.NODES - 1)
        first = np.clip(place.astype(int) - 1, 0, self.NODES - 4)
        a, b, c, d = (table[first + node, np.arange(len(rows))] for node in range(4))
        u = place - first
        cubic = a + u * (b - a + (u - 1) / 2 * (c - 2 * b + a + (u - 2) / 3 * (d - 3 * c + 3 * b - a)))
        result = np.ones(np.shape(crowd))
        result[..., rows] = np.maximum(cubic, 0) * (above >= 0)
        return result
