"""How far each value can change before the risk crosses a level."""

from functools import cache

from skerry.core import jobs
from skerry.core.analysis.forecast import RunSetup
from skerry.core.analysis.measures import Span
from skerry.core.analysis.thresholds import Flip, Margin, RiskSide, bisect, ever_further, present_value
from skerry.core.errors import InputError, NumericalError
from skerry.core.project.project import Project

HALVINGS = 4  # more would only follow the luck of the runs
COSTLIEST = 10
"""A value is not tried if its runs would take this many times the work of the project's own."""


def risk_margin(project: Project, setup: RunSetup, level: float, is_safe: bool, name: str) -> Margin:
    """A value as it is now, and the nearest values below and above it at which the risk is on the level's other side.

    `is_safe` says whether the risk is now under the level. Every value meets the same random numbers.
    """
    now, span = present_value(project, name), Span(name, 0.0, 1.0)
    present: RiskSide = "risk-under-level" if is_safe else "risk-over-level"
    most_work = COSTLIEST * max(span.system(project, now).sampler().work(setup.until), 100)

    @cache
    def side(value: float) -> RiskSide | None:
        """None where there are no runs."""
        try:
            system = span.system(project, value)
            if system.sampler().work(setup.until) > most_work:
                return None
            risk = setup.runs(system).complete().lost.mean()
        except (InputError, NumericalError):
            return None
        return "risk-under-level" if risk < level else "risk-over-level"

    def search(direction: int) -> Flip:
        reached = now
        for value in ever_further(now, direction)[1:]:  # a hundredth is lost in the luck of the runs
            jobs.check()
            if side(value) != present:
                last, first = bisect(lambda each: side(each) != present, reached, value, HALVINGS)
                # Both searches give the last value that is on the safe side of the level.
                safe = first if side(first) == "risk-under-level" else last
                return Flip(safe, side(first))
            reached = value
        return Flip(reached, None)

    return Margin(now, search(-1), search(1), present)
