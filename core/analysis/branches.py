"""All the branches of equilibria along one parameter, with their special points."""

from collections.abc import Iterator

import numpy as np

from skerry.core.analysis.continuation import Branch, Follower, LooseEnd, Special
from skerry.core.analysis.measures import Span
from skerry.core.analysis.thresholds import bisect, threshold_crossings
from skerry.core.arrays import Array
from skerry.core.errors import InputError, listed
from skerry.core.project.project import Project
from skerry.core.system.capabilities import Capped
from skerry.core.system.system import System

CONTINUATION_LIMIT = 120  # state variables
SEEDS = 9


class Diagram:
    def __init__(self, project: Project, span: Span) -> None:
        span.check(project)
        self.project, self.span = project, span
        self.system = span.system(project, span.low)
        span.system(project, span.high)  # refuses an impossible end before any work
        if not self.system.autonomous:
            raise InputError(
                "with seasons, a random environment, catastrophes or a timeline there are no equilibria to follow: "
                "show another result"
            )
        self.branches: list[Branch] = []
        self.specials: list[Special] = []
        self.continued = not Capped.of(self.system) and self.system.size <= CONTINUATION_LIMIT

    @property
    def loose_ends(self) -> list[LooseEnd]:
        return [end for branch in self.branches for end in branch.cut_short]

    def fill(self) -> Iterator[float]:
        """Yields the share done."""
        yield from self._by_continuation() if self.continued else self._by_scanning()
        self.specials.sort(key=lambda special: special.value)

    def _note(self, special: Special) -> None:
        width = 1e-6 * (self.span.high - self.span.low)
        if not any(
            known.name == special.name and abs(known.value - special.value) < width
            and np.allclose(known.state, special.state, rtol=1e-2, atol=1e-4 * self.system.extent.max())
            for known in self.specials
        ):  # fmt: skip
            self.specials.append(special)

    def _by_continuation(self) -> Iterator[float]:
        span = self.span
        # Uneven shares, so that a round parameter value at a bifurcation is not hit exactly.
        pending = [span.low + share * (span.high - span.low) for share in np.linspace(0.0013, 0.9987, SEEDS)]
        found = {value: span.system(self.project, value).equilibria.points for value in pending}
        states = [point.state for points in found.values() for point in points]
        scale = np.maximum(np.max(states, axis=0), 1e-3 * np.max(states)) if np.any(states) else self.system.extent
        followers: dict[bytes, tuple[Follower, list[Branch]]] = {}
        for index, value in enumerate(pending):
            for equilibrium in found.get(value) or span.system(self.project, value).equilibria.points:
                live = equilibrium.state > 0
                follower, known = followers.setdefault(live.tobytes(), (Follower(self.project, span, live, scale), []))
                start = follower.point(value, equilibrium.state)
                if equilibrium.stability == "neutral" or any(follower.passes(branch, start) for branch in known):
                    continue
                branch = _both_ways(follower, start)
                known.append(branch)
                self.branches.append(branch)
                for special in follower.specials:
                    before = len(self.specials)
                    self._note(special)
                    if special.kind == "transcritical" and len(self.specials) > before:
                        # Another branch leaves from here, perhaps too short to hold a seed.
                        beside = special.value + np.array([-2e-3, 2e-3]) * (span.high - span.low)
                        pending += [float(near) for near in beside if span.low < near < span.high]
                yield index / len(pending)

    def _by_scanning(self) -> Iterator[float]:
        """Solve afresh on a grid, and bisect wherever the set of full patches changes."""
        span, small = self.span, self.system.size <= CONTINUATION_LIMIT
        width = span.high - span.low
        values = set(np.linspace(span.low, span.high, 121 if small else 21).tolist())
        for crossing in threshold_crossings(self.project, span, 33 if small else 7):
            self._note(Special("transcritical", crossing, np.zeros(self.system.size)))
            values |= {
                near for near in (crossing - 1e-7 * width, crossing + 1e-7 * width) if span.low < near < span.high
            }
        open_branches: dict[tuple[bytes, int], Branch] = {}
        last: System | None = None
        last_value = span.low
        for index, value in enumerate(sorted(values)):
            system = span.system(self.project, value)
            steps = self._fillings(last_value, value) if last and small and (_full(last) != _full(system)).any() else []
            for at in [*steps, value]:
                here = system if at == value else span.system(self.project, at)
                open_branches = self._extend(open_branches, at, here)
            last, last_value = system, value
            yield index / len(values)

    def _extend(
        self, before: dict[tuple[bytes, int], Branch], value: float, system: System
    ) -> dict[tuple[bytes, int], Branch]:
        after: dict[tuple[bytes, int], Branch] = {}
        for point in system.equilibria.points:
            support = (
                (point.state > 0).tobytes() if system.size <= CONTINUATION_LIMIT else bytes([bool(point.state.any())])
            )
            key = (support, sum(known[0] == support for known in after))
            if key not in before:
                self.branches.append(Branch())
            branch = before.get(key, self.branches[-1])
            branch.add(value, point.state, point.stability == "stable")
            after[key] = branch
        return after

    def _fillings(self, low: float, high: float) -> list[float]:
        def full(value: float) -> Array:
            return _full(self.span.system(self.project, value))

        found: list[float] = []
        before, last = full(low), full(high)
        while (before != last).any():
            low = bisect(lambda value, before=before: (full(value) != before).any(), low, high)[1]  # type: ignore[misc]
            system = self.span.system(self.project, low)
            after = _full(system)
            names = listed([system.names[row] for row in np.flatnonzero(after != before)], 3)
            self._note(Special("full" if (after & ~before).any() else "no longer full", low, system.largest, names))
            before = after
            found.append(low)
        return found


def _full(system: System) -> Array:
    capped = Capped.of(system)
    return capped.full(system.largest) if capped else np.zeros(system.size, bool)


def _both_ways(follower: Follower, start: Array) -> Branch:
    direction = follower.tangent(start, np.eye(len(start))[-1])
    onward = follower.follow(start, direction)
    if (
        len(onward.values) > 10
        and onward.values[-1] == onward.values[0]
        and (onward.states[-1] == onward.states[0]).all()
    ):
        return onward
    back = follower.follow(start, -direction)
    return Branch(
        back.values[::-1] + onward.values[1:],
        back.states[::-1] + onward.states[1:],
        [back.stable[-1], *back.stable[:0:-1], *onward.stable[1:]],
        back.cut_short + onward.cut_short,
    )
