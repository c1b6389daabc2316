"""The values that are formulas in t, and the plain system that they make at each time of the year."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import Recent, cached_property
from skerry.core.errors import InputError, quoted
from skerry.core.formula import claims
from skerry.core.formula.parse import names_used
from skerry.core.formula.profile import Profile
from skerry.core.numerics.schedule import Schedule
from skerry.core.project.address import Address
from skerry.core.project.columns import Column
from skerry.core.project.project import Project
from skerry.core.solving.timing import schedule_of
from skerry.core.system.capabilities import Retunable
from skerry.core.system.family import Family, Field
from skerry.core.system.system import System
from skerry.core.system.values import MEAN_DISTANCE, POWER, Moment, Values

STEPS_CHECKED = 10_000


class Timed(NamedTuple):
    """A value, or a column of them, that depends on t."""

    address: Address
    field: Field
    column: Column


def timed_values(project: Project, family: Family[System]) -> list[Timed]:
    found = []
    for address, field, value in _formulas(project, family):
        if any(map(_uses_time, value.used_formulas() if isinstance(value, Column) else [value])):
            found.append(Timed(address, field, value if isinstance(value, Column) else Column.of([value])))
    return found


def _formulas(project: Project, family: Family[System]) -> Iterator[tuple[Address, Field, Column | str]]:
    for key, field in family.fields_of_patches(project).items():
        if key in project.patches.columns and project.patches.columns[key].formulas:
            yield Address("patches", key), field, project.patches.columns[key]
    if family.link_field and project.links.column().formulas:
        yield Address("links", "rate"), family.link_field, project.links.column()
    singles = [(Address("settings", each.name), each, project.settings.get(each.name)) for each in family.settings]
    for field in (MEAN_DISTANCE, POWER) if project.kernel else ():
        singles.append((Address("kernel", field.name), field, getattr(project.kernel, field.name)))
    for key, field in family.fields_of_classes(project).items():
        singles += [(Address("classes", key, name), field, own.get(key)) for name, own in project.classes.items()]
    yield from (
        (address, field, value) for address, field, value in singles if field.numeric and isinstance(value, str)
    )


def _uses_time(text: str) -> bool:
    try:
        return "t" in text and "t" in names_used(text)
    except InputError:  # the family reports it, with its place
        return False


def kept_systems(project: Project) -> int:
    """How many plain systems to remember. Each of a large landscape may hold a large matrix."""
    return 256 if len(project.patches) <= 300 else 3


class Seasons:
    """The plain system at each time of the year, for a project with no environment, catastrophes or timeline.

    Formulas see the time since the period began.
    A field that lists t among its `variables` stays a formula, which the family reads itself. The rest are frozen.
    """

    def __init__(self, project: Project, family: Family[System], phase: float = 0.0) -> None:
        self.project, self.family = project, family
        self.first = family.build(Moment.of(project, phase))
        self.period: float | None = self.first.values.setting("period")
        self.timed = timed_values(project, family)
        self.frozen = [each for each in self.timed if "t" not in each.field.variables]
        self.moves_room = any(each.field.role == "capacity" for each in self.frozen)
        self._phase, self._known = phase, Recent[float | bytes, System](kept_systems(project))
        self._last_asked = Recent[float, System](1)  # a solver asks for one time again and again

    @cached_property
    def by_address(self) -> dict[Address, Profile]:
        values = Values(self.project, self.family)
        return {
            each.address: values.profile(
                each.column, replace(each.field, variables=each.field.variables + "t"), self._place(each)
            )
            for each in self.timed
        }

    @property
    def profiles(self) -> list[Profile]:
        return list(self.by_address.values())

    @cached_property
    def schedule(self) -> Schedule | None:
        """Where the values jump or change fast. A map needs none."""
        return None if self.first.discrete else schedule_of(self.profiles, self.period, self.first.upper)

    def phase(self, t: float) -> float:
        if not self.period:
            return t
        if self.first.discrete:  # 37 % 3.7 is not 0 in floating point
            return round(t - self.period * math.floor(t / self.period + 1e-12), 9) + 0.0
        return t % self.period

    def at(self, t: float) -> System:
        phase = self.phase(t)
        if not self.frozen or phase == self._phase:
            return self.first
        key = phase if self.first.discrete else self._key(phase)
        return self._known.get(key, lambda: self._built(phase))

    def quick(self, t: float) -> System:
        """Like `at`, but good only for the rule, its Jacobian and the rates of events."""
        retunable = self._retunable
        return self.at(t) if retunable is None else self._last_asked.get(t, lambda: self._retuned(retunable, t))

    def _retuned(self, retunable: Retunable, t: float) -> System:
        values = self._frozen_at(self.phase(t))
        if not all(value.min() >= -claims.ROUNDING for value in values.values()):
            return self.at(t)  # which says what is wrong
        return retunable.retuned(values)

    @cached_property
    def _retunable(self) -> Retunable | None:
        found = Retunable.of(self.first)
        if found is None or self.first.discrete or not self.frozen:
            return None
        return found if all(each.field.name in found.retunes for each in self.frozen) else None

    def averaged(self) -> System | None:
        """The constant system with the mean of each rate. None unless only rates in the settings of a flow change."""
        if not (self._retunable and self.schedule and all(each.address.section == "settings" for each in self.frozen)):
            return None
        times, weights = self.schedule.quadrature()
        means = {
            each.address.key: float(np.average(self.by_address[each.address](0.0, times[:, None])[:, 0], 0, weights))
            for each in self.frozen
        }
        return self.family.build(replace(self.project, settings={**self.project.settings, **means}))

    def _frozen_at(self, phase: float) -> dict[Address, Array]:
        with np.errstate(all="ignore"):
            return {each.address: self.by_address[each.address](0.0, phase) for each in self.frozen}

    def _key(self, phase: float) -> float | bytes:
        """Times with the same values share a system."""
        if any("n" in each.field.variables for each in self.frozen):
            return phase
        return b"".join(value.tobytes() for value in self._frozen_at(phase).values())

    def _built(self, phase: float) -> System:
        try:
            return self.family.build(Moment.of(self.project, phase))
        except InputError as error:
            raise InputError(f"at t = {phase:.6g}, {error}") from None

    def _place(self, timed: Timed) -> Callable[[int], str]:
        address, values = timed.address, self.first.values
        if address.by_patch:
            return values.link_place if address.section == "links" else values.patch_place(address.key)
        if address.owner and self.family.classes:
            noun = self.family.classes.noun
            return lambda _: f"{noun} {quoted(address.owner)}, {address.key}"
        return lambda _: f"{address.section}, {address.key}"

    def check(self) -> None:
        """Refuse a value that leaves its range within the period. A run checks each again as it uses it."""
        for timed in self.frozen if self.period else ():
            profile = self.by_address[timed.address]
            if "n" in profile.variables:
                continue
            with np.errstate(all="ignore"):
                wrong = self._wrong_step(timed) if self.first.discrete else self._wrong_time(timed)
                if wrong is not None:
                    row, time = wrong
                    raise InputError(
                        f"{self._place(timed)(row)}: it is {profile(0.0, time)[row]:.4g} at t = {time:.6g}, "
                        f"and must be {timed.field.in_season.range_text}"
                    )

    def _wrong_step(self, timed: Timed) -> tuple[int, float] | None:
        assert self.period
        steps = np.arange(min(math.ceil(self.period), STEPS_CHECKED, 1 + 10**6 // len(timed.column)), dtype=float)
        values = self.by_address[timed.address](0.0, steps[:, None]).round(12)
        wrong = np.argwhere(~timed.field.in_season.allows(values) & ~timed.column.unset)
        return (int(wrong[0, 1]), float(wrong[0, 0])) if len(wrong) else None

    def _wrong_time(self, timed: Timed) -> tuple[int, float] | None:
        assert self.period
        field, year = timed.field.in_season, (0.0, math.nextafter(self.period, 0))
        low = math.nextafter(field.low, math.inf) if field.positive else field.low - claims.ROUNDING
        found = claims.within(self.by_address[timed.address], low, min(field.high + claims.ROUNDING, 1e300), t=year)
        rows = np.flatnonzero(found.fails & ~timed.column.unset)
        return (int(rows[0]), float(found.point(rows[0])["t"])) if len(rows) else None

    def restart_abruptly(self) -> bool:
        """Whether some formula does not repeat by itself."""
        if not self.period:
            return False
        times = self.schedule.quadrature()[0] if self.schedule else np.arange(min(math.ceil(self.period), 500))
        times = times[:: 1 + len(times) // 500, None]
        with np.errstate(all="ignore"):
            return any(not np.allclose(each(1.0, times), each(1.0, times + self.period)) for each in self.profiles)
