"""A solution in the project's own units, with its uncertainty."""

import math
from dataclasses import dataclass

import numpy as np

from skerry.core.analysis.fitting.model import EXPONENTS, Term
from skerry.core.analysis.fitting.scoring import RIDGE, Solution, bounds, profile_margin
from skerry.core.analysis.fitting.slopes import NOISE_RANGE
from skerry.core.arrays import Array

Z = 1.959964
VAGUE = 2.0  # the standard error of an exponent or a logarithm from which a value counts as not identified
NEIGHBOURHOOD = 3.0  # dispersal distances over which the errors of patches may go together
RATES = (Term.EXTINCTION, Term.COLONIZATION)


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def identified(self) -> bool:
        return math.isfinite(self.low)


@dataclass(frozen=True)
class Estimates:
    shown: dict[str, Estimate]
    """By name, with those that only follow from others."""
    values: dict[str, float]
    """What the project would take. Empty if the two rates could not be told apart."""
    vague: list[str]
    uncertain: dict[str, bool]
    """The values in `covariance`, and whether it is about their logarithms."""
    covariance: Array


def _covariance(solution: Solution) -> Array:
    """Over all terms, with zeros for those that were held.

    The likelihood takes patches as independent, which neighbours of an unvisited patch are not. So Fisher's covariance
    is widened in any direction where Conley's, which sums the products of nearby patches' scores, is larger.
    """
    assert solution.slopes
    slopes, free, reach = solution.slopes, solution.model.free, solution.model.setup.reach
    information = slopes.with_noise(solution.noise)[1]
    curvatures, axes = np.linalg.eigh(information)
    inverse = ((axes / np.maximum(curvatures, RIDGE)) @ axes.T)[: len(free)]
    variances, directions = np.linalg.eigh(inverse[:, : len(free)])
    errors = np.sqrt(np.maximum(variances, 1e-300))
    whitened = (directions / errors).T @ inverse
    influence = whitened @ slopes.by_patch
    nearness = reach.matrix(NEIGHBOURHOOD * math.exp(solution.point[Term.DISTANCE]))
    nearness = nearness / max(1, nearness.max())
    # The scores sum to zero, which hides as much of their variance as the mean nearness.
    hidden = min(float(nearness.sum()) / reach.size**2, 0.5)
    scatter = (influence + reach.product(influence, nearness)) @ influence.T / (1 - hidden)
    scatter += whitened @ (information - slopes.information) @ whitened.T
    factors, turn = np.linalg.eigh((scatter + scatter.T) / 2)
    root, covariance = (directions * errors) @ turn * np.sqrt(np.maximum(factors, 1)), np.zeros((len(Term), len(Term)))
    covariance[np.ix_(free, free)] = root @ root.T
    return covariance


def vague_terms(solution: Solution) -> set[Term]:
    """Judged at a patch of typical area, so that the unit of area has no say."""
    errors, (low, high) = np.sqrt(_covariance(solution).diagonal()), bounds(solution.model)
    return {
        term
        for term, least, most in zip(solution.model.free, low, high, strict=True)
        if errors[term] > VAGUE or not least < solution.point[term] < most
    }


def _margins(solution: Solution, row: Array, covariance: Array) -> list[float]:
    """From a value to the ends of its 95% interval; none if it has no end.

    Wald's ends are moved out to those of the profile likelihood, unless the records are so many that they agree.
    """
    margin = Z * math.sqrt(row @ covariance @ row)
    if solution.model.setup.reach.large:
        return [-margin, margin]
    margins = [profile_margin(solution, row, each) for each in (-margin, margin)]
    return margins if np.isfinite(margins).all() else []


