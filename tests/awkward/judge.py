"""What a model does, found by brute force: growth when rare, orbits from many starts, and Newton from their ends."""

import math
from dataclasses import dataclass, field

import numpy as np

from tests.awkward.equations import rule
from tests.awkward.stepping import Fate, advance, correction, follow, newton, slopes

RARE = 1e-60  # a population so small that the rule is linear
GONE = 1e-8  # of the smallest scale: an orbit below this has died
STEPS, LONG_STEPS, YEARS, DOUBLINGS = 250, 50_000, 3000, 24
LINGERING = 1000  # steps: a transient longer than this cannot fairly be told from an attractor
SMALL = 8  # variables up to which Newton's method starts everywhere


@dataclass
class Truth:
    verdict: str | None
    """None if the model is too close to a boundary for brute force."""
    growth: float | None
    """Of a rare population: a factor for a map, a rate for a flow. None with immigration."""
    equilibria: list = field(default_factory=list)
    """The positive ones that were found."""
    yearly_mean: float | None = None
    """With seasons, the highest mean total of an orbit that settled."""


def judge(model, more_starts=()):
    growth = rare_growth(model)
    excess = math.inf if growth is None else growth - model.equations.discrete
    doubt = 1e-9 if model.equations.discrete else (1e-3 if model.seasonal else 1e-9) / model.stops[-1]
    if abs(excess) < doubt:
        return Truth(None, growth)
    starts = np.vstack([_starts(model), *more_starts])
    floor = GONE * model.scale.min() if excess < 0 else 0.0

    def run(points, rounds):
        return follow(model.equations, points, model.stops, model.seasonal, model.scale, floor, rounds)

    rounds = STEPS if model.equations.discrete else DOUBLINGS
    if model.seasonal:
        rounds = YEARS if excess < 0 else YEARS // 10
    ends, means, fates, _ = run(starts, rounds)
    truth = Truth("persists", growth)
    if not model.seasonal:
        restless = means[fates == Fate.MOVING]
        guesses = [ends[fates == Fate.SETTLED], restless, starts]
        if len(model.scale) > SMALL:
            guesses[1:] = [restless[np.argsort(-model.total(restless))[:10]], starts[:1]]
        truth.equilibria = equilibria_from(model, np.vstack(guesses))
    elif (fates == Fate.SETTLED).any():
        truth.yearly_mean = float(model.total(means[fates == Fate.SETTLED]).max())
    if excess > 0:
        return truth
    moving = ends[fates == Fate.MOVING]
    if (fates == Fate.BOUNDLESS).any() or truth.yearly_mean or any(stability(model, x) == -1 for x in truth.equilibria):
        truth.verdict = "depends-on-start"
    elif not model.equations.discrete:
        truth.verdict = "extinct" if (fates == Fate.DEAD).all() else None
    else:
        nudged = [np.minimum(x * factor, _upper(model)) for x in truth.equilibria[:20] for factor in (0.999, 1.001)]
        truth.verdict = _after_long(model, run, np.vstack([moving, *nudged]), growth)
    return truth


def _after_long(model, run, points, growth):
    """The verdict on orbits of a map that have not died yet: cycles and chaos last, but transients can be long."""
    fading = -60 / math.log(max(growth, 1e-9))  # steps in which a rare population is surely gone
    lingered = False
    for point in points:
        steps = int(min(LONG_STEPS + fading, 10 * LONG_STEPS))
        ends, _, (fate,), (duration,) = run(point[None], steps)
        for _ in range(5000):  # on a one-way loop a population can hold still while a trickle runs out upstream
            if fate != Fate.SETTLED or is_equilibrium(model, ends[0]):
                break
            ends, _, (fate,), _ = run(ends, steps)
        if fate == Fate.MOVING and fading > 9 * LONG_STEPS:
            return None
        if fate != Fate.DEAD:
            return "depends-on-start"
        lingered |= duration > LINGERING + fading
    return None if lingered else "extinct"


def _upper(model):
    return model.scale if model.bounded else np.full(len(model.scale), np.inf)


def _starts(model):
    """Full, the project's own, even levels, each patch or species alone, and random ones."""
    size, generator = len(model.scale), np.random.default_rng(0)
    if model.ordered:
        shares = np.ones((1, size))
    else:
        many = not model.bounded
        levels = np.geomspace(0.03, 4, 24) if many else np.array([0.03, 0.1, 0.3, 0.6])
        groups = np.arange(size) if model.groups is None else model.groups
        alone = 1.0 * (groups == np.unique(groups)[:, None])
        scattered = generator.uniform(0, 1.5 if many else 1, (40 if many else 6, size))
        scattered[::2] *= (generator.random((len(scattered[::2]), groups.max() + 1)) < 0.6)[:, groups]
        parts = [np.ones((1, size)), np.outer(levels, np.ones(size)), scattered]
        shares = np.vstack(parts + [level * alone for level in ((0.5, 1, 1.5) if many and size <= SMALL else (1,))])
    if model.pools:  # species share the space
        shares /= np.maximum(1, shares[:, : -model.pools].reshape(len(shares), model.pools, -1).sum(1).max(1))[:, None]
    return np.vstack([shares * model.scale, model.initial])


def rare_growth(model):
    size, out = len(model.scale), np.empty(len(model.scale))
    for t in (model.stops[1:] + model.stops[:-1]) / 2:
        rule(model.equations, np.zeros(size), t, out)
        if out.any():
            return None
    columns = RARE * np.eye(size)
    for x in columns:
        if not model.seasonal:
            rule(model.equations, x.copy(), 0.0, x)
        elif not advance(model.equations, x, model.stops, 1e-4, RARE * np.ones(size), 1e-6 * RARE, 1e-7, out):
            raise RuntimeError("the judge could not integrate one year")
    values = np.linalg.eigvals(columns / RARE)
    if model.seasonal:
        return math.log(np.abs(values).max()) / model.stops[-1]
    return float(values.real.max())


def equilibria_from(model, guesses):
    _, first = np.unique(np.round(np.log(guesses / model.scale + 1e-9), 3), axis=0, return_index=True)
    points = guesses[first]
    points = points[newton(model.equations, points, model.scale, _upper(model))]
    points = points[points.max(axis=1) > GONE * model.scale.min()]
    repeated = np.tril(same(model, points[:, None], points), -1).any(axis=1)
    return sorted(points[~repeated], key=model.total, reverse=True)


def same(model, x, other):
    return (np.abs(x - other) <= 1e-4 * np.maximum(x, other) + 1e-8 * model.scale).all(axis=-1)


def is_equilibrium(model, x):
    """Whether Newton's step from here is negligible, both in each variable and beside the whole."""
    if not x.any():
        return rare_growth(model) is not None
    change, level = np.abs(correction(model.equations, x.copy(), model.scale)) / model.scale, x / model.scale
    return bool((x >= 0).all() and (change <= 1e-4 * level + 1e-7 * level.max()).all())


def stability(model, x):
    """1 if unstable, -1 if stable, and 0 if differences cannot tell."""
    jacobian = slopes(model.equations, x.copy(), 0.0, model.scale, True)
    values = np.linalg.eigvals(jacobian)
    excess = np.abs(values).max() - 1 if model.equations.discrete else values.real.max()
    doubt = 1e-6 / model.stops[-1] + 1e-9 * np.abs(values).max()
    return int(excess > doubt) - int(excess < -doubt)
