"""Climb the likelihood by damped Fisher scoring. Good and bad years are integrated out by Laplace's method.

The records show a year's effect, which is its quality times the exponents of area. So while the noise is estimated,
a step in the terms rescales the years and the noise to keep those effects as they are.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.analysis.fitting.model import EXPONENTS, Model, Term
from skerry.core.analysis.fitting.slopes import CHI_SQUARED, NOISE_RANGE, Slopes, oddness, slopes_at
from skerry.core.arrays import Array

MOST_ROUNDS = 80
LONGEST_STEP = 1.5
MOST_RESCALING = 0.3  # of the logarithm of the noise, in one step
SETBACK = 3.0  # a rise in deviance which shows that a new guess at the noise has led astray
TIGHTNESS = 30.0
RIDGE = 1e-8  # keeps a direction that the data say nothing about from making a matrix singular


@dataclass(frozen=True)
class Tie:
    """A stiff spring that holds `row · point` at `target`."""

    row: Array
    target: float

    def strain(self, point: Array) -> float:
        return float(self.row @ point - self.target)


@dataclass(frozen=True)
class Solution:
    model: Model
    point: Array
    noise: float
    years: Array
    """The likeliest logarithm of each step's quality; empty without noise."""
    deviance: float = math.inf
    slopes: Slopes | None = None
    shortfall: float = math.inf
    """How much lower the deviance still promised to go."""
    tie: Tie | None = None

    @staticmethod
    def at(model: Model, point: Array) -> "Solution":
        noise = 0.3 if model.form.noise else model.setup.noise
        return Solution(model, point, noise, np.zeros(model.steps if model.noisy else 0))

    @property
    def parameters(self) -> int:
        return len(self.model.free) + self.model.form.noise

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.parameters


def bounds(model: Model) -> tuple[Array, Array]:
    """Of each term. A value that ends at one is not identified."""
    low, high = np.full(len(Term), -60.0), np.full(len(Term), 60.0)
    low[Term.EXTINCTION], high[Term.EXTINCTION] = -30, 8
    low[list(EXPONENTS)], high[list(EXPONENTS)] = -6, 6
    if Term.DISTANCE in model.free:
        spacing = model.setup.reach.spacing
        low[Term.DISTANCE], high[Term.DISTANCE] = math.log(spacing / 30), math.log(spacing * 3000)
    return low[model.free], high[model.free]


def climb(start: Solution, tolerance: float, rival: float = math.inf) -> Solution:
    """Until the deviance promises to fall by less than `tolerance`, or plainly will never come near `rival`."""
    found, lowest, damping = start, start, 0.1
    for _ in range(MOST_ROUNDS):
        ascent = _Ascent(found)
        here = ascent.here
        if here.deviance > lowest.deviance + SETBACK:
            return lowest
        lowest = min(here, lowest, key=lambda each: each.deviance)
        if here.shortfall < tolerance or (here.shortfall < 1 and here.deviance > rival + 30):
            break
        found, fall, damping = ascent.step(damping)
        if fall <= 0 or (fall < 0.1 * tolerance and damping > 1):
            # No step helps: the top is a corner, where the chance of extinction of some patch reaches 1.
            return replace(here, shortfall=0.0)
    return here


