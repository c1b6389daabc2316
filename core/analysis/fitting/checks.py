"""Whether a fitted model deserves trust: its forecasts, and its own runs beside the surveys."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from skerry.core.analysis.fitting.model import Model, Prediction, Term
from skerry.core.analysis.fitting.records import Records
from skerry.core.analysis.fitting.scoring import Solution
from skerry.core.arrays import Array
from skerry.core.errors import InputError
from skerry.core.parallel import run_chunks
from skerry.core.system.sampler import Batch, Sampler
from skerry.core.system.system import System

DRAWS = 32  # sequences of good and bad years that a forecast averages over
CHUNK = 50
MOST_WORK = 6e9  # events × patches in all the runs of a model in continuous time: a few seconds
FEWEST_RUNS = 25


@dataclass(frozen=True)
class Forecast:
    surveys: list[str]
    chances: Array
    outcomes: Array
    baseline: Array
    survey_of: Array
    """For each record, its place in `surveys`."""

    @property
    def brier(self) -> float:
        return float(np.mean((self.chances - self.outcomes) ** 2))

    @property
    def baseline_brier(self) -> float:
        return float(np.mean((self.baseline - self.outcomes) ** 2))

    @property
    def auc(self) -> float:
        """The chance that an occupied patch was forecast higher than an empty one; nan without both."""
        present, absent = self.chances[self.outcomes > 0], np.sort(self.chances[self.outcomes == 0])
        if not len(present) or not len(absent):
            return math.nan
        below = np.searchsorted(absent, present, "left") + np.searchsorted(absent, present, "right")
        return float(below.mean() / (2 * len(absent)))


@dataclass(frozen=True)
class Replay:
    """The share occupied among the patches that each survey visited."""

    observed: Array
    simulated: Array
    """[run, survey]"""

    @property
    def band(self) -> Array:
        """The lower end, the median and the upper end of 95% of the runs."""
        return np.quantile(self.simulated, [0.025, 0.5, 0.975], axis=0)

    @property
    def outside(self) -> Array:
        low, _, high = self.band
        return (self.observed < low - 1e-9) | (self.observed > high + 1e-9)

    @property
    def misses(self) -> bool:
        """One of many surveys may leave the band by chance, so the worst is held against each run's own worst."""
        centre, spread = self.simulated.mean(axis=0), self.simulated.std(axis=0) + 1e-3
        worst = (np.abs(np.vstack([self.observed, self.simulated]) - centre) / spread).max(axis=1)
        return bool(self.outside.any() and worst[0] > np.quantile(worst[1:], 0.95))


def predicted(solution: Solution, records: Records, seed: int) -> Prediction:
    """Each survey from those before it, in one row, without knowing which years were good."""
    from scipy.special import ndtri

    fitted = solution.model
    model = Model(fitted.setup, records, fitted.form, at_equilibrium=fitted.at_equilibrium)
    if not model.noisy:
        return model.predict(solution.point[None])
    strata = np.tile(ndtri((np.arange(DRAWS) + 0.5) / DRAWS), (model.steps, 1))
    normal = np.random.default_rng(seed).permuted(strata, axis=1).T
    each = model.predict(np.tile(solution.point, (DRAWS, 1)), solution.noise * normal - solution.noise**2 / 2)
    return Prediction(*(part.mean(axis=0, keepdims=True) for part in (each.chances, each.first, each.last)))


def plain_deviance(model: Model) -> float:
    """Of the fitted records, if each depended on nothing but the patch's record in the survey before."""
    from scipy.special import xlogy

    before = np.vstack([np.full(model.seen.shape[1], np.nan), model.records.presence[:-1]])
    kinds = np.nan_to_num(before, nan=2)[model.counted].astype(int)
    counts = np.bincount(2 * kinds + model.outcomes, minlength=6).reshape(3, 2)
    return float(-2 * xlogy(counts, counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).sum())


def forecast(chances: Array, records: Records, known: int) -> Forecast | None:
    """Of the surveys after the first `known`. None unless patches were seen twice running, before and after."""
    scored = records.paired[known - 1 :]
    if not scored.any() or not records.first(known).paired.any():
        return None
    baseline = _chain(_baseline(records.first(known)), records)[known - 1 :]
    outcomes, survey_of = records.presence[known:][scored], np.nonzero(scored)[0]
    return Forecast(records.names[known:], chances[known:][scored], outcomes, baseline[scored], survey_of)


def _chain(turnover: Array, records: Records) -> Array:
    """Each survey from the one before, if all patches have one chance of colonization and one of extinction."""
    gaps, level, memory = np.diff(records.times)[:, None], turnover[0] / turnover.sum(), 1 - turnover.sum()
    if (gaps != np.round(gaps)).any():
        memory = max(memory, 0)
    return level + (records.presence[:-1] - level) * memory**gaps


def _baseline(records: Records) -> Array:
    """The likeliest two chances. They are the shares that changed, if the surveys are one step apart."""
    from scipy.optimize import minimize

    paired, gaps = records.paired, np.diff(records.times)
    before, after = records.presence[:-1][paired] > 0, records.presence[1:][paired] > 0
    changed = [(after & ~before).sum() / max((~before).sum(), 1), (before & ~after).sum() / max(before.sum(), 1)]
    shares = np.clip(changed, 1e-9, 1 - 1e-9)
    if (gaps == 1).all():
        return shares

    def deviance(logs: Array) -> float:
        chances = _chain(np.exp(logs), records)[paired]
        return float(-2 * np.log(np.where(after, chances, 1 - chances).clip(1e-300)).sum())

    start = np.log(shares / max(gaps.mean(), 1)).clip(-20, 0)
    return np.exp(minimize(deviance, start, method="Nelder-Mead", bounds=[(-21, 0)] * 2).x)


def replay(system: System, solution: Solution, records: Records, seed: int) -> Replay:
    """Run `system`, which starts from the first survey, through the years of all the others."""
    runs = 100 if solution.model.setup.reach.large else 400
    times = records.times - records.times[0]
    if solution.model.continuous:
        runs = int(min(runs, MOST_WORK / (1 + _event_rate(solution) * times[-1] * system.size)))
        if runs < FEWEST_RUNS:
            raise InputError("its patches turn over too fast to simulate")
    counts = [min(CHUNK, runs - done) for done in range(0, runs, CHUNK)]
    seeds = np.random.SeedSequence(seed).spawn(len(counts))
    requests = [Batch(each, count, times, keep=count) for each, count in zip(seeds, counts, strict=True)]
    shares = run_chunks(partial(_shares, system.sampler(), records.seen), requests)
    return Replay(np.nanmean(records.presence, axis=1), np.vstack(list(shares)))


def _shares(sampler: Sampler, seen: Array, batch: Batch) -> Array:
    return (sampler.run(batch).paths * seen).sum(axis=2) / seen.sum(axis=1)


def _event_rate(solution: Solution) -> float:
    """Roughly, in the whole landscape."""
    model, point, instant = solution.model, solution.point, 1e-12
    connectivity = model.from_seen(*point[[Term.DISTANCE, Term.EMIGRATION_EXPONENT]].tolist()).mean(axis=0)
    colonized, extinct = model.turnover(point[None], model.setup.area).chances(connectivity, span=instant)
    return float((2 * colonized * extinct / (colonized + extinct)).sum() / instant)
