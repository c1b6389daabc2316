"""Skerry's verdict on one project, held against the judge's growth and against the same project in another order."""

import numpy as np

from skerry.core import load
from skerry.core.analysis.orbit_check import contradiction
from skerry.core.analysis.verdict import judge
from skerry.core.families import system_of
from tests.awkward.combined.judge import SmallPopulation
from tests.awkward.combined.projects import generate, reversed_order

SLACK = 0.004  # of a growth factor: the judge's finite run takes the luckiest of several patches for growth


def faults(seed):
    project = generate(seed)
    noisy = any("fecundity_sd/young" in stage for stage in project.get("stages", ()))
    growth, error = SmallPopulation(project, years=noisy).growth()
    found = []
    for name, document in (("as listed", project), ("reversed", reversed_order(project))):
        system = system_of(load(document))
        verdict = judge(system)
        threshold = verdict.threshold
        if abs(threshold.value - growth) > 5 * np.hypot(error, threshold.error) + SLACK * growth + 1e-9:
            found.append(f"{name}: the growth is {growth:.5g} ± {error:.1g}, and Skerry has {threshold}")
        elif abs(growth - 1) > 0.05 and (verdict.outcome == "persists") != (growth > 1):
            found.append(f"{name}: {verdict.outcome}, with a growth of {growth:.5g}")
        found += filter(None, [contradiction(system, verdict)])
    return found
