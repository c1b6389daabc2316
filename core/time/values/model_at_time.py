"""The plain system of any moment: after the trends, in a state of the environment, under spells, in its season."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import Recent, cached_property
from skerry.core.errors import InputError, quoted
from skerry.core.numerics.schedule import Schedule
from skerry.core.project.address import Address
from skerry.core.project.dates import ON_NUMBERS, ON_PATCHES, last_date, present
from skerry.core.project.project import Project, resolve_parameters
from skerry.core.system.family import Family
from skerry.core.system.system import System
from skerry.core.system.values import NEXT_TO_NOTHING, Moment
from skerry.core.time.timeline.hazards import Hazard, addresses_with, hazards, restarts_of
from skerry.core.time.timeline.trends import adjusted, level_at, project_at
from skerry.core.time.values.cycle import feeding
from skerry.core.time.values.seasons import Seasons, kept_systems

JUST_BEFORE = 1e-10  # as a share of a time: more than the rounding of dates
KEPT_ERAS = 256


class Regime(NamedTuple):
    """What chance has decided for the present."""

    state: int = 0
    """Of the environment."""
    spells: tuple[tuple[int, tuple[int, ...]], ...] = ()
    """For each catastrophe whose spell is under way, its index and the patch rows that it lies on."""
    restarts: tuple[tuple[int, tuple[int, ...], float], ...] = ()
    """For each catastrophe that restarts trends, its index, some patch rows and when it last struck those."""


CALM = Regime()


@dataclass(frozen=True)
class Stretch:
    """A span of a flow in one regime, with no date inside it. Its own clock starts at `origin`."""

    begin: float
    end: float
    origin: float
    plain: Callable[[float], System]
    """For a time on its own clock."""
    schedule: Schedule | None
    drifts: bool
    """Whether a trend moves a value all along it."""
    moves_room: bool


class ModelAtTime:
    """Builds the plain system of any time and regime, and remembers the recent ones."""

    def __init__(self, project: Project, family: Family[System]) -> None:
        self.project, self.family = project, family
        self.base = family.build(Moment.of(_plain(project), 0.0))
        """The values as they were typed, at t = 0. Only this system has the project's start."""
        self.period: float | None = self.base.values.setting("period")
        self.overrides = list((project.environment.states if project.environment else {"": {}}).items())
        self._parameters = resolve_parameters(project.parameters)
        self._trends = [event for event in project.timeline if event.kind == "trend"]
        self._loses_patches = any(event.kind in ON_PATCHES for event in project.timeline)
        self._eras = Recent[float, tuple[Any, ...]](KEPT_ERAS)
        self._present = Recent[float, Array](KEPT_ERAS)
        self._everywhere = np.ones(self.base.size, bool)
        self._startless = _without_start(project, family)
        self._seasons = Recent[Any, Seasons](kept_systems(project))
        self._hazards = Recent[Any, list[Hazard]](kept_systems(project))

    @cached_property
    def _moves_parameters(self) -> bool:
        return any(Address.of(event.value).section == "parameters" for event in self._trends)

    @cached_property
    def _settled(self) -> float:
        """From this time on, the timeline changes no value."""
        return 1 + max(
            (last_date(event) for event in self.project.timeline if event.kind not in ON_NUMBERS), default=-1
        )

    @cached_property
    def _patches_settled(self) -> float:
        """From this time on, no patch is lost, restored or created."""
        return 1 + max((last_date(event) for event in self.project.timeline if event.kind in ON_PATCHES), default=-1)

    def at(self, t: float, regime: Regime = CALM) -> System:
        return self.seasons(t, regime).at(t)

    def present(self, t: float) -> Array:
        """Which variables lie in a pool, or in a patch that exists after the events of t."""
        if not self._loses_patches:
            return self._everywhere
        t = min(t, self._patches_settled)
        return self._present.get(t, lambda: self.base.layout.spread(present(self.project, t), pools=True))

    def seasons(self, t: float, regime: Regime = CALM) -> Seasons:
        ages = tuple((index, rows, self._era(t - time)) for index, rows, time in regime.restarts)
        return self._seasons.get((self._era(t), regime.state, regime.spells, ages), lambda: self._built(t, regime))

    def hazards(self, t: float, state: int) -> list[Hazard]:
        if not self.project.catastrophes:
            return []
        t = t if self._moves_parameters else 0.0  # of a moment's values, they read only the parameters
        return self._hazards.get(
            (self._era(t), state), lambda: hazards(self.project, self.seasons(t, Regime(state)).first)
        )

    @cached_property
    def coupled(self) -> frozenset[int]:
        """The catastrophes whose spells change a parameter that sets how often or how hard any catastrophe strikes."""
        catastrophes = self.project.catastrophes
        values: list[object] = [value for each in catastrophes for value in (each.rate, each.numbers)]
        for each in catastrophes:
            values += [*each.patch_rates.values(), *each.patch_factors.values(), *each.class_factors.values()]
        used = {f"parameters/{name}" for name in feeding(self.project, values)}
        return frozenset(index for index, each in enumerate(catastrophes) if each.value in used)

    def hazards_in(self, t: float, regime: Regime) -> list[Hazard]:
        """The catastrophes as they strike during the spells of this regime. Their own spells stay as they are."""
        calm, spells = self.hazards(t, regime.state), tuple(each for each in regime.spells if each[0] in self.coupled)
        if not spells:
            return calm

        def during_spells() -> list[Hazard]:
            changed = hazards(self.project, self.seasons(t, Regime(regime.state, spells)).first)
            return [
                replace(own, rate=new.rate, patch_rates=new.patch_rates, chances=new.chances, numbers=new.numbers)
                for own, new in zip(calm, changed, strict=True)
            ]

        return self._hazards.get((self._era(t), regime.state, spells), during_spells)

    def _era(self, t: float) -> tuple[Any, ...]:
        """Equal at two times if the timeline has made the same values at both."""
        t = min(t, self._settled)
        return self._eras.get(t, lambda: self._levels(t))

    def _levels(self, t: float) -> tuple[Any, ...]:
        changes = tuple(level_at(event, t, self._parameters) for event in self._trends)
        return (changes, self.present(t).tobytes()) if self.base.layout.pool and self._loses_patches else changes

    def placed(self, error: InputError, t: float, regime: Regime) -> str:
        """The error's text, after the moment in which it arose."""
        where = [f"at t = {t:.6g}"] if self._trends else []
        if self.project.environment:
            where.append(f"in the environment state {quoted(self.overrides[regime.state][0])}")
        where += [f"during {quoted(self.project.catastrophes[index].name)}" for index, _ in regime.spells]
        return ", ".join([*where, str(error)])

    def _built(self, t: float, regime: Regime) -> Seasons:
        overrides = self.overrides[regime.state][1]
        spells = [(self.hazards(t, regime.state)[index], rows) for index, rows in regime.spells]
        patches = np.arange(len(self.project.patches))
        strikes = [(index, np.where(np.isin(patches, rows), time, -1.0)) for index, rows, time in regime.restarts]
        restarts = restarts_of(self.project, strikes)
        try:
            project = _plain(project_at(self._startless, self.family, t, restarts)).with_parameters(overrides)
            for hazard, rows in spells:
                project = hazard.during(project, self.family, np.array(rows, int))
            seasons = Seasons(self._closed(project, t), self.family, 0.0 if self.period or not self._trends else t)
            if seasons.period != self.period:
                raise InputError("the period cannot change")
        except InputError as error:
            raise InputError(self.placed(error, t, regime)) from None
        return seasons

    def _closed(self, project: Project, t: float) -> Project:
        """The project without room in the absent patches, or they would go on drawing from a pool."""
        if not self.base.layout.pool:
            return project
        rows = np.flatnonzero(~present(self.project, t))
        for address in addresses_with(project, self.family, "capacity") if len(rows) else ():
            project = adjusted(project, self.family, address, rows, 0.0, NEXT_TO_NOTHING)
        return project

    def drifts(self, begin: float, end: float) -> bool:
        """Whether a trend moves a value during a span with no date inside it."""
        return bool(self._trends) and self._era(begin) != self._era((begin + end) / 2)

    def stretches(self, begin: float, end: float, regime: Regime) -> Iterator[Stretch]:
        """The stretches that cover a span with no date inside it."""
        seasons = self.seasons(begin, regime)
        if not self.drifts(begin, end):
            yield Stretch(begin, end, 0.0, seasons.quick, seasons.schedule, False, seasons.moves_room)
            return
        # A solver's clock starts again with each period, and a trend needs to know which period it is.
        period, edges = self.period if seasons.timed else None, [begin, end]
        if period:
            edges[1:1] = (period * np.arange(math.floor(begin / period) + 1, math.ceil(end / period))).tolist()
        last = max(begin, end * (1 - JUST_BEFORE))
        for low, high in pairwise(edges):
            if high <= low:
                continue
            origin = period * math.floor((low + high) / 2 / period) if period else 0.0
            middle = self.seasons((low + high) / 2, regime)
            moves_room = middle.moves_room or not np.array_equal(middle.first.upper, seasons.first.upper)
            plain = partial(self._drifting, regime, origin, begin, last)
            yield Stretch(low, high, origin, plain, middle.schedule, True, moves_room)

    def _drifting(self, regime: Regime, origin: float, first: float, last: float, clock: float) -> System:
        return self.seasons(min(max(origin + clock, first), last), regime).quick(clock)


def held(plain: System, x: Array) -> Array:
    """The states without those for whom the patches have no room. A pool has no such limit."""
    if plain.layout.one_per_patch:
        return plain.possible(x)
    return np.where(plain.layout.patch_of < 0, x, plain.possible(x))


def _plain(project: Project) -> Project:
    return replace(project, environment=None, timeline=(), catastrophes=())


def _without_start(project: Project, family: Family[System]) -> Project:
    """The project without its start, so that a capacity may fall below that."""
    starts = {key for key, field in family.fields_of_patches(project).items() if field.name == "initial"}
    columns = {key: column for key, column in project.patches.columns.items() if key not in starts}
    return replace(project, patches=replace(project.patches, columns=columns))
