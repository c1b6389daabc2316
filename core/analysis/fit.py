"""Fit the incidence function model to occupancy surveys by maximum likelihood.

The first survey is taken to be at equilibrium, and each later one follows from the one before.
Connectivity is computed from the observed occupancies, so this is a pseudo-likelihood (Hanski 1994).
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from skerry.core import jobs
from skerry.core.arrays import Array
from skerry.core.editing.slots import Slot
from skerry.core.errors import InputError, NumericalError, listed, quoted, suggestion
from skerry.core.families import system_of
from skerry.core.models.landscape_matrix import landscape_matrix
from skerry.core.project.columns import Column
from skerry.core.project.project import SURVEY, Project

PRODUCT = "e·y²"
RANGE = 25.0  # how far a logarithm may wander from its first guess


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def identified(self) -> bool:
        return math.isfinite(self.low)


@dataclass(frozen=True)
class Fit:
    estimates: dict[str, Estimate]
    deviance: float
    observations: int
    observed: Array
    incidence: Array
    """The fitted long-run occupancy of each patch, beside `observed` in the first survey."""
    notes: list[str]
    project: Project | None
    """With the fit applied; None if e and y could not be told apart."""


def survey_names(project: Project) -> list[str]:
    return [key.removeprefix(SURVEY) for key in project.patches.columns if key.startswith(SURVEY)]


class _Likelihood:
    def __init__(self, project: Project, names: list[str], notes: list[str]) -> None:
        self.project, values = project, system_of(project).values
        counts = np.array([project.patches.column(SURVEY + name).numbers for name in names])
        self.seen, self.occupied = ~np.isnan(counts), counts > 0
        self.area, self.decay, self.rates = values.patch("area"), values.decay(), values.link_profile().fixed
        self.rescue, self.squared = values.setting("rescue"), values.setting("colonization_form") == "squared"
        if not self.occupied.any() or self.occupied[self.seen].all():
            raise InputError("a fit needs both occupied and empty patches in the surveys")
        if not self.seen.all():
            notes.append(
                f"{(~self.seen).sum():,} missing records are left out; as sources they count by the patch's mean."
            )
        usual = self.occupied.sum(axis=0) / np.maximum(self.seen.sum(axis=0), 1)
        self.sources = np.where(self.seen, self.occupied, usual) * self.area ** values.setting("b")
        years = [int(found[0]) for name in names if (found := re.search(r"(?<!\d)\d{4}(?!\d)", name))]
        self.gaps = np.diff(years) if len(years) == len(names) else np.ones(len(names) - 1, int)
        if (self.gaps <= 0).any():
            raise InputError(f"give the surveys in order of time, not as {listed(names)}")
        if len(names) > 1 and len(years) < len(names):
            notes.append(
                "The surveys are taken to be one step apart. Name them by year, such as 2009, if they are not."
            )
        self.connectivity = lru_cache(8)(self._connectivity)
        first = self.connectivity(self.decay.scale if self.decay else 1.0)
        # An unreachable patch has incidence 0 whatever the parameters, so it says nothing about them.
        self.counted = self.seen & np.vstack([first[0] > 0, self.seen[:-1] & ((first[:-1] > 0) | self.occupied[:-1])])
        if lost := int((self.seen[0] & ~self.counted[0]).sum()):
            notes.append(f"{lost} patches with no occupied patch in reach are left out of the first survey.")

    def _connectivity(self, distance: float) -> Array:
        decay, size = self.decay and replace(self.decay, scale=distance), len(self.area)
        return (
            landscape_matrix(self.project, decay, self.rates, np.ones(size), np.zeros(size)).matrix @ self.sources.T
        ).T

    def chances(self, x: float, e: float, y: float, distance: float, *, capped: bool) -> Array:
        """That each patch is occupied in each survey."""
        s, hazard = self.connectivity(distance), e / self.area**x
        spared = y**2 / (s**2 + y**2) if self.squared else np.exp(-y * s)
        colonized = s**2 / (s**2 + y**2) if self.squared else -np.expm1(-y * s)
        extinct = (np.minimum(1, hazard) if capped else hazard) * (spared if self.rescue else 1)
        level = colonized / (colonized + extinct)
        memory = (spared - extinct)[:-1] ** self.gaps[:, None]
        return np.vstack([level[0], level[:-1] + (self.occupied[:-1] - level[:-1]) * memory])

    def deviance(self, chances: Array) -> float:
        likelihood = np.where(self.occupied, chances, 1 - chances)[self.counted]
        return float(-2 * np.log(np.maximum(np.nan_to_num(likelihood), 1e-300)).sum())


def fit_incidence(project: Project, surveys: list[str], *, fit_distance: bool, smallest_area: float | None) -> Fit:
    from scipy.optimize import minimize

    known, notes = survey_names(project), list[str]()
    if not (surveys := surveys or known):
        raise InputError("the project has no surveys: import a table with a survey column")
    for name in set(surveys) - set(known):
        raise InputError(f"there is no survey {quoted(name)}{suggestion(name, known)}")
    model = _Likelihood(project, surveys, notes)
    if fit_distance and model.decay is None:
        raise InputError("the dispersal distance cannot be fitted, because the project has no kernel")
    turnover = any(
        ((before != after) & counted).any()
        for (before, after), counted in zip(pairwise(model.occupied), model.counted[1:], strict=True)
    )
    if len(surveys) > 1 and not turnover:
        notes.append("No patch changed between the surveys, so they cannot tell how fast turnover is.")
    merged = len(surveys) == 1 and model.rescue and model.squared
    distance = model.decay.scale if model.decay else 1.0
    typical = float(np.median(model.connectivity(distance)[model.connectivity(distance) > 0]))
    y, e = typical if model.squared else 1 / typical, 0.2 * float(np.median(model.area)) ** 0.5
    guesses = {"x": 0.5} | ({PRODUCT: math.log(e * y**2)} if merged else {"e": math.log(e), "y": math.log(y)})
    guesses |= {"mean_distance": math.log(distance)} if fit_distance else {}

    def chances(point: Array) -> Array:
        value = {name: number if name == "x" else math.exp(number) for name, number in zip(guesses, point, strict=True)}
        pair = (value[PRODUCT], 1.0) if merged else (value["e"], value["y"])
        return model.chances(value["x"], *pair, value.get("mean_distance", distance), capped=not merged)

    def deviance(point: Array) -> float:
        jobs.check()
        with np.errstate(all="ignore"):
            return model.deviance(chances(point))

    start = np.array(list(guesses.values()))
    reach = np.array([{"x": 9.0, "mean_distance": 5.0}.get(name, RANGE) for name in guesses])
    options = {"xatol": 1e-8, "fatol": 1e-9, "maxfev": 6000}
    best = start
    for _ in range(2):  # a second simplex undoes a collapsed first one
        simplex = np.clip(np.vstack([best, best + 0.5 * np.eye(len(best))]), start - reach, start + reach)
        limits = list(zip(start - reach, start + reach, strict=True))
        found = minimize(
            deviance, best, method="Nelder-Mead", bounds=limits, options={**options, "initial_simplex": simplex}
        )
        best = found.x
    if not found.success:
        raise NumericalError("the fit did not converge")
    errors = np.where(np.abs(best - start) > 0.99 * reach, np.inf, _standard_errors(deviance, best))
    estimates = {name: _estimate(name, value, error) for name, value, error in zip(guesses, best, errors, strict=True)}
    if vague := [name for name, estimate in estimates.items() if not estimate.identified]:
        notes.append(f"The data cannot identify {listed(vague)}: very different values fit about equally well.")
    if merged:
        estimates |= _split_product(estimates, smallest_area, notes)
    if "mean_distance" in estimates:
        d = estimates["mean_distance"]
        estimates["α"] = Estimate(1 / d.value, 1 / d.high, 1 / d.low)
    notes.append("Intervals are 95% Wald intervals. They treat connectivity as known, so they tend to be too narrow.")
    last = np.where(model.seen[-1], model.occupied[-1], chances(best)[-1])
    applied = _applied(project, estimates, last) if "e" in estimates else None
    observed = np.where(model.seen[0], model.occupied[0], np.nan)
    return Fit(estimates, float(found.fun), int(model.counted.sum()), observed, chances(best)[0], notes, applied)


def _standard_errors(deviance: Callable[[Array], float], best: Array) -> Array:
    step = 1e-2 * np.eye(len(best))
    second = [
        [
            deviance(best + a + b) - deviance(best + a - b) - deviance(best - a + b) + deviance(best - a - b)
            for a in step
        ]
        for b in step
    ]
    curvatures, axes = np.linalg.eigh(np.array(second) / (8 * 1e-4))
    return np.sqrt((axes**2 / np.maximum(curvatures, 1e-12)).sum(axis=1))


def _estimate(name: str, value: float, error: float) -> Estimate:
    points = [value, value - 1.96 * error, value + 1.96 * error] if error < 2.5 else [value]
    return Estimate(*(float(point) if name == "x" else math.exp(point) for point in points))


def _split_product(
    estimates: dict[str, Estimate], smallest_area: float | None, notes: list[str]
) -> dict[str, Estimate]:
    if not smallest_area:
        notes.append(
            "One survey identifies only x and e·y². To split them, give the smallest viable area or add a survey."
        )
        return {}
    e = smallest_area ** estimates["x"].value
    notes.append(
        f"e and y rest on the assumption that a patch of area {smallest_area:g} never lasts a step on its own."
    )
    return {"e": Estimate(e), "y": Estimate(math.sqrt(estimates[PRODUCT].value / e))}


def _applied(project: Project, estimates: dict[str, Estimate], start: Array) -> Project:
    for name in estimates.keys() & {"x", "e", "y", "mean_distance"}:
        slot = Slot("kernel" if name == "mean_distance" else "setting", name)
        project = slot.assign(project, float(f"{estimates[name].value:.6g}"))
    return replace(
        project, patches=project.patches.with_column("initial", Column.of(np.round(np.nan_to_num(start), 4)))
    )
