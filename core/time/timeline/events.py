"""What the events of a date do to the numbers. Deterministic and random runs both come here."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted, suggestion
from skerry.core.project.dates import due, present, rows_of
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.system.capabilities import Dispersing
from skerry.core.system.layout import Layout
from skerry.core.system.system import System
from skerry.core.time.timeline.amounts import value_of
from skerry.core.time.timeline.counts import Chance, divided, picked, settled, share_of, whole


def apply_events(project: Project, plain: System, states: Array, t: float, generator: Chance = None) -> Array:
    """A state, or a stack of them, after the events dated t, in the listed order. Absent patches end up empty.

    `plain` is the system of that moment: it gives the parameters, and the room in each patch.
    """
    layout, exists = plain.layout, present(project, t, before=True)
    stack = np.array(states, float).reshape(-1, layout.size) * layout.spread(exists, pools=1.0)
    for event in due(project.timeline, t):
        rows = rows_of(project, event.patches)
        if event.kind in ("harvest", "release", "translocate"):
            stack = _managed(event, plain, stack, rows[exists[rows]], exists, t, generator)
        else:
            exists[rows] = event.kind != "lose"
            stack = stack * layout.spread(exists, pools=1.0)
    return stack.reshape(states.shape)


def early_events(project: Project) -> list[Event]:
    return [event for event in project.timeline if event.before_dispersal]


def without_early_events(project: Project) -> Project:
    return replace(project, timeline=tuple(event for event in project.timeline if not event.before_dispersal))


def apply_early_events(project: Project, plain: System, states: Array, t: float, generator: Chance = None) -> Array:
    """As `apply_events`, for those that come between growth and dispersal in the step that ends at t."""
    exists = present(project, t, before=True)
    stack = np.array(states, float).reshape(-1, plain.layout.size)
    for event in due(early_events(project), t):
        rows = rows_of(project, event.patches)
        stack = _managed(event, plain, stack, rows[exists[rows]], exists, t, generator)
    return stack.reshape(states.shape)


def step_with_events(project: Project, plain: System, states: Array, now: float) -> Array:
    """A map's step from `now`, with the events that come between growth and dispersal."""
    halves = Dispersing.required(plain)
    return halves.dispersed(apply_early_events(project, plain, halves.grown(states, now), now + 1), now)


def adds_to_nobody(event: Event, plain: System, t: float) -> bool:
    """Whether it is a release that stocks even an empty patch, unlike one in proportion to those present."""
    return event.kind == "release" and bool(_amounts(event, plain, np.zeros((1, 1)), t).any())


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
