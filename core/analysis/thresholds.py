"""How far can a parameter change before the answer does?"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.life_cycle import noisy_growth
from skerry.core.analysis.measures import Span
from skerry.core.analysis.verdict import OUTCOMES, Outcome, held_state, outcome_of
from skerry.core.arrays import rows_where
from skerry.core.editing.addresses import number_at
from skerry.core.errors import InputError, NumericalError
from skerry.core.families import system_of
from skerry.core.project.project import Project
from skerry.core.system.system import System
from skerry.core.time.long_run.wipeouts import can_wipe_out

Target: TypeAlias = Literal["threshold", "verdict", "total", "all-full", "saturation"]
RiskSide: TypeAlias = Literal["risk-under-level", "risk-over-level"]
_WORST_FIRST = (*OUTCOMES, "risk-over-level", "risk-under-level")
FOLD_PRECISION = 1e-7  # relative; the nearer to a fold, the longer a model takes to settle


def bisect(
    changed: Callable[[float], Any], before: float, after: float, steps: int = 40, precision: float = 0.0
) -> tuple[float, float]:
    """Close in on where `changed` turns true between two values, and give the last value on each side."""
    for _ in range(steps):
        jobs.check()
        middle = (before + after) / 2
        if abs(after - before) <= precision * abs(middle):
            break
        try:
            before, after = (before, middle) if changed(middle) else (middle, after)
        except NumericalError:
            # Right at a bifurcation a solver may never settle. By then five digits are known, or it is a real failure.
            if abs(after - before) > 1e-5 * abs(middle):
                raise
            break
    return before, after


def _scan_points(system: System) -> int:
    return 33 if system.autonomous and system.size <= 500 else 9


def threshold_crossings(project: Project, span: Span, points: int | None = None) -> list[float]:
    """Every value at which the threshold value crosses its critical value, as far as a scan can find them."""
    from scipy.optimize import brentq

    system_at = lru_cache(1)(partial(span.system, project))

    @cache
    def gap(value: float) -> float:
        """0 where an estimate is so near its critical value that looking closer would only follow its luck."""
        jobs.check()
        threshold = system_at(value).rough_threshold
        found = threshold.value - threshold.critical
        return 0.0 if threshold.sampled and abs(found) < threshold.error / 2 else found

    first = system_at(span.low)
    grid = np.linspace(span.low, span.high, points or _scan_points(first)).tolist()
    precision = (1e-4 if first.rough_threshold.sampled else 1e-13) * (span.high - span.low)
    signs = np.sign([gap(value) for value in grid])
    roots = [brentq(gap, grid[at], grid[at + 1], xtol=precision) for at in rows_where(signs[:-1] * signs[1:] < 0)]
    return sorted(roots + [grid[at] for at in rows_where(signs == 0)[:1]])


def _threshold_decides(system: System) -> bool:
    """Whether it persists just where the threshold value is above critical. Bad years or a quota can end it sooner."""
    return not (system.immigration or can_wipe_out(system.project)) and noisy_growth(system) is None


def _beside_threshold(project: Project, cell: Span, state: Callable[[float], Outcome]) -> list[float]:
    """The two values round the end of persistence. That spares a bisection in which every model is slow to settle."""
    if (state(cell.low) == "persists") == (state(cell.high) == "persists"):
        return []
    system = cell.system(project, cell.high)
    if system.rough_threshold.sampled or not _threshold_decides(system):
        return []
    with suppress(NumericalError):  # the bisection can stop short of a value at which a solver fails
        for root in threshold_crossings(project, cell, 2):
            below, above = root - 0.4 * FOLD_PRECISION * abs(root), root + 0.4 * FOLD_PRECISION * abs(root)
            if cell.low < below and above < cell.high and state(below) != state(above):
                return [below, above]
    return []


def crossings(project: Project, span: Span, target: Target, level: float | None = None) -> list[float]:
    """The values in the range at which the target is met. `level` is the total to reach."""
    span.check(project)
    if target == "threshold":
        return threshold_crossings(project, span)
    if target == "total" and level is None:
        raise InputError("give the total to reach")
    grid = np.linspace(span.low, span.high, _scan_points(span.system(project, span.low))).tolist()
    if target == "saturation":
        level = max(float(system.total(system.largest)) for system in (span.system(project, value) for value in grid))

    @cache
    def state(value: float) -> Any:
        system = span.system(project, value)
        if target == "verdict":
            return outcome_of(system)
        if target == "all-full":
            return bool((system.largest >= system.upper * (1 - 1e-12)).all())
        return bool(system.total(held_state(system)) >= (level or 0) * (1 - 1e-12))

    if target == "verdict":
        cells = [Span(span.name, low, high) for low, high in pairwise(grid)]
        for index, cell in enumerate(cells):
            jobs.progress(0.5 * index / len(cells))
            grid += _beside_threshold(project, cell, state)
        grid.sort()
    found: list[float] = []
    done = 0.5 if target == "verdict" else 0.0
    precision = 0.0 if target in ("all-full", "saturation") else FOLD_PRECISION
    for index, (low, high) in enumerate(pairwise(grid)):
        jobs.progress(done + (1 - done) * index / len(grid))
        while state(low) != state(high):
            before = state(low)
            low = bisect(lambda value, before=before: state(value) != before, low, high, 30, precision)[1]  # type: ignore[misc]
            if not found or low - found[-1] > 1e-6 * (span.high - span.low):
                found.append(low)
    # A total that still rises at the end of the range has not stopped improving.
    edge = 1e-6 * (span.high - span.low)
    inner = [value for value in found if span.low + edge < value < span.high - edge]
    # A verdict that flips as soon as a value leaves the end of its range, as any quota above 0 makes it, is less news.
    return inner if target == "saturation" or (target == "verdict" and inner) else found


@dataclass(frozen=True)
class Flip:
    value: float
    outcome: Outcome | RiskSide | None
    """The verdict, or the side of the level of risk, beyond `value`.

    None if it never flipped, and `value` is as far as the search went.
    """


class Margin(NamedTuple):
    now: float
    below: Flip
    above: Flip
    present: Outcome | RiskSide

    def is_worse(self, flip: Flip) -> bool:
        return flip.outcome is not None and _WORST_FIRST.index(flip.outcome) < _WORST_FIRST.index(self.present)

    @property
    def nearest(self) -> Flip | None:
        """A flip for the worse comes before any for the better, since that is what a margin guards against."""
        flips = [flip for flip in (self.below, self.above) if flip.outcome]
        return min(flips, key=lambda flip: (not self.is_worse(flip), abs(flip.value - self.now)), default=None)


def present_value(project: Project, name: str) -> float:
    found = number_at(project, name)
    if found is None:
        raise InputError(f"{name} is not one number: use factor/{name}")
    return found


def ever_further(now: float, direction: int) -> list[float]:
    """The values at which a margin is first looked for: as far as zero, or away from it to 100 times the size."""
    toward_zero = direction * now < 0
    shares = (0.01, 0.05, 0.15, 0.3, 0.5, 0.75, 0.95, 1) if toward_zero else (0.01, 0.05, 0.15, 0.4, 1, 3, 10, 30, 100)
    return [now + direction * share * (abs(now) or 1.0) for share in shares]


def safety_margin(project: Project, name: str) -> Margin:
    """A value as it is now, and the nearest flips below and above it, within 100 times its size."""
    system, now = system_of(project), present_value(project, name)
    present = outcome_of(system)
    span, by_threshold, noisy = Span(name, 0.0, 1.0), _threshold_decides(system), noisy_growth(system)

    steps = 22 if system.autonomous and not noisy else 10
    if system.rough_threshold.sampled:  # finer steps would only follow the luck of its histories
        steps = 6

    @cache
    def outcome(value: float) -> Outcome | None:
        try:
            return outcome_of(span.system(project, value))
        except (InputError, NumericalError):
            return None

    def search(direction: int) -> Flip:
        reached = now
        for value in ever_further(now, direction):
            jobs.check()
            beyond = outcome(value)
            if beyond == present:
                reached = value
                continue
            if beyond and present == "persists" and by_threshold:
                roots = threshold_crossings(project, Span(name, min(reached, value), max(reached, value)), 2)
                if roots:
                    just_beyond = roots[0] + 1e-3 * (value - roots[0])
                    return Flip(roots[0], beyond if system.rough_threshold.sampled else outcome(just_beyond))
            last, first = bisect(lambda value: outcome(value) != present, reached, value, steps, FOLD_PRECISION)
            if system.rough_threshold.sampled and outcome(first):
                return Flip((last + first) / 2, beyond if outcome(first) == "critical" else outcome(first))
            # A little further on, since at the flip itself the verdict may be critical, or the solver may not settle.
            return Flip(last, outcome(first + 1e-3 * (value - first)) or outcome(first) or beyond)
        return Flip(reached, None)

    return Margin(now, search(-1), search(1), present)
