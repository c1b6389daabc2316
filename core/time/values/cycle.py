"""The long run: when the timeline's last change is past, and after how long the rest repeats."""

import math
from dataclasses import dataclass

from skerry.core.errors import InputError, listed, quoted
from skerry.core.formula.parse import names_used
from skerry.core.project.dates import first_date, last_date, tidy
from skerry.core.project.parts import Event
from skerry.core.project.project import Project

MOST_ROUNDS = 400  # of the longest rhythm, before all must coincide


@dataclass(frozen=True)
class Cycle:
    """The first span of the long run, after which all that is not random repeats."""

    since: float
    """A whole number of cycles, and later than everything that happens for a last time."""
    length: float
    repeats: bool
    """False if neither seasons nor events go on, so that any length would do."""

    @property
    def end(self) -> float:
        return tidy(self.since + self.length) if self.since else self.length

    def rounded_up(self, span: float) -> float:
        """The shortest time of whole cycles that covers the span."""
        return self.length * math.ceil(span / self.length)


def endless(project: Project) -> list[Event]:
    return [event for event in project.timeline if math.isinf(last_date(event))]


def longest_rhythm(project: Project) -> float:
    """The longest interval of an event that never ends; 0 without any."""
    return max((event.every or 0.0 for event in endless(project)), default=0.0)


def last_change(project: Project) -> float:
    """When the last event that ends has ended, and the last endless one has begun."""
    ends = [(last_date(event), first_date(event)) for event in project.timeline]
    return max((first if math.isinf(last) else last for last, first in ends), default=0.0)


def feeding(project: Project, formulas: list[object]) -> set[str]:
    """The parameters on which these values depend, directly or through others."""
    found: set[str] = set()
    waiting = list(formulas)
    while waiting:
        text = waiting.pop()
        names = names_used(text) & project.parameters.keys() - found if isinstance(text, str) else set()
        found |= names
        waiting += [project.parameters[name] for name in names]
    return found


def cycle_of(project: Project, period: float | None, *, seasonal: bool, discrete: bool) -> Cycle:
    """Raises InputError if the model never repeats, for then it has no long run."""
    if seasonal and not period:
        raise InputError("settings, period: values depend on t, so a verdict needs the length of their cycle")
    rhythms = {"the seasons": period} if seasonal and period else {}
    for event in endless(project):
        _check_repeats(project, event)
        rhythms[quoted(event.name)] = event.every or 1.0
    repeats = bool(rhythms)
    if discrete or not rhythms:
        rhythms["the model's steps"] = 1.0
    longest = max(rhythms.values())
    for length in (longest * rounds for rounds in range(1, MOST_ROUNDS + 1)):
        if all(abs(length / each - round(length / each)) <= 1e-10 * length / each for each in rhythms.values()):
            length = float(round(length)) if discrete else length
            since = tidy(length * (math.floor(tidy(last_change(project) / length)) + 1)) if project.timeline else 0.0
            return Cycle(since, length, repeats)
    named = listed(f"{name} (every {each:g})" for name, each in rhythms.items())
    raise InputError(f"a verdict needs a model that repeats, but {named} do not fall into step: use round numbers")


def _check_repeats(project: Project, event: Event) -> None:
    if isinstance(event.amount, str) and "t" in names_used(event.amount):
        raise InputError(
            f"event {quoted(event.name)}: its amount depends on t and it never ends, so there is no long run "
            "for a verdict to describe; give it an end"
        )
    for catastrophe in project.catastrophes if event.kind == "trend" else ():
        values = [catastrophe.rate, catastrophe.lasts, catastrophe.numbers, *catastrophe.patch_rates.values()]
        values += [*catastrophe.patch_factors.values(), *catastrophe.class_factors.values()]
        values += catastrophe.pair_factors.values()
        if event.value in {f"parameters/{name}" for name in feeding(project, [*values])}:
            raise InputError(
                f"event {quoted(event.name)}: it changes the catastrophe {quoted(catastrophe.name)} again and "
                "again, which a verdict cannot follow; use the risk"
            )
