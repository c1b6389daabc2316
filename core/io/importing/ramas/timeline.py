"""A RAMAS model's trends and management, as events."""

from collections.abc import Callable
from typing import Any

from skerry.core.editing.slots import written
from skerry.core.io.importing.ramas.contents import Changing, Management, Population, RamasModel, SideFile
from skerry.core.io.importing.ramas.side_files import SideFiles
from skerry.core.project.columns import Value
from skerry.core.project.parts import Event

MULTIPLIERS: dict[str, tuple[str, Callable[[Population], Changing]]] = {
    "fecundity_factor": ("Change in fecundity", lambda each: each.fecundity),
    "survival_factor": ("Change in survival", lambda each: each.survival),
    "dispersal_factor": ("Change in dispersal", lambda each: each.dispersal),
    "fecundity_sd_factor": ("Change in the SD of fecundity", lambda each: each.fecundity_sd),
    "survival_sd_factor": ("Change in the SD of survival", lambda each: each.survival_sd),
}
"""By patch field: the name of its trend, and its value in the file."""


def timeline_of(model: RamasModel, side: SideFiles) -> tuple[Event, ...]:
    """Trends are shares of the patch's own value, so that an edit or a sweep of that value still acts."""
    steps, populations = model.settings.duration, model.populations
    shares = {}
    for each in populations:
        own = own_capacity(each, steps, side) or 1.0
        shares[each.name] = tuple(capacity / own for capacity in _capacities(each, steps, side))
    events = _trend("Change in K", "capacity", shares)
    for key, (name, multiplier) in MULTIPLIERS.items():
        given = {each.name: multiplier(each) for each in populations}
        files = {patch: side.series(value) for patch, value in given.items() if isinstance(value, SideFile)}
        events += _trend(name, key, files)
    return (*events, *(event for action in model.management for event in _events(action, model)))


def own_capacity(population: Population, steps: int, side: SideFiles) -> float:
    """K at the start, or its largest value in a patch that appears later."""
    return population.capacity or max(_capacities(population, steps, side), default=0.0)


def _capacities(population: Population, steps: int, side: SideFiles) -> tuple[float, ...]:
    """K in each step; empty if it does not change."""
    change = population.capacity_change
    if isinstance(change, SideFile):
        return side.series(change)
    return tuple(max(population.capacity + change * step, 0.0) for step in range(1, steps + 1)) if change else ()


def _trend(name: str, key: str, series: dict[str, tuple[float, ...]]) -> list[Event]:
    series = {patch: values for patch, values in series.items() if values}
    return [Event(name=name, kind="trend", value=f"patches/{key}", by="share", series=series)] if series else []


def never_acts(action: Management) -> bool:
    impossible = action.condition == "both" and action.high >= action.low
    return (
        impossible
        or _first_step(action) > action.last
        or (action.kind, action.source) == ("translocate", action.target)
    )


def _first_step(action: Management) -> int:
    """Nothing is managed before step 1."""
    return action.first or action.period


def _events(action: Management, model: RamasModel) -> list[Event]:
    if never_acts(action):
        return []
    names = [each.name for each in model.populations]
    stages = tuple(model.stages[number].name for number in action.stages)
    first, conditional = _first_step(action), action.condition != "always"
    keys: dict[str, Any] = {
        "kind": action.kind,
        "at": first,
        "before_dispersal": not action.after_dispersal,
        "patches": () if action.source is None else (names[action.source],),
        "to": "" if action.target is None else names[action.target],
        "by": "share" if action.by_share and action.kind != "release" else "number",
        "below": action.low if action.condition in ("below", "both") else None,
        "above": action.high if action.condition in ("above", "both") else None,
        "count_classes": "all" if conditional and action.counted_stages == "all" else "chosen",
        "count_patches": "all" if conditional and action.counts_all_populations else "each",
    }
    if action.last >= first + action.period:
        keys |= {"every": action.period, "until": action.last}

    # An event has one count and one amount, so a stage that has its own needs its own event.
    own_amounts = action.by_share or not action.from_all_stages
    apart = action.counted_stages == "each" if conditional else own_amounts
    groups = [(stage,) for stage in stages] if apart else [stages]
    scale = 1.0
    if not action.by_share:
        scale = len(groups[0]) if own_amounts else 1 / len(groups)
    name = f"{action.kind.capitalize()} {action.number}"
    return [
        Event(name=name + f", {group[0]}" * (len(groups) > 1), classes=group, amount=_amount(action, scale), **keys)
        for group in groups
    ]


def _amount(action: Management, scale: float) -> Value:
    first, second = action.amount * scale, action.second_amount * scale
    amount: Value = first
    if action.condition == "linear":
        start, end = action.ramp
        along = f"min(1, max(0, (n - {written(start)}) / {written(end - start or 1.0)}))"
        amount = f"{written(first)} + ({written(second)} - {written(first)}) * {along}"
    return f"({written(amount)}) * n" if action.by_share and action.kind == "release" else amount