class _Ascent:
    """The way up from one point."""

    def __init__(self, found: Solution) -> None:
        model, free = found.model, found.model.free
        slopes = slopes_at(model, found.point, found.years, found.noise)
        noise = slopes.likeliest_noise() if model.form.noise else found.noise
        found = replace(found, noise=noise, slopes=slopes)
        pinned, (score, information) = slopes.pinned(noise), slopes.with_noise(noise)
        self.tilt: Array = np.zeros(len(score))
        self.sharpening = slopes.sharpening
        if not model.form.noise:
            # With the noise held, Laplace's volume shrinks as the terms make the years better known.
            self.tilt[: len(free)] = 0.5 * (pinned / (1 + pinned)).sum() * slopes.sharpening
        if found.tie:
            pull = np.pad(found.tie.row[free], (0, len(found.years)))
            score, information = score - found.tie.strain(found.point) * pull, information + np.outer(pull, pull)
        score = _within_bounds(found, score - self.tilt)
        self.moving = np.flatnonzero(score)
        self.score, self.information = score[self.moving], information[np.ix_(self.moving, self.moving)]
        self.height = slopes.deviance + _penalty(found)
        deviance = self.height + float(np.log1p(pinned).sum())
        self.here = replace(found, deviance=deviance, shortfall=float(self.score @ self._direction(1e-4)))

    def _direction(self, damping: float) -> Array:
        return np.linalg.solve(self.information + damping * np.eye(len(self.score)), self.score)

    def step(self, damping: float) -> tuple[Solution, float, float]:
        """A better point if there is one, the fall in deviance, and the damping to go on with."""
        tried, fall = self.here, 0.0
        while fall <= 0 and damping < 1e7:
            step = np.zeros(len(self.tilt))
            step[self.moving] = self._direction(damping)
            rescaling = abs(float(self.sharpening @ step[: len(self.sharpening)])) / 2
            step /= max(1, np.abs(step).max() / LONGEST_STEP, rescaling / MOST_RESCALING)
            tried, part = _moved(self.here, step), step[self.moving]
            fall = self.height - _height(tried) - 2 * float(self.tilt @ step)
            promised = float(2 * self.score @ part - part @ self.information @ part)
            if fall > 0.5 * promised:
                damping = max(damping / 8, RIDGE)
            elif fall < 0.25 * promised:
                damping = max(6 * damping, 0.3 * promised / float(part @ part))
        return tried, fall, damping


def _within_bounds(found: Solution, score: Array) -> Array:
    """The score without its pull on terms that can go no further."""
    (low, high), values = bounds(found.model), found.point[found.model.free]
    pull = score[: len(values)]
    stuck = ((values <= low) & (pull < 0)) | ((values >= high) & (pull > 0))
    return np.concatenate([np.where(stuck, 0, pull), score[len(values) :]])


def _moved(found: Solution, step: Array) -> Solution:
    free, point = found.model.free, found.point.copy()
    point[free] = np.clip(point[free] + step[: len(free)], *bounds(found.model))
    years, noise = found.years + step[len(free) :], found.noise
    if found.model.form.noise and found.slopes:
        change = np.clip(-0.5 * found.slopes.sharpening @ (point - found.point)[free], -1, 1)
        noise = found.noise * math.exp(change)
        years = (years + found.noise**2 / 2) * math.exp(change) - noise**2 / 2
    return replace(found, point=point, years=years, noise=noise)


def _height(found: Solution) -> float:
    if found.model.form.noise and found.noise > NOISE_RANGE[1]:
        return math.inf
    odds = found.model.log_odds(found.point[None], found.years[None] if len(found.years) else None)
    return float(found.model.deviance(odds[0])) + _penalty(found)


def _penalty(found: Solution) -> float:
    return oddness(found.years, found.noise) + (found.tie.strain(found.point) ** 2 if found.tie else 0.0)


def profile_margin(top: Solution, row: Array, margin: float) -> float:
    """How far `row · point` can go, beginning with this signed margin, before the best deviance there rules it out.

    Never less than the margin, and infinite if the deviance does not rise.
    """
    found = top
    for _ in range(5):
        stiff = TIGHTNESS / abs(margin)
        found = climb(
            replace(found, deviance=math.inf, tie=Tie(stiff * row, stiff * (float(row @ top.point) + margin))), 0.1
        )
        rise = found.deviance - top.deviance
        margin *= float(np.clip(math.sqrt(CHI_SQUARED / max(rise, 1e-9)), 1, 2))
        if rise > 0.75 * CHI_SQUARED:
            return margin
    return math.copysign(math.inf, margin)
