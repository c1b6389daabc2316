"""Exact simulation beside rebop and GillesPy2, and the gain from a second core."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.common import Row, agree, faster, scattered, seconds, timed, with_neighbours
from skerry.core import jobs, run
from skerry.core.families import system_of
from skerry.core.io.gallery import example
from skerry.core.project.columns import Column
from skerry.core.project.parts import Environment
from skerry.core.project.project import Project
from skerry.core.system.sampler import Batch

CAPACITY, BIRTH, DEATH, EMIGRATION, START = 100, 0.44, 0.2, 0.3, 55


def landscape(count: int, speeds: Any = 1.0) -> Project:
    rates = {"birth": BIRTH * speeds, "death": DEATH * speeds, "emigration": EMIGRATION * speeds}
    return with_neighbours(
        scattered("birth-death", count, capacity=float(CAPACITY), initial=float(START), **rates), 6, 1.0
    )


def ours(project: Project, until: float) -> tuple[float, int, np.ndarray]:
    """The time of one run, its events, and its total at 201 times."""
    sampler, batch = system_of(project).sampler(), Batch(np.random.SeedSequence(1), 1, np.linspace(0, until, 201))
    sampler.run(Batch(batch.seed, 1, np.array([0.0, 1e-6])))
    span, runs = timed(lambda: sampler.run(batch))
    return span, runs.events, runs.totals[0]


def reactions(project: Project) -> Iterator[tuple[float, list[str], list[str]]]:
    """The same chain as mass action, with a species for the vacant places of each patch."""
    for i in range(len(project.patches)):
        yield BIRTH / CAPACITY, [f"n{i}", f"v{i}"], [f"n{i}", f"n{i}"]
        yield DEATH, [f"n{i}"], [f"v{i}"]
    for i, j, share in zip(project.links.source, project.links.target, project.links.column().numbers, strict=True):
        yield EMIGRATION * share / CAPACITY, [f"n{i}", f"v{j}"], [f"v{i}", f"n{j}"]


def start_of(count: int) -> dict[str, int]:
    return {f"{kind}{i}": level for i in range(count) for kind, level in (("n", START), ("v", CAPACITY - START))}


def with_rebop(project: Project, until: float) -> tuple[float, np.ndarray]:
    import rebop

    model, count = rebop.Gillespie(), len(project.patches)
    for rate, reactants, products in reactions(project):
        model.add_reaction(float(rate), reactants, products)

    def simulate(span: float) -> Any:
        return model.run(start_of(count), tmax=span, nb_steps=200, rng=1, sparse=True)

    overhead = timed(lambda: simulate(1e-9))[0]  # building its result table is not simulation
    span, result = timed(lambda: simulate(until), 1)
    return span - overhead, sum(result[f"n{i}"].values for i in range(count))


def with_gillespy(project: Project, until: float) -> tuple[float, np.ndarray]:
    from collections import Counter

    import gillespy2

    model, count = gillespy2.Model("patches"), len(project.patches)
    model.add_species([gillespy2.Species(name, level, mode="discrete") for name, level in start_of(count).items()])
    for number, (rate, reactants, products) in enumerate(reactions(project)):
        model.add_parameter(parameter := gillespy2.Parameter(f"k{number}", float(rate)))
        model.add_reaction(
            gillespy2.Reaction(f"r{number}", dict(Counter(reactants)), dict(Counter(products)), rate=parameter)
        )
    solver = gillespy2.SSACSolver(model=model)  # compiles, outside the timing

    def simulate(span: float) -> Any:
        solver.model.timespan(np.linspace(0, span, 201))
        return solver.run(t=span, seed=1)

    overhead = timed(lambda: simulate(0.2), 1)[0]
    span, result = timed(lambda: simulate(until), 1)
    return span - overhead, sum(result[0][f"n{i}"] for i in range(count))


def peers() -> Iterator[Row]:
    for count, target, until in ((2, 1, 200_000.0), (20, 10, 8000.0), (200, 100, 200.0)):
        project = landscape(count)
        span, events, totals = ours(project, until)
        for name, peer, goal in (("rebop", with_rebop, target), ("GillesPy2 C++", with_gillespy, None)):
            theirs, their_totals = peer(project, until)
            error = np.hypot(totals[20:].std(), their_totals[20:].std()) / np.sqrt(min(180, until / 10))
            agree(
                f"the mean total of {count} patches in {name}",
                abs(totals[20:].mean() - their_totals[20:].mean()) < 4 * error,
            )
            # The chain and the time span are the same, so both make as many events on average.
            yield faster(f"Exact simulation, {count} patches, per event", span / events, name, theirs / events, goal)


def changing_landscapes() -> Iterator[tuple[str, Project]]:
    """The two patches of `peers`, with one rate that varies about its constant value."""
    constant = landscape(2)

    def with_formula(key: str, formula: str) -> Project:
        return replace(constant, patches=constant.patches.with_column(key, Column.full(2, formula)))

    seasonal = with_formula("birth", f"{BIRTH} * (1 + 0.8 * sin(2 * pi * t))")
    yield "seasons", replace(seasonal, settings={**constant.settings, "period": 1.0})
    states = {"good": {"b": 1.5 * BIRTH}, "bad": {"b": 0.5 * BIRTH}}
    switches = [{"from": "good", "to": "bad", "rate": 1.0}, {"from": "bad", "to": "good", "rate": 1.0}]
    environment = Environment.model_validate({"states": states, "switches": switches})
    yield "switching", replace(with_formula("birth", "b"), parameters={"b": BIRTH}, environment=environment)
    yield "a formula in n", with_formula("emigration", f"{EMIGRATION} * (0.5 + n / (n + {START}))")


def ensemble_cost(project: Project) -> float:
    """The time per event of 1,000 runs to t = 200, each recorded 21 times."""
    sampler, batch = system_of(project).sampler(), Batch(np.random.SeedSequence(1), 1000, np.linspace(0, 200, 21))
    sampler.run(replace(batch, count=1))
    span, runs = timed(lambda: sampler.run(batch))
    return span / runs.events


def changing_rates() -> Iterator[Row]:
    constant, until = landscape(2), 200_000.0
    theirs = float(np.median([with_rebop(constant, until)[0] for _ in range(3)])) / ours(constant, until)[1]
    for label, project in changing_landscapes():
        work = f"Exact simulation with {label}, 2 patches, per event"
        yield faster(work, ensemble_cost(project), "rebop at constant rates", theirs, 1)


def scaling() -> Iterator[Row]:
    for label, spread in (("equal rates", 0), ("rates 1,000-fold apart", 3)):
        costs = []
        for count in (2, 20, 200, 10_000):
            speeds = 10 ** np.random.default_rng(3).permutation(np.linspace(0, spread, count))
            span, events, _ = ours(landscape(count, speeds), 3e5 / speeds.sum())
            costs.append(span / events)
        ratio = max(costs) / min(costs)
        yield Row(
            f"Cost per event at 2, 20, 200 and 10,000 patches, {label}",
            ", ".join(map(seconds, costs)),
            "",
            f"{ratio:.2f}×",
            "within 3×",
            ratio <= 3,
        )


def two_cores() -> Iterator[Row]:
    for work, command, name, options in (
        ("Ensemble of 40,000 sea-otter runs", "risk", "sea-otters", {"until": 100, "replicates": 40_000}),
        (
            "Sweep of 65 × 65 totals",
            "grid",
            "meadows",
            {"vary": ("e", 0.1, 2), "against": ("dispersal", 0.2, 3), "show": "total", "points": 65},
        ),
    ):
        found = {}
        for workers in (2, 1):
            with jobs.running(jobs.Job(workers=workers, processes=True)):
                found[workers] = timed(lambda: run(command, example(name), **options))  # noqa: B023
        agree(work, found[1][1] == found[2][1])
        yield faster(f"{work}, two cores", found[2][0], "one core", found[1][0], 1.8)
