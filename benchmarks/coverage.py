"""How often the fit's 95% intervals hold the truth: `python -m benchmarks.coverage [LANDSCAPES]`.

Each landscape is new, and its surveys are one run of Skerry's own random model, less a third of the records.
"""

import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skerry.core import load
from skerry.core.analysis.fitting.estimates import estimates_of
from skerry.core.analysis.fitting.fit import Wishes, solve
from skerry.core.analysis.fitting.model import Setup
from skerry.core.analysis.fitting.records import records_of
from skerry.core.families import system_of
from skerry.core.project.columns import Column
from skerry.core.project.project import SURVEY, Project
from skerry.core.system.sampler import Batch

BURN_IN = 30  # steps before the first survey
DENSITY = 0.7  # patches per km², with a mean dispersal distance of 1 km


@dataclass(frozen=True)
class Design:
    settings: dict[str, Any]
    years: tuple[int, ...] = (0, 1, 2, 3, 4, 5)
    wishes: Wishes = field(default_factory=Wishes)
    model: str = "incidence"
    patches: int = 150
    missing: float = 1 / 3
    landscapes: int = 100


HANSKI = {"e": 0.4, "x": 0.8, "y": 2.5}
FULL = {"colonization_form": "exponential", "e": 0.45, "x": 0.4, "y": 0.3, "b": 0.5, "c": 0.4, "regional_noise": 0.4}
EVERYTHING = Wishes(distance=True, emigration=True, immigration=True, noise=True)
LEVINS = {"colonization": 0.15, "extinction": 0.3, "extinction_exponent": 0.8}
DESIGNS = {
    "Six yearly surveys": Design(HANSKI),
    "With the distance": Design(HANSKI, wishes=Wishes(distance=True)),
    "Gaps of 1 to 5 years": Design(HANSKI, (0, 5, 6, 9, 11, 15), landscapes=50),
    "Everything, ten surveys": Design(FULL, tuple(range(10)), EVERYTHING, landscapes=50),
    "Levins, continuous time": Design(LEVINS, model="levins", landscapes=50),
}


def surveyed(design: Design, seed: int) -> Project:
    """A random landscape with the true values, and surveys simulated from them."""
    generator, size = np.random.default_rng(seed), design.patches
    places, areas = generator.random((size, 2)) * (size / DENSITY) ** 0.5, generator.lognormal(0.2, 0.7, size)
    patches = [
        {"id": str(row), "x": x, "y": y, "area": area, "initial": 1}
        for row, ((x, y), area) in enumerate(zip(places.tolist(), areas.tolist(), strict=True))
    ]
    kernel = {"mean_distance": 1}
    project = load(
        {"format": 1, "model": design.model, "settings": design.settings, "kernel": kernel, "patches": patches}
    )
    batch = Batch(np.random.SeedSequence([seed, 1]), 1, BURN_IN + np.array(design.years, float), keep=1)
    table = project.patches
    for year, state in zip(design.years, system_of(project).sampler().run(batch).paths[0], strict=True):
        records = np.where(generator.random(size) < design.missing, np.nan, state)
        table = table.with_column(f"{SURVEY}{2000 + year}", Column.of(records))
    return replace(project, patches=table)


def covered(design: Design, landscapes: int) -> dict[str, float]:
    """For each parameter, the share of landscapes whose interval holds it. No interval counts as a miss."""
    truth, hits = design.settings | {"mean_distance": 1.0}, dict[str, list[bool]]()
    for seed in range(landscapes):
        project = surveyed(design, seed)
        best = solve(Setup(system_of(project)), records_of(project, []), design.wishes)[0]
        for name, estimate in estimates_of(best, None).shown.items():
            if name in truth:
                hits.setdefault(name, []).append(estimate.low <= truth[name] <= estimate.high)
    return {name: float(np.mean(each)) for name, each in hits.items()}


if __name__ == "__main__":
    for title, each in DESIGNS.items():
        shares = covered(each, int(sys.argv[1]) if len(sys.argv) > 1 else each.landscapes)
        print(f"{title}: {', '.join(f'{name} {share:.1%}' for name, share in shares.items())}", flush=True)
