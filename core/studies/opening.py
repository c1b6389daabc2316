"""Choosing a value and a range for a study that was given none, so that it shows where the verdict flips."""

import math
from collections.abc import Sequence

from skerry.core.analysis.measures import Span
from skerry.core.analysis.thresholds import safety_margin
from skerry.core.editing.addresses import number_at, timeline_values
from skerry.core.editing.variables import main_variables, usual_range
from skerry.core.errors import InputError, NumericalError
from skerry.core.project.project import Project
from skerry.core.studies.study import is_small
from skerry.core.system.system import System

MOST_TRIED = 6


def completed_spans(system: System, asked: Sequence[Span | str]) -> list[Span]:
    """A name gets a range. An empty name gets a value too: the first that flips the verdict, if one does."""
    project, spans = system.project, list[Span]()
    taken = {each if isinstance(each, str) else each.name for each in asked}
    for each in asked:
        if isinstance(each, Span):
            spans.append(each)
            continue
        names = [each] if each else [*main_variables(project), *timeline_values(project)]
        names = [name for name in names if name == each or name not in taken]
        if not names:
            raise InputError("the project has no value to vary")
        tried = names[: MOST_TRIED if is_small(system) else 1]
        flipping = next(filter(None, (_around_flip(project, name) for name in tried)), None)
        spans.append(flipping or _allowed(project, Span(names[0], *usual_range(project, names[0]))))
        taken.add(spans[-1].name)
    return spans


def _around_flip(project: Project, name: str) -> Span | None:
    """A range that holds the present value and the nearest flip, with room on both sides."""
    try:
        now, below, above, _ = safety_margin(project, name)
    except (InputError, NumericalError):  # the study will meet the same failure, and report it
        return None
    # That nothing lasts with a value of exactly zero is no news.
    flips = [end.value for end in (below, above) if end.outcome and abs(end.value) > 1e-4 * (abs(now) or 1.0)]
    if not flips:
        return None
    low, high = sorted((now, min(flips, key=lambda value: abs(value - now))))
    slider = project.sliders.get(name)
    if slider and slider.low < low and high < slider.high:
        return _allowed(project, Span(name, slider.low, slider.high))
    room = max(high - low, 0.2 * max(abs(low), abs(high))) / 2
    step = 10.0 ** math.floor(math.log10(room))
    start = max(low - room, low / 2) if low >= 0 else low - room
    ends_wanted = (math.floor(start / step) * step, math.ceil((high + room) / step) * step)
    return _allowed(project, Span(name, *(float(f"{end:.6g}") for end in ends_wanted)))


def _allowed(project: Project, span: Span) -> Span:
    """With each end drawn in towards the present value until the model accepts it."""
    now = number_at(project, span.name)
    if now is None:
        return span

    def drawn_in(end: float) -> float:
        if span.allows(project, end):
            return end
        inside, outside = now, end
        for _ in range(7):
            middle = float(f"{(inside + outside) / 2:.3g}")
            inside, outside = (middle, outside) if span.allows(project, middle) else (inside, middle)
        return inside

    return Span(span.name, drawn_in(span.low), drawn_in(span.high))
