"""What one harvest, release or translocation does to the numbers. Deterministic and random runs both come here."""

from collections.abc import Iterable

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.formula.parse import names_used
from skerry.core.project.parts import Event
from skerry.core.system.layout import Layout
from skerry.core.system.system import System
from skerry.core.time.timeline.amounts import value_of
from skerry.core.time.timeline.counts import Chance, divided, picked, settled, share_of, whole

REMNANT = 1e-60  # individuals: next to nobody
STOCKED = 1e6 * REMNANT  # more than any release in proportion to a remnant would add


def class_rows(layout: Layout, names: Iterable[str]) -> Array:
    """The rows of the named classes in the layout's grid; all if none is named."""
    known = list(layout.classes)
    rows = []
    for name in names:
        if name not in known:
            raise InputError(f"there is no class {quoted(name)}{suggestion(name, filter(None, known))}")
        rows.append(known.index(name))
    return np.array(rows or range(max(len(known), 1)), int)


def stocks_any_remnant(event: Event, plain: System, t: float) -> bool:
    """Whether it is a release that does not shrink with the population, unlike one in proportion to those present."""
    return event.kind == "release" and bool(_amounts(event, plain, np.full((1, 1), REMNANT), t).max() > STOCKED)


class EventOnNumbers:
    """One event with the values of one moment, ready to act on many dates.

    `plain` gives the parameters, and the room in each patch. It acts in the patch `rows`, of which all `exist`.
    """

    def __init__(self, event: Event, plain: System, rows: Array, exists: Array) -> None:
        self.event, self.plain, self.rows = event, plain, rows
        parameters, grid = plain.values.parameters, plain.layout.grid(np.arange(plain.layout.size))
        classes = class_rows(plain.layout, event.classes)
        self.variables = grid[np.ix_(classes, rows)]
        """[class, patch]: those that it takes from or adds to."""
        self.counted = grid if event.count_classes == "all" else grid[classes]
        self.survival, self.leave = value_of(event, "survival", parameters), value_of(event, "leave", parameters)

        target = plain.project.patches.row(event.to) if event.kind == "translocate" else None
        self.has_nowhere_to_go = target is not None and not exists[target]
        self.targets = grid[classes, target or 0]
        """For a translocation, the variables that it adds to."""

        varies = isinstance(event.amount, str) and not names_used(event.amount).isdisjoint("nt")
        is_fixed = not varies and event.above is None and event.below is None
        self._fixed = np.full((1, len(rows)), value_of(event, "amount", parameters)) if is_fixed else None

    def __call__(self, stack: Array, t: float, chance: Chance) -> Array:
        """The stack of states after it. The one that is given may be changed."""
        if self.has_nowhere_to_go:
            return stack
        amount = self._fixed
        if amount is None:
            amount = _amounts(self.event, self.plain, self._count(stack), t)
        elif chance is not None and self.event.by == "number":  # each run rounds it by its own luck
            amount = np.repeat(amount, len(stack), axis=0)
        if self.plain.family.occupancy:
            return self._on_occupancy(stack, np.minimum(amount, 1.0)[:, None], chance)
        return self._on_individuals(stack, amount, chance)

    def _count(self, stack: Array) -> Array:
        """n, as [run, chosen patch]."""
        by_patch = stack[:, self.counted].sum(axis=1)
        if self.event.count_patches == "all":
            return np.repeat(by_patch.sum(axis=1, keepdims=True), len(self.rows), axis=1)
        return by_patch[:, self.rows]

    def _on_occupancy(self, stack: Array, chances: Array, chance: Chance) -> Array:
        """A patch is occupied or not, so an amount is a chance, and giving up some settlers does not empty a patch."""
        variables = self.variables
        if self.event.kind == "harvest":
            occupied = stack[:, variables]
            stack[:, variables] = occupied * (1 - _happens(chances, occupied.shape, chance))
            return stack
        founding = chances * self.survival
        if self.event.kind == "translocate":
            variables, founding = self.targets[:, None], _at_least_one(founding * stack[:, variables])
        empty = 1 - stack[:, variables]
        stack[:, variables] += empty * _happens(founding, empty.shape, chance)
        return stack

    def _on_individuals(self, stack: Array, amount: Array, chance: Chance) -> Array:
        if self.event.kind == "release":
            arrivals, released = np.zeros_like(stack), divided(whole(amount, chance), len(self.variables), chance)
            arrivals[:, self.variables] = share_of(released, self.survival, chance)
            return settled(self.plain, stack, arrivals, chance)
        counts = stack[:, self.variables]
        taken = self._taken(counts, amount, chance)
        stack[:, self.variables] = np.maximum(counts - taken, 0)
        if self.event.kind == "harvest":
            return stack
        arrivals = np.zeros_like(stack)
        arrivals[:, self.targets] = share_of(taken.sum(axis=-1), self.survival, chance)
        return settled(self.plain, stack, arrivals, chance)

    def _taken(self, counts: Array, amount: Array, chance: Chance) -> Array:
        """Out of `counts[run, class, patch]`."""
        by_share = self.event.by == "share"
        if by_share and not self.leave and (chance is None or len(self.variables) == 1):
            return share_of(counts, amount[:, None], chance)
        spare = np.maximum(counts.sum(axis=1) - (self.leave or 0.0), 0)
        if chance is not None and self.leave:
            spare = np.floor(spare)
        number = share_of(spare, amount, chance) if by_share else whole(amount, chance)
        return picked(counts, np.minimum(number, spare), chance)


def _at_least_one(chances: Array) -> Array:
    """The chance that any along the last axis happens. Logarithms keep the tiny chances that 1 − p would round away."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.log1p(-np.minimum(chances, 1)).sum(axis=-1, keepdims=True)))


def _happens(chances: Array, shape: tuple[int, ...], chance: Chance) -> Array:
    """In a random run, 1 with these chances and otherwise 0. Without chance, the chances themselves."""
    return chances if chance is None else (chance.random(shape) < chances).astype(float)


def _amounts(event: Event, plain: System, count: Array, t: float) -> Array:
    """0 where a condition fails. The formula is not asked there, so it need make sense only where it acts."""
    parameters, acts = plain.values.parameters, np.isfinite(count)
    if event.above is not None:
        acts &= count > value_of(event, "above", parameters)
    if event.below is not None:
        acts &= count < value_of(event, "below", parameters)
    amounts = np.zeros(count.shape)
    if acts.any():
        amounts[acts] = value_of(event, "amount", parameters, n=count[acts], t=t)
    return amounts
