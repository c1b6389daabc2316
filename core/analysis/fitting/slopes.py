"""The shape of the likelihood near a point, and what it says of the regional noise."""

import math
from dataclasses import dataclass

import numpy as np

from skerry.core.analysis.fitting.model import EXPONENTS, Model
from skerry.core.arrays import Array
from skerry.core.errors import NumericalError

NOISE_RANGE = (0.01, 3.0)
YEAR_SHIFT = 0.1
CHI_SQUARED = 3.841  # 95%, one degree of freedom


@dataclass(frozen=True)
class Slopes:
    """The likelihood of the records near a point. Vectors run over the free terms and then the years."""

    deviance: float
    score: Array
    information: Array
    years: Array
    sharpening: Array
    """How fast the logarithm of the information about the years grows with each free exponent; 0 for other terms."""
    by_patch: Array
    """[term or year, patch]: the parts of the score."""

    def with_noise(self, noise: float) -> tuple[Array, Array]:
        """The score and the information, with the years drawn from their distribution."""
        if not len(self.years):
            return self.score, self.information
        terms = np.zeros(len(self.sharpening))
        pull = np.concatenate([terms, self.years / noise**2 + 0.5])
        precision = np.concatenate([terms, np.full(len(self.years), noise**-2)])
        return self.score - pull, self.information + np.diag(precision)

    def pinned(self, noise: float) -> Array:
        """For each pattern of years, what the data know of it relative to what its distribution says."""
        free = len(self.sharpening)
        return noise**2 * np.linalg.eigvalsh(self.information[free:, free:]).clip(0)

    def noise_deviance(self, noise: float) -> float:
        """Up to a constant, with the terms integrated out too, so that few years do not understate the noise."""
        score, information = self.with_noise(noise)
        information = information + 0.01 * np.eye(len(score))
        volume = np.linalg.slogdet(information)[1] + 2 * len(self.years) * math.log(noise)
        return float(oddness(self.years, noise) - score @ np.linalg.solve(information, score) + volume)

    def likeliest_noise(self) -> float:
        from scipy.optimize import minimize_scalar

        grid = np.geomspace(*NOISE_RANGE, 12)
        best = int(np.argmin([self.noise_deviance(noise) for noise in grid]))
        bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        return float(minimize_scalar(self.noise_deviance, bounds=bracket, options={"xatol": 1e-4}).x)

    def noise_interval(self, noise: float) -> tuple[float, float]:
        """By profile, since the noise may well be 0. The upper end is infinite if the data set none."""
        from scipy.optimize import brentq

        limit = self.noise_deviance(noise) + CHI_SQUARED

        def end(towards: float, otherwise: float) -> float:
            if self.noise_deviance(towards) <= limit:
                return otherwise
            return float(brentq(lambda each: self.noise_deviance(each) - limit, noise, towards))

        return end(NOISE_RANGE[0], 0.0), end(NOISE_RANGE[1], math.inf)


def oddness(years: Array, noise: float) -> float:
    """The years' own deviance. Their qualities are lognormal with mean 1."""
    return float(((years / noise + noise / 2) ** 2).sum()) if len(years) else 0.0


def slopes_at(model: Model, point: Array, years: Array, noise: float) -> Slopes:
    from scipy.special import expit

    nudge = 1e-3 if model.setup.reach.precision is np.float32 else 1e-5
    free, count = len(model.free), len(model.free) + len(years)
    moves = nudge * np.eye(count + 1, count, -1)
    # The point itself, and those with an exponent nudged, are also tried with every year a little better.
    shifted = np.array([0, *(row for row, term in enumerate(model.free, 1) if term in EXPONENTS)])
    if len(years):
        shift = np.concatenate([np.zeros(free), np.full(len(years), YEAR_SHIFT)])
        moves = np.vstack([moves, moves[shifted] + shift])
    points = np.tile(point, (len(moves), 1))
    points[:, model.free] += moves[:, :free]
    odds = model.log_odds(points, years + moves[:, free:] if len(years) else None)
    slopes, chances = (odds[1 : count + 1] - odds[0]) / nudge, expit(odds[shifted])
    weights, sharpening = chances * (1 - chances), np.zeros(free)
    if len(years):
        sharpness = np.log((weights * (odds[count + 1 :] - odds[shifted]) ** 2).sum(axis=1) + 1e-12)
        sharpening[shifted[1:] - 1] = (sharpness[1:] - sharpness[0]) / nudge
    if model.form.noise:
        slopes[:free] -= 0.5 * np.outer(sharpening, (years - noise**2 / 2) @ slopes[free:])
    information, patch_of = (slopes * weights[0]) @ slopes.T, np.nonzero(model.counted)[1]
    parts = slopes * (model.outcomes - chances[0])
    by_patch = np.array([np.bincount(patch_of, part, model.counted.shape[1]) for part in parts])
    if not np.isfinite(information).all():
        raise NumericalError("the fit broke down: its likelihood is not a number")
    return Slopes(float(model.deviance(odds[0])), by_patch.sum(axis=1), information, years, sharpening, by_patch)
