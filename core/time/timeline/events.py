"""The events of each date, in the listed order and in their place in a step."""

from bisect import bisect_left, bisect_right
from functools import partial
from typing import Protocol

import numpy as np

from skerry.core.arrays import Array
from skerry.core.caching import Recent
from skerry.core.project.dates import ON_NUMBERS, ON_PATCHES, dates, present, rows_of, tidy
from skerry.core.project.project import Project
from skerry.core.system.capabilities import Dispersing
from skerry.core.system.system import System
from skerry.core.time.timeline.counts import Chance
from skerry.core.time.timeline.management import EventOnNumbers

KEPT_EVENTS = 64  # that are ready to act


class Management(Protocol):
    """What some events do to a state, or to a stack of states."""

    def __call__(self, plain: System, states: Array, generator: Chance = None) -> Array:
        """`plain` is the system of that moment: it gives the parameters, and the room in each patch."""
        ...


class Events:
    """The events of a timeline up to some time. Trends are not among them."""

    def __init__(self, project: Project, until: float) -> None:
        self._project = project
        self._early: dict[float, list[int]] = {}
        """By date, the places in the timeline of those that act before dispersal. `_late` has the others."""
        self._late: dict[float, list[int]] = {}
        patch_dates = set[float]()
        for place, event in enumerate(project.timeline):
            own = [] if event.kind == "trend" else dates([event], until).tolist()
            for date in own:
                (self._early if event.before_dispersal else self._late).setdefault(date, []).append(place)
            patch_dates.update(own if event.kind in ON_PATCHES else ())
        self._dates, self._patch_dates = sorted({*self._early, *self._late}), sorted(patch_dates)
        self._existing = Recent[int, Array](4)
        self._ready = Recent[tuple[int, System, bytes], EventOnNumbers](
            KEPT_EVENTS if len(project.patches) < 300 else 4
        )

    def dates_between(self, begin: float, end: float) -> list[float]:
        """The dates after `begin`, up to and including `end`."""
        return self._dates[bisect_right(self._dates, begin) : bisect_right(self._dates, end)]

    def before_dispersal(self, date: float) -> Management | None:
        """The events that act within the step that ends at this date. None if there are none."""
        return partial(self._apply, self._early[date], date) if date in self._early else None

    def after_step(self, date: float) -> Management:
        """The other events of this date."""
        date = date if date in self._late else tidy(date)
        return partial(self._apply, self._late.get(date, []), date)

    def _apply(self, places: list[int], t: float, plain: System, states: Array, generator: Chance = None) -> Array:
        """Absent patches end up empty."""
        project, layout = self._project, plain.layout
        exists = self._existing.get(bisect_left(self._patch_dates, t), partial(present, project, t, before=True))
        stack = np.array(states, float).reshape(-1, layout.size)
        if not exists.all():
            stack *= layout.spread(exists, pools=1.0)
        for place in places:
            event = project.timeline[place]
            if event.kind in ON_NUMBERS:
                ready = self._ready.get((place, plain, exists.tobytes()), partial(self._prepared, place, plain, exists))
                stack = ready(stack, t, generator)
            else:
                exists = exists.copy()
                exists[rows_of(project, event.patches)] = event.kind != "lose"
                stack = stack * layout.spread(exists, pools=1.0)
        return stack.reshape(states.shape)

    def _prepared(self, place: int, plain: System, exists: Array) -> EventOnNumbers:
        event = self._project.timeline[place]
        rows = rows_of(self._project, event.patches)
        return EventOnNumbers(event, plain, rows[exists[rows]], exists)


def grown_and_dispersed(plain: System, states: Array, now: float, between: Management | None) -> Array:
    """A map's own step from `now`, with any events that come between growth and dispersal."""
    if between is None:
        return plain.rule(states, now)
    halves = Dispersing.required(plain)
    return halves.dispersed(between(plain, halves.grown(states, now)), now)
