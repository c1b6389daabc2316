"""Find the best values of a form from many starts, and the best form by AIC."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from skerry.core.analysis.fitting.estimates import vague_terms
from skerry.core.analysis.fitting.model import FitForm, Model, Term
from skerry.core.analysis.fitting.scoring import Solution, climb
from skerry.core.arrays import Array
from skerry.core.errors import InputError

EXTINCTIONS = (0.03, 0.2, 0.7)  # in a patch of typical area, from one survey to the next
AREA_EXPONENTS = (0.0, 0.5, 1.2)
SPACINGS = (1.0, 4.0, 16.0)  # dispersal distances, in distances to the nearest neighbour
SHORT = 0.25  # a distance in the same unit at which the likelihood may have a top of its own
RANGES = tuple(np.geomspace(1, 32, 16))  # the same for a hard range, which has no slope to follow
NEVER_CAPPED = -25.0  # an extinction so low that one survey depends on nothing but its product with colonization
FAINTEST = 1e-130  # a connectivity whose square can still be computed with
ROUGH = 0.02  # a fall in deviance that matters to no comparison


def best_fit(model: Model, like: Solution | None = None, rival: float = math.inf) -> Solution:
    """`like` is the fit of another form, whose distance and exponents are a good guess. `rival` is its deviance."""
    point = model.setup.held.copy()
    if like:
        point[model.free] = like.point[model.free]
    elif Term.EMIGRATION_EXPONENT in model.free:
        point[Term.EMIGRATION_EXPONENT] = 0.5
    searching = Term.DISTANCE in model.free and not (like and model.setup.reach.large)
    spacings = SPACINGS if model.setup.reach.smooth else RANGES
    distances = [math.log(times * model.setup.reach.spacing) for times in spacings] if searching else []
    starts = [start for each in distances or [point[Term.DISTANCE]] for start in _starts(model, point, each)]
    if not starts:
        raise InputError("no patch is within reach of an occupied one: check the dispersal distance and its unit")
    points = [start for _, start in sorted(starts, key=lambda pair: pair[0])]
    if model.setup.reach.large:
        # With so many records the likelihood has one broad top, and a climb is costly.
        return refined(Solution.at(model, points[0]), rival)
    calm = Model(model.setup, model.records, replace(model.form, noise=False), at_equilibrium=model.at_equilibrium)
    chosen = points[:6]
    if searching:  # with the project's own distance too, so that freeing it does not give a worse fit
        short = math.log(SHORT * model.setup.reach.spacing)
        for distance in sorted({short, max(short, min(float(point[Term.DISTANCE]), distances[-1]))}):
            chosen += [start for _, start in sorted(_starts(model, point, distance), key=lambda pair: pair[0])[:1]]
    tops = [climb(Solution.at(calm, start), ROUGH) for start in chosen]
    top = min(tops, key=lambda each: each.deviance).point
    found = refined(Solution.at(model, top), rival)
    if model.noisy and Term.EMIGRATION_EXPONENT in model.free:
        # Without the noise, good years are put down to emigration, whose exponent may end where noise has no effect.
        other = refined(Solution.at(model, points[0]), rival)
        return min(found, other, key=lambda each: each.deviance)
    return found


def refined(start: Solution, rival: float = math.inf) -> Solution:
    if start.model.setup.reach.large:
        return climb(start, ROUGH, rival)
    return climb(start, 1e-3 if start.model.noisy else 1e-9, rival)


def refit(model: Model, earlier: Solution) -> Solution:
    """To other records, or with fewer terms."""
    if not model.setup.reach.large:
        return best_fit(model)
    point = model.setup.held.copy()
    point[model.free] = earlier.point[model.free]
    start = Solution.at(model, point)
    if model.noisy and earlier.model.noisy:
        start = replace(start, years=earlier.years[: model.steps])
    return refined(start, earlier.deviance if model.records is earlier.model.records else math.inf)


def _starts(model: Model, guess: Array, log_distance: float) -> list[tuple[float, Array]]:
    """Of a grid of points, the best for each extinction and the best for each exponent, with their deviances."""
    connectivity = model.from_seen(log_distance, float(guess[Term.EMIGRATION_EXPONENT]))
    if not connectivity.any():
        return []
    typical, share = float(np.median(connectivity[connectivity > 0])), float(model.outcomes.mean())
    if typical < FAINTEST:
        return []
    gap = float(np.diff(model.records.times).min()) if model.continuous and model.steps else 1.0
    extinctions = [NEVER_CAPPED] if model.product else [math.log(chance / gap) for chance in EXTINCTIONS]
    exponents = AREA_EXPONENTS if Term.EXTINCTION_EXPONENT in model.free else [guess[Term.EXTINCTION_EXPONENT]]
    points = []
    for extinction, exponent in product(extinctions, exponents):
        trials = np.tile(guess, (161, 1))
        trials[:, [Term.EXTINCTION, Term.EXTINCTION_EXPONENT, Term.DISTANCE]] = extinction, exponent, log_distance
        trials[:, Term.COLONIZATION] = np.linspace(-32, 8, len(trials)) - math.log(typical)
        colonized, extinct = model.turnover(trials, np.ones(1)).chances(np.array([typical]))
        # Colonizations that would hold a typical patch at less than, at and above the occupancy seen.
        rows = np.searchsorted((colonized / (colonized + extinct))[:, 0], [share / 3, share, (2 + share) / 3])
        points += list(trials[np.minimum(rows, len(trials) - 1)])
    grid = np.array(points)
    deviances, chosen = model.deviance(model.log_odds(grid)), set[int]()
    for term in (Term.EXTINCTION, Term.EXTINCTION_EXPONENT):
        chosen |= {int(np.argmin(np.where(grid[:, term] == each, deviances, np.inf))) for each in set(grid[:, term])}
    return [(float(deviances[row]), grid[row]) for row in sorted(chosen)]


def compare(
    asked: FitForm, full: FitForm, model_of: Callable[[FitForm], Model], done: Callable[[], None]
) -> list[Solution]:
    """Every form tried, best first.

    Each structure is fitted with all the terms of `full`. From the best, terms that were not `asked` for are
    then dropped one at a time while that lowers the AIC. If any went, the other structures get a second try.
    """
    structures = list(model_of(full).setup.turnover_class.structures.values()) or [full.structure]
    tried: list[Solution] = []

    def best() -> Solution:
        return min(tried, key=lambda solution: solution.aic)

    def attempt(form: FitForm, like: Solution | None) -> None:
        if any(solution.model.form == form for solution in tried):
            return
        if like and like.model.form.structure == form.structure:
            tried.append(refit(model_of(form), like))
        else:
            tried.append(best_fit(model_of(form), like, like.deviance if like else math.inf))
        done()

    for structure in structures:
        attempt(replace(full, structure=structure), best() if tried else None)
    leader = None
    while leader is not best():
        leader = best()
        for form in _simpler(leader, asked):
            attempt(form, leader)
        if leader is best():
            for structure in structures:
                attempt(replace(leader.model.form, structure=structure), leader)
    return sorted(tried, key=lambda solution: solution.aic)


def _simpler(leader: Solution, asked: FitForm) -> list[FitForm]:
    form = leader.model.form
    spare = form.terms - asked.terms
    if Term.DISTANCE not in vague_terms(leader):
        # The project's distance is seldom more than a guess, so an estimate that the data support is kept.
        spare -= {Term.DISTANCE}
    forms = [replace(form, terms=form.terms - {term}) for term in sorted(spare)]
    return [*forms, replace(form, noise=False)] if form.noise and not asked.noise else forms