def estimates_of(solution: Solution, smallest_area: float | None) -> Estimates:
    model, setup = solution.model, solution.model.setup
    point, covariance, unclear = solution.point, _covariance(solution), vague_terms(solution)
    # Each row gives a value, or its logarithm, from the point.
    rows = np.eye(len(Term))
    rows[Term.EXTINCTION, Term.EXTINCTION_EXPONENT] = setup.log_unit
    rows[Term.COLONIZATION, [Term.EMIGRATION_EXPONENT, Term.IMMIGRATION_EXPONENT]] = -setup.log_unit
    rows[Term.COLONIZATION] *= model.sense

    stretches = []

    def estimate(row: Array, term: Term) -> Estimate:
        margins = [] if term in unclear else _margins(solution, row, covariance)
        if margins:
            stretches.append((margins[1] - margins[0]) / (2 * Z * math.sqrt(row @ covariance @ row)))
        ends = row @ point + np.array([0, *margins])
        return Estimate(*(ends if term in EXPONENTS else np.exp(ends.clip(-700, 700))).tolist())

    order = sorted(model.free, key=lambda term: term is not Term.EXTINCTION_EXPONENT)
    terms = {setup.names[term]: term for term in order if not (model.product and term in RATES)}
    shown = {name: estimate(rows[term], term) for name, term in terms.items()}
    if model.product:
        joint = rows[Term.EXTINCTION] + model.product.power * rows[Term.COLONIZATION]
        shown[model.product.name] = estimate(joint, Term.COLONIZATION)
    vague = [name for name, each in shown.items() if not each.identified]
    if model.product and smallest_area:
        rows[Term.EXTINCTION] = math.log(smallest_area) * np.eye(len(Term))[Term.EXTINCTION_EXPONENT]
        rows[Term.COLONIZATION] = (joint - rows[Term.EXTINCTION]) / model.product.power
        for term in RATES:
            terms[setup.names[term]] = term
            shown[setup.names[term]] = Estimate(math.exp(rows[term] @ point))
    values = {name: shown[name].value for name in terms} if smallest_area or not model.product else {}
    # One factor for all keeps the ridges of the likelihood, along which the risk changes little.
    covariance = covariance * np.mean(stretches or 1) ** 2
    logged = {name: term not in EXPONENTS for name, term in terms.items()}
    kept = rows[list(terms.values())]
    matrix = kept @ covariance @ kept.T
    if model.form.noise:
        noise, trade = _noise(solution, covariance)
        shown[setup.noise_name], values[setup.noise_name] = noise, noise.value
        if not noise.identified:
            vague.append(setup.noise_name)
        elif noise.low > 0:
            logged[setup.noise_name], kept = True, np.vstack([kept, trade])
            matrix = kept @ covariance @ kept.T
            matrix[-1, -1] = max(matrix[-1, -1], (math.log(noise.high / noise.low) / (2 * Z)) ** 2)
    uncertain = {name: each for name, each in logged.items() if name not in vague}
    matrix = _given(matrix, np.array([name in vague for name in logged], bool))
    if Term.DISTANCE in model.free:
        distance = shown[setup.names[Term.DISTANCE]]
        shown["α"] = Estimate(1 / distance.value, 1 / distance.high, 1 / distance.low)
    if Term.EXTINCTION_EXPONENT not in model.free:
        shown[setup.names[Term.EXTINCTION_EXPONENT]] = Estimate(float(point[Term.EXTINCTION_EXPONENT]))
    return Estimates(shown, values, vague, uncertain, (matrix + matrix.T) / 2)


def _given(covariance: Array, held: Array) -> Array:
    """Of the other values while these stay put. A value with no interval cannot be drawn, and the rest must suit it."""
    across = covariance[np.ix_(~held, held)]
    return covariance[np.ix_(~held, ~held)] - across @ np.linalg.pinv(covariance[np.ix_(held, held)]) @ across.T


def _noise(solution: Solution, covariance: Array) -> tuple[Estimate, Array]:
    """With how its logarithm moves with the terms: larger exponents need less noise for the same effect."""
    assert solution.slopes
    trade = np.zeros(len(Term))
    trade[solution.model.free] = -0.5 * solution.slopes.sharpening
    noise, (low, high) = solution.noise, solution.slopes.noise_interval(solution.noise)
    margin = Z * math.sqrt(max(float(trade @ covariance @ trade), 0))
    value = noise if low or noise > 1.1 * NOISE_RANGE[0] else 0.0
    if not math.isfinite(high) or margin > Z * VAGUE:
        return Estimate(value), trade
    low = low and noise / math.exp(math.hypot(math.log(noise / low), margin))
    return Estimate(value, low, noise * math.exp(math.hypot(math.log(high / noise), margin))), trade
