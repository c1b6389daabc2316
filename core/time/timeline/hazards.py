"""Catastrophes as plain numbers, and what a strike does to the numbers and to the values."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.project.address import Address
from skerry.core.project.columns import Column, Value
from skerry.core.project.dates import rows_of
from skerry.core.project.parts import Catastrophe
from skerry.core.project.project import Project
from skerry.core.system.family import Family, Role
from skerry.core.system.system import System
from skerry.core.system.values import STRUCK
from skerry.core.time.timeline.amounts import CATASTROPHE_FIELDS, evaluated, place_of, value_of
from skerry.core.time.timeline.counts import Chance, settled, share_of
from skerry.core.time.timeline.management import class_rows
from skerry.core.time.timeline.trends import Restart, adjusted


@dataclass(frozen=True, eq=False)
class Hazard:
    """One catastrophe under the parameters of a moment. Outside its patches every multiplier is 1."""

    name: str
    local: bool
    exposed: Array
    """Which patches it can strike."""
    rate: float
    """Of a regional one: strikes per unit of time, or the chance in a step."""
    patch_rates: Array
    """The same for each patch of a local one; 0 where it is not exposed."""
    lasts: float
    """The mean length of a spell, which is exponential, or geometric in discrete time. 0 if it has no spell."""
    numbers: Array
    """The multiplier of each state variable."""
    factors: dict[Role, Array]
    """During a spell, the multiplier in each patch for each kind of field that it acts on."""
    address: Address | None
    factor: float
    added: float
    pairs: dict[str, Array]
    """During a spell, the multiplier in each patch for single entries of a matrix, by their column's key."""
    chances: Array | None
    """[steps without a strike, patch], or one column if it is regional. With these, the rates are long-run means."""
    since: Array
    """For each of those columns, the steps without a strike before time 0."""

    def chance_after(self, steps: Array, columns: Array) -> Array:
        assert self.chances is not None
        return self.chances[np.minimum(steps, len(self.chances) - 1), columns]

    def strike(self, plain: System, states: Array, hit: Array, generator: Chance = None) -> Array:
        """A state, or a stack of them, after a strike on the patches `hit[..., patch]`."""
        if (self.numbers == 1).all():
            return states
        stack = np.array(states, float).reshape(-1, len(self.numbers))
        struck = plain.layout.spread(hit & self.exposed) > 0
        if generator is None:
            after = stack * np.where(struck, self.numbers, 1.0)
        else:  # a local strike reaches few of the variables, and only those need a draw
            runs, variables = np.nonzero(struck & (stack > 0))
            after = stack.copy()
            after[runs, variables] = share_of(stack[runs, variables], self.numbers[variables], generator)
        if self.numbers.max() > 1:
            after = settled(plain, np.minimum(stack, after), np.maximum(after - stack, 0), generator)
        return after.reshape(states.shape)

    def during(self, project: Project, family: Family, rows: Array) -> Project:
        """The project while a spell lies on these patch rows."""
        rows = np.intersect1d(rows, np.flatnonzero(self.exposed))
        for role, factors in self.factors.items():
            for address in addresses_with(project, family, role):
                for factor in np.unique(factors[rows]).tolist():
                    project = adjusted(project, family, address, rows[factors[rows] == factor], factor)
        for key, factors in self.pairs.items():
            numbers = project.patches.column(key).filled(1.0).numbers.copy()
            numbers[rows] *= factors[rows]
            project = replace(project, patches=project.patches.with_column(key, Column.of(numbers)))
        if self.address:
            project = adjusted(project, family, self.address, rows, self.factor, self.added)
        return project


def restarts_of(project: Project, strikes: Iterable[tuple[int, Array]]) -> dict[str, Restart]:
    """By address, given for some catastrophes their index and when they last struck [..., patch]; −1 for never."""
    found: dict[str, Restart] = {}
    for index, times in strikes:
        for address, by_patch in project.catastrophes[index].restarts.items():
            shares = np.full(len(project.patches), np.nan)
            shares[rows_of(project, tuple(by_patch))] = list(by_patch.values())
            before = found.get(address, Restart(np.zeros(times.shape), np.ones(times.shape)))
            later = (times >= before.began) & ~np.isnan(shares)
            if later.any():
                found[address] = Restart(np.where(later, times, before.began), np.where(later, shares, before.share))
    return found


def addresses_with(project: Project, family: Family, role: Role) -> list[Address]:
    patches = [
        Address("patches", key) for key, field in family.fields_of_patches(project).items() if field.role == role
    ]
    keys = [key for key, field in family.fields_of_classes(project).items() if field.role == role]
    classes = [Address("classes", key, name) for name in project.classes for key in keys]
    return patches + classes + [Address("settings", field.name) for field in family.settings if field.role == role]


