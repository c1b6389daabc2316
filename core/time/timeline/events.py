"""What the events of a date do to the numbers. Deterministic and random runs both come here."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import partial
from typing import Protocol

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.project.dates import ON_NUMBERS, dates, due, present, rows_of
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.system.capabilities import Dispersing
from skerry.core.system.layout import Layout
from skerry.core.system.system import System
from skerry.core.time.timeline.amounts import value_of
from skerry.core.time.timeline.counts import Chance, divided, picked, settled, share_of, whole

REMNANT = 1e-60  # individuals: next to nobody
STOCKED = 1e6 * REMNANT  # more than any release in proportion to a remnant would add


class Management(Protocol):
    """What some events do to a state, or to a stack of states."""

    def __call__(self, plain: System, states: Array, generator: Chance = None) -> Array:
        """`plain` is the system of that moment: it gives the parameters, and the room in each patch."""
        ...


class Events:
    """The events of a timeline up to some time, sorted by their place in a step. Trends are not among them."""

    def __init__(self, project: Project, until: float) -> None:
        acting = [event for event in project.timeline if event.kind != "trend"]
        self._project = project
        self._early = [event for event in acting if event.before_dispersal]
        self._late = [event for event in acting if not event.before_dispersal]
        self._early_dates = set(dates(self._early, until).tolist())
        self._dates: list[float] = dates(acting, until).tolist()

    def dates_between(self, begin: float, end: float) -> list[float]:
        """The dates after `begin`, up to and including `end`."""
        return self._dates[bisect_right(self._dates, begin) : bisect_right(self._dates, end)]

    def before_dispersal(self, date: float) -> Management | None:
        """The events that act within the step that ends at this date. None if there are none."""
        return partial(_apply, self._project, due(self._early, date), date) if date in self._early_dates else None

    def after_step(self, date: float) -> Management:
        """The other events of this date."""
        return partial(_apply, self._project, due(self._late, date), date)


def _apply(
    project: Project, events: list[Event], t: float, plain: System, states: Array, generator: Chance = None
) -> Array:
    """The states after these events, in the listed order. Absent patches end up empty."""
    layout, exists = plain.layout, present(project, t, before=True)
    stack = np.array(states, float).reshape(-1, layout.size)
    if not exists.all():
        stack *= layout.spread(exists, pools=1.0)
    for event in events:
        rows = rows_of(project, event.patches)
        if event.kind in ON_NUMBERS:
            stack = _managed(event, plain, stack, rows[exists[rows]], exists, t, generator)
        else:
            exists[rows] = event.kind != "lose"
            stack = stack * layout.spread(exists, pools=1.0)
    return stack.reshape(states.shape)


def grown_and_dispersed(plain: System, states: Array, now: float, between: Management | None) -> Array:
    """A map's own step from `now`, with any events that come between growth and dispersal."""
    if between is None:
        return plain.rule(states, now)
    halves = Dispersing.required(plain)
    return halves.dispersed(between(plain, halves.grown(states, now)), now)


def stocks_any_remnant(event: Event, plain: System, t: float) -> bool:
    """Whether it is a release that does not shrink with the population, unlike one in proportion to those present."""
    return event.kind == "release" and bool(_amounts(event, plain, np.full((1, 1), REMNANT), t).max() > STOCKED)


def class_rows(layout: Layout, names: Iterable[str]) -> Array:
    """The rows of the named classes in the layout's grid; all if none is named."""
    known = list(layout.classes)
    rows = []
    for name in names:
        if name not in known:
            raise InputError(f"there is no class {quoted(name)}{suggestion(name, filter(None, known))}")
        rows.append(known.index(name))
    return np.array(rows or range(max(len(known), 1)), int)


def _managed(event: Event, plain: System, stack: Array, rows: Array, exists: Array, t: float, chance: Chance) -> Array:
    parameters, grid = plain.values.parameters, plain.layout.grid(np.arange(plain.layout.size))
    classes = class_rows(plain.layout, event.classes)
    variables = grid[np.ix_(classes, rows)]
    count = _counted(event, stack, grid if event.count_classes == "all" else grid[classes], rows)
    amount, survival = _amounts(event, plain, count, t), value_of(event, "survival", parameters)
    arrivals, stack = np.zeros_like(stack), stack.copy()

    if plain.family.occupancy:
        # A patch is occupied or not, so an amount is a chance, and giving up some settlers does not empty a patch.
        chances = np.minimum(amount, 1.0)[:, None]
        if event.kind == "harvest":
            stack[:, variables] -= share_of(stack[:, variables], chances, chance)
            return stack
        founding = chances * survival
        if event.kind == "translocate":
            target = plain.project.patches.row(event.to)
            failing = np.prod(1 - founding * stack[:, variables], axis=-1, keepdims=True)
            variables, founding = grid[classes, target][:, None], (1 - failing) * exists[target]
        stack[:, variables] += share_of(1 - stack[:, variables], founding, chance)
        return stack

    if event.kind == "release":
        arrivals[:, variables] = share_of(divided(whole(amount, chance), len(classes), chance), survival, chance)
        return settled(plain, stack, arrivals, chance)
    if event.kind == "translocate" and not exists[plain.project.patches.row(event.to)]:
        return stack
    taken = _taken(event, stack[:, variables], amount, value_of(event, "leave", parameters), chance)
    stack[:, variables] = np.maximum(stack[:, variables] - taken, 0)
    if event.kind == "harvest":
        return stack
    arrivals[:, grid[classes, plain.project.patches.row(event.to)]] = share_of(taken.sum(axis=-1), survival, chance)
    return settled(plain, stack, arrivals, chance)


def _counted(event: Event, stack: Array, variables: Array, rows: Array) -> Array:
    """n, as [run, chosen patch]."""
    by_patch = stack[:, variables].sum(axis=1)
    if event.count_patches == "all":
        return np.repeat(by_patch.sum(axis=1, keepdims=True), len(rows), axis=1)
    return by_patch[:, rows]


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


def _taken(event: Event, counts: Array, amount: Array, leave: float | None, chance: Chance) -> Array:
    spare = np.maximum(counts.sum(axis=1) - (leave or 0.0), 0)
    if chance is not None and leave:
        spare = np.floor(spare)
    number = share_of(spare, amount, chance) if event.by == "share" else whole(amount, chance)
    return picked(counts, np.minimum(number, spare), chance)
