"""The mean total of Skerry's random runs of a map, held against the judge's histories."""

import numpy as np

from skerry.core import load
from skerry.core.analysis.risk import Risk
from skerry.core.families import system_of
from tests.awkward.combined.judge import Population

STEPS, RUNS = 8, 4000
STARTS = {"stages": 20, "incidence": 0.5}


def has_exact_mean(project):
    """Whether the judge's mean is that of the runs. The luck of individuals leaves it alone if each step is linear."""
    if project["model"] == "incidence":
        return True
    is_linear = project["settings"].get("density") == "none" and "mating" not in project["settings"]
    changing_numbers = [event for event in project["timeline"] if event["kind"] not in ("lose", "trend")]
    return is_linear and all(event.get("by") == "share" and "above" not in event for event in changing_numbers)


def mean_totals(project):
    """Skerry's mean total after `STEPS`, the judge's, and the standard error of their difference."""
    ours = Risk(system_of(load(project)), STEPS, RUNS, 1).complete().final_totals
    population = (_Occupancies if project["model"] == "incidence" else Population)(project, RUNS, years=True)
    population.x[:] = STARTS[project["model"]]
    population.world.start_at_random()
    for now in range(STEPS):
        population.step(now)
    theirs = population.x.sum(axis=(1, 2))
    return ours.mean(), theirs.mean(), np.sqrt((ours.var() + theirs.var()) / RUNS)


class _Occupancies(Population):
    """Each patch is drawn to be occupied or empty before anything depends on it."""

    def draw(self):
        self.x = 1.0 * (self.random.random(self.x.shape) < self.x)

    def grow_and_disperse(self, now):
        self.draw()
        super().grow_and_disperse(now)

    def change_numbers(self, event, stages, where, h):
        self.draw()
        super().change_numbers(event, stages, where, h)