def hazards(project: Project, plain: System) -> list[Hazard]:
    """The project's catastrophes, under the parameters of `plain`, the system of a moment."""
    return [_hazard(catastrophe, project, plain) for catastrophe in project.catastrophes]


def _hazard(catastrophe: Catastrophe, project: Project, plain: System) -> Hazard:
    parameters, layout, place = plain.values.parameters, plain.layout, place_of(catastrophe)
    exposed = np.zeros(len(project.patches), bool)
    exposed[rows_of(project, catastrophe.patches)] = True

    def number(key: str, name: str, value: Value) -> float:
        return evaluated(value, CATASTROPHE_FIELDS["factor"], f"{place}, {key}, {name}", parameters)

    def by_patch(key: str, usual: float) -> Array:
        numbers = np.full(len(exposed), usual)
        for name, value in getattr(catastrophe, key).items():
            numbers[project.patches.row(name)] = number(key, name, value)
        return numbers

    def effect(key: str) -> Array:
        factor = value_of(catastrophe, key, parameters)
        return np.ones(len(exposed)) if factor is None else np.where(exposed, factor * weights, 1.0)

    weights, rate = by_patch("patch_factors", 1.0), value_of(catastrophe, "rate", parameters)
    patch_rates = by_patch("patch_rates", rate) * exposed
    local = catastrophe.reach == "local"
    chances, since = _recovering(catastrophe, project, patch_rates if local else np.array([rate]))
    highest = max(rate, patch_rates.max(initial=0)) if chances is None else chances.max(initial=0)
    if plain.discrete and highest > 1:
        raise InputError(f"{place}, rate: in discrete time it is the chance in a step, so it cannot exceed 1")
    if chances is not None:
        patch_rates = _mean_chance(chances) * exposed
        rate = float(patch_rates.max(initial=0))
    pairs = {
        STRUCK + name: np.where(exposed, number("pair_factors", name, value), 1.0)
        for name, value in catastrophe.pair_factors.items()
    }

    numbers, grid = layout.spread(effect("numbers"), pools=1.0).copy(), layout.grid(np.arange(layout.size))
    for name, value in catastrophe.class_factors.items():
        numbers[grid[class_rows(layout, [name])[0], exposed]] *= number("class_factors", name, value)

    factors: dict[Role, Array] = {}
    if catastrophe.capacity is not None:
        factors["capacity"] = effect("capacity")
    if catastrophe.rates is not None:
        factors["helps"] = effect("rates")
        if addresses_with(project, plain.family, "harms"):
            if not factors["helps"].all():
                raise InputError(f"{place}, rates: it divides the rates that harm, so it must be above 0")
            factors["harms"] = 1 / factors["helps"]

    lasts = value_of(catastrophe, "lasts", parameters)
    if not (factors or catastrophe.value):
        lasts = 0.0
    elif plain.discrete:
        if 0 < lasts < 1:
            raise InputError(f"{place}, lasts: in discrete time a spell lasts at least one step")
        lasts = max(lasts, 1.0)
    elif lasts == 0:
        raise InputError(f"{place}, lasts: rates and capacity change only during a spell, so it must be above 0")
    return Hazard(
        catastrophe.name,
        local,
        exposed,
        rate,
        patch_rates,
        lasts,
        numbers,
        factors,
        Address.of(catastrophe.value) if catastrophe.value else None,
        value_of(catastrophe, "factor", parameters),
        value_of(catastrophe, "added", parameters),
        pairs,
        chances,
        since,
    )


def _recovering(catastrophe: Catastrophe, project: Project, rates: Array) -> tuple[Array | None, Array]:
    """`Hazard.chances` and `Hazard.since`."""
    longest = max(map(len, [catastrophe.recovery, *catastrophe.patch_recovery.values()]))
    since = np.full(len(rates), longest if catastrophe.since is None else min(catastrophe.since, longest))
    if not longest:
        return None, since

    def padded(values: tuple[float, ...]) -> Array:
        return np.pad(np.array(values, float), (0, longest - len(values)), "edge")

    factors = np.tile(padded(catastrophe.recovery or (1.0,))[:, None], len(rates))
    for name, values in catastrophe.patch_recovery.items():
        factors[:, project.patches.row(name)] = padded(values)
    for name, steps in catastrophe.patch_since.items():
        since[project.patches.row(name)] = min(steps, longest)
    return factors * rates, since


def _mean_chance(chances: Array) -> Array:
    """One over the mean time between strikes."""
    spared = np.cumprod(np.vstack([np.ones(chances.shape[1]), 1 - chances[:-1]]), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        late = np.where(spared[-1] > 0, spared[-1] / chances[-1], 0.0)
    return 1 / (spared[:-1].sum(axis=0) + late)
