"""How far can a value go before the risk of extinction passes a level?

Every value meets the same random numbers. The interval is the set of values whose risk the runs cannot tell from the
level: it lies between the points at which the two ends of the risk's own 95% interval cross it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.measures import Measure, Span
from skerry.core.analysis.risk import wilson_interval
from skerry.core.errors import InputError
from skerry.core.project.project import Project

SCAN_POINTS = 9
MOST_HALVINGS = 14
FINE = 1 / 8
"""A crossing is found to this share of the interval's width; more would only follow the luck of the runs."""


@dataclass(frozen=True)
class RiskLimit:
    tried: dict[float, float]
    """The risk at each value, in rising order of the values."""
    rises: bool
    """Whether the risk is higher at the high end, so that the limit is a largest value."""
    value: float | None = None
    """The furthest value found to be under the level, coming from the safer end; None if there is no crossing."""
    sure: float | None = None
    """Up to here the whole interval of the risk is under the level. None if that holds nowhere."""
    excluded: float | None = None
    """From here on the whole interval is above it. None if that holds nowhere."""
    turns: bool = False
    """Whether the risk clearly does not run one way."""


class _Search:
    """Positions run from 0 at the safer end of the range to 1 at the other."""

    def __init__(self, project: Project, span: Span, measure: Measure) -> None:
        self.project, self.span, self.measure = project, span, measure
        self.rises, self.risks = True, dict[float, float]()
        with jobs.part(0, 0.4, guessed=True):
            self.run(np.linspace(0, 1, SCAN_POINTS).tolist())
        self.rises = self.risks[1.0] >= self.risks[0.0]
        if not self.rises:
            self.risks = {1 - position: risk for position, risk in self.risks.items()}

    def value(self, position: float) -> float:
        share = position if self.rises else 1 - position
        return (1 - share) * self.span.low + share * self.span.high

    def run(self, positions: list[float]) -> None:
        for done, position in enumerate(positions):
            jobs.progress(done / len(positions))
            self.risks[position] = self.measure(self.span.system(self.project, self.value(position)))

    def bounds(self, risk: float) -> tuple[float, float]:
        low, high = wilson_interval(risk * self.measure.replicates, self.measure.replicates)
        return float(low), float(high)

    def bracket(self, holds: Callable[[float], bool], *, from_far_end: bool = False) -> tuple[float | None, float]:
        """The last position of the unbroken run from one end in which the risk `holds`, and the next."""
        last = None
        for position in sorted(self.risks, reverse=from_far_end):
            if not holds(self.risks[position]):
                return last, position
            last = position
        assert last is not None
        return last, last


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"the level of risk is {level:g}, and must lie between 0 and 1: write 0.05 for 5%")


def risk_limit(project: Project, span: Span, measure: Measure, level: float) -> RiskLimit:
    span.check(project)
    check_level(level)
    search = _Search(project, span, measure)
    low, high = np.array([search.bounds(risk) for _, risk in sorted(search.risks.items())]).T
    turns = bool((np.maximum.accumulate(low) > high).any())

    def brackets() -> list[tuple[float | None, float]]:
        return [
            search.bracket(lambda risk: risk < level),
            search.bracket(lambda risk: search.bounds(risk)[1] < level),
            search.bracket(lambda risk: search.bounds(risk)[0] > level, from_far_end=True),
        ]

    for halving in range(MOST_HALVINGS):
        _, (sure, _), (excluded, _) = found = brackets()
        fine = FINE * ((1.0 if excluded is None else excluded) - (sure or 0.0))
        middles = {(last + then) / 2 for last, then in found if last is not None and abs(then - last) > fine}
        if not middles:
            break
        with jobs.part(1 - 0.6 * 0.7**halving, 1 - 0.6 * 0.7 ** (halving + 1), guessed=True):
            search.run(sorted(middles))
    (last, then), (sure, _), (excluded, _) = brackets()
    limit = None if last == then else last
    value, sure, excluded = (None if each is None else search.value(each) for each in (limit, sure, excluded))
    tried = dict(sorted((search.value(position), risk) for position, risk in search.risks.items()))
    return RiskLimit(tried, search.rises, value, sure, excluded, turns)
