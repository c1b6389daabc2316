"""When a run counts as extinct, in a project that releases individuals.

An empty landscape that a planned release refills is not extinct. A release that repeats for ever would put off
extinction for ever, so only its first round counts as planned; the later ones are like immigration.
"""

import math

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.dates import dates, last_date, tidy
from skerry.core.project.project import Project
from skerry.core.system.sampler import Runs


def planned_releases(project: Project, until: float) -> Array:
    releases = [event for event in project.timeline if event.kind == "release"]
    once = {"every": None}
    return dates([each.model_copy(update=once) if math.isinf(last_date(each)) else each for each in releases], until)


class Restocking:
    """Corrects the lows of some runs as releases arrive."""

    def __init__(self, project: Project, until: float, starts: Array) -> None:
        self.planned = set(planned_releases(project, until).tolist())
        self.unfounded, self.restocked = starts.sum(axis=1) == 0, np.zeros(len(starts), bool)

    def after_events(self, runs: Runs, totals: Array, t: float) -> None:
        if tidy(t) not in self.planned:
            return
        living = totals > 0
        founded = living & self.unfounded
        self.restocked |= living & ~founded & np.isfinite(runs.extinct_at)
        runs.extinct_at[living], runs.restocked = np.inf, int(self.restocked.sum())
        runs.low_at[founded] = runs.minimum[founded] = np.inf
        self.unfounded &= ~living
        runs.extinct_at[self.unfounded] = runs.low_at[self.unfounded] = t  # nobody settled


def release_remarks(
    project: Project, until: float, refills_until: float, *, starts_empty: bool
) -> tuple[list[str], list[str]]:
    """The notes and the warnings. A release after `refills_until` does not undo an extinction."""
    releases = [event for event in project.timeline if event.kind == "release"]
    planned, notes, warnings = planned_releases(project, until), list[str](), list[str]()
    all_count = not (planned > refills_until).any()
    if all_count and len(planned) and planned[-1] > 0:
        notes.append(f"A run that a release refills by t = {planned[-1]:g} does not count as extinct.")
    if len(planned) and starts_empty:
        notes.append("The landscape starts empty, so the lowest point is counted from the first release on.")
    if any(math.isinf(last_date(event)) for event in releases):
        notes.append("A release repeats for ever. Its later rounds do not undo an extinction, although they refill.")
    if releases and starts_empty and not len(planned):
        warnings.append(f"Nobody is released by t = {until:g}, so every run is empty. Look further ahead.")
    if not all_count:
        warnings.append(
            f"Here a release after t = {refills_until:g} does not undo an extinction, since a population must last by "
            "itself. The answer counts a refilled run as lasting, so its risk may be lower."
        )
    elif len(planned) and planned[-1] > 0.75 * until > 0:
        warnings.append(
            f"The last release is at t = {planned[-1]:g}, so a risk by t = {until:g} says little of whether the "
            "population lasts by itself. Look further ahead."
        )
    return notes, warnings
