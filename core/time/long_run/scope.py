"""In words: which state of the landscape a verdict describes, and what the timeline does to it."""

import math

from skerry.core.errors import listed, quoted
from skerry.core.formula.parse import names_used
from skerry.core.project.dates import ON_NUMBERS, last_date
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.time.long_run.theorems import is_linear
from skerry.core.time.values.cycle import endless


def scope_of(project: Project, occupancy: bool) -> str:
    """The sentences that go with a verdict. There are none without a timeline."""
    ending = [event for event in project.timeline if math.isfinite(last_date(event))]
    changes = [event for event in ending if event.kind not in ON_NUMBERS]
    passing = [event for event in ending if event.kind in ON_NUMBERS]
    sentences = []
    if changes:
        last = max(map(last_date, changes))
        sentences.append(f"The verdict describes the landscape from t = {last:g} on, after {_named(changes)}.")
    if passing:
        last = max(map(last_date, passing))
        sentences.append(
            f"The verdict leaves out {_named(passing)}, over by t = {last:g}: see the trajectory and the risk."
        )
    going_on = endless(project)
    if going_on:
        sentences.append(f"The verdict counts {_named(going_on)} as going on for ever.")
    for event in going_on:
        sentences += [] if is_linear(event, occupancy) else [_caveat(event)]
    if any("patches/capacity" in each.restarts for each in project.catastrophes):
        sentences.append("A catastrophe restarts a trend in capacity, which the verdict leaves out: go by the risk.")
    return " ".join(sentences)


def _named(events: list[Event]) -> str:
    return listed([quoted(event.name) for event in events])


def _caveat(event: Event) -> str:
    name = quoted(event.name)
    if event.kind == "release" and isinstance(event.amount, str) and "n" in names_used(event.amount):
        return f"The threshold value counts {name} only if it adds nobody to an empty patch."
    if event.kind == "release":
        return f"The threshold value is the population's own growth, without those that {name} adds."
    if event.above or event.leave:
        return f"{name} spares a small population, so the threshold value does not show its effect."
    if event.by == "number" and not isinstance(event.amount, str):
        return f"{name} takes a fixed number, which is all of a small population in its patches."
    return f"The threshold value counts what {name} takes from a small population."
