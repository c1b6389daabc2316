"""The chance of each survey record, given the records before it.

A patch that was not visited, and every patch in a step without a survey, is carried forward as its chance of being
occupied. Connectivity is then uncertain, and the family's chances are averaged over its spread.

The search moves in coordinates that know no units: areas are relative to their geometric mean.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.fitting.reach import Reach
from skerry.core.analysis.fitting.records import Records
from skerry.core.arrays import Array
from skerry.core.errors import InputError, quoted
from skerry.core.system.system import System
from skerry.core.system.turnover import Structure, Turnover
from skerry.core.time.values.seasons import timed_values

FLOOR = 1e-11  # no record counts as less likely than this, so that an impossible one leaves the deviance finite
MOST_STEPS = 1000
SETTLING_ROUNDS = 8  # for the unvisited patches of a survey at equilibrium


class Term(IntEnum):
    """The coordinates of a point. The two rates and the distance are logarithms."""

    EXTINCTION = 0
    COLONIZATION = 1
    EXTINCTION_EXPONENT = 2
    EMIGRATION_EXPONENT = 3
    IMMIGRATION_EXPONENT = 4
    DISTANCE = 5


EXPONENTS = (Term.EXTINCTION_EXPONENT, Term.EMIGRATION_EXPONENT, Term.IMMIGRATION_EXPONENT)


@dataclass(frozen=True)
class FitForm:
    """What is estimated. Everything else keeps the project's value."""

    structure: Structure
    terms: frozenset[Term]
    noise: bool


class Setup:
    """What all the forms fitted to one project share."""

    def __init__(self, system: System) -> None:
        assert system.family.turnover
        seasonal = timed_values(system.project, system.family)
        if seasonal:
            raise InputError(f"a fit needs constant values, and {seasonal[0].address} depends on t")
        self.system, self.turnover_class, self.reach = system, system.family.turnover, Reach(system)
        self.settings = {field.name: system.values.setting(field.name) for field in system.family.settings}
        area = system.values.patch("area")
        self.log_unit = float(np.log(area).mean())
        self.area, self.areas_differ = area / math.exp(self.log_unit), bool(np.ptp(area) > 1e-9 * area.max())
        roles = self.turnover_class.names
        self.names = {
            Term.EXTINCTION: roles["extinction"],
            Term.COLONIZATION: roles["colonization"],
            Term.EXTINCTION_EXPONENT: roles["extinction_exponent"],
            Term.EMIGRATION_EXPONENT: roles["emigration_exponent"],
            Term.IMMIGRATION_EXPONENT: roles["immigration_exponent"],
            Term.DISTANCE: "mean_distance",
        }
        self.noise_name = roles.get("noise", "")
        self.noise = float(self.settings.get(self.noise_name, 0.0))
        self.held = np.zeros(len(Term))
        """The project's exponents and distance, as a point."""
        self.held[list(EXPONENTS)] = [self.settings[self.names[term]] for term in EXPONENTS]
        self.held[Term.DISTANCE] = math.log(self.reach.decay.scale) if self.reach.decay else 0.0


@dataclass(frozen=True)
class Prediction:
    chances: Array
    """[row, survey, patch]. For the first survey it is the equilibrium."""
    first: Array
    last: Array
    """[row, patch]: the first and the last survey, with chances in place of the missing records."""


class Model:
    def __init__(self, setup: Setup, records: Records, form: FitForm, *, at_equilibrium: bool) -> None:
        self.setup, self.records, self.form, self.at_equilibrium = setup, records, form, at_equilibrium
        self.settings = setup.settings | dict(form.structure)
        traits = setup.turnover_class(np.ones(1), self.settings)
        self.sense, self.continuous = traits.sense, traits.continuous
        self.product = traits.product if len(records) == 1 else None
        self.free = sorted(form.terms - {Term.EXTINCTION} if self.product else form.terms)
        self.spans = [self._spans(at) for at in range(len(records) - 1)]
        self.steps = sum(map(len, self.spans))
        self.noisy = bool(self.steps and (form.noise or setup.noise))
        self.seen, self.occupied = records.seen, records.presence > 0
        if not self.occupied.any() or self.occupied[self.seen].all():
            raise InputError("a fit needs both occupied and empty patches in the surveys")
        self.missing = [np.flatnonzero(~seen) for seen in self.seen]
        self.from_seen = lru_cache(6)(self._from_seen)
        self.counted = self.seen.copy()
        """The records that enter the likelihood."""
        if not at_equilibrium:
            self.counted &= np.cumsum(self.seen, axis=0) > 1
        elif Term.DISTANCE not in form.terms:
            # An unreachable patch has incidence 0 whatever the parameters, so it says nothing about them.
            possible = self.occupied[:1] | ~self.seen[:1]
            matrix = setup.reach.matrix(math.exp(setup.held[Term.DISTANCE]))
            self.counted[0] &= setup.reach.product(possible, matrix)[0] > 0
        if not self.counted.any():
            raise InputError("no record can be predicted: no patch was surveyed twice, or none can reach another")
        self.outcomes = self.occupied[self.counted]

    def _spans(self, at: int) -> list[float]:
        """The steps from this survey to the next."""
        gaps = np.diff(self.records.times)
        gap, pair = float(gaps[at]), " and ".join(map(quoted, self.records.names[at : at + 2]))
        if self.continuous:
            fine = 1 if self.setup.reach.large else 4
            count = min(math.ceil(max(fine * gap / gaps.min(), gap) - 1e-9), 5 * fine)
            return [gap / count] * count
        if abs(gap - round(gap)) > 1e-9 or gap > MOST_STEPS:
            raise InputError(
                f"the surveys {pair} are {gap:g} apart, and the model needs a whole number of steps, "
                f"up to {MOST_STEPS:,}"
            )
        return [1.0] * round(gap)

    def turnover(self, points: Array, area: Array) -> Turnover:
        """The family's own chances, with a row for each point."""
        names = self.setup.names
        values: dict[str, Any] = {names[term]: points[:, term, None] for term in EXPONENTS}
        values[names[Term.EXTINCTION]] = np.exp(points[:, Term.EXTINCTION, None])
        values[names[Term.COLONIZATION]] = np.exp(self.sense * points[:, Term.COLONIZATION, None])
        return self.setup.turnover_class(area, self.settings | values)

    def _from_seen(self, log_distance: float, emigration: float) -> Array:
        """[survey, patch]: the connectivity that comes from patches seen occupied."""
        point, reach = np.zeros((1, len(Term))), self.setup.reach
        point[0, Term.EMIGRATION_EXPONENT] = emigration
        sources = self.occupied * self.turnover(point, self.setup.area).emigrants
        return reach.product(sources, reach.matrix(math.exp(log_distance)))

    def predict(self, points: Array, years: Array | None = None) -> Prediction:
        """`years` is [row, step]: the logarithm of each step's quality."""
        with np.errstate(all="ignore"):
            return _Pass(self, points).run(np.zeros((len(points), self.steps)) if years is None else years)

    def log_odds(self, points: Array, years: Array | None = None) -> Array:
        """[row, counted record]: of being occupied."""
        chances = np.nan_to_num(self.predict(points, years).chances[:, self.counted], copy=False).clip(0, 1)
        return np.log((chances + FLOOR) / (1 - chances + FLOOR))

    def deviance(self, log_odds: Array) -> Array:
        return 2 * np.logaddexp(0, np.where(self.outcomes, -log_odds, log_odds)).sum(axis=-1)


class _Pass:
    """One walk through the surveys, for many points at once."""

    def __init__(self, model: Model, points: Array) -> None:
        self.model, self.reach = model, model.setup.reach
        self.turnover = model.turnover(points, model.setup.area)
        distances, exponents = points[:, Term.DISTANCE], points[:, Term.EMIGRATION_EXPONENT]
        self.from_seen = [model.from_seen(*pair) for pair in zip(distances.tolist(), exponents.tolist(), strict=True)]
        self.kernels = [(distances == each, self.reach.matrix(math.exp(each))) for each in np.unique(distances)]

    def run(self, years: Array) -> Prediction:
        model, presence = self.model, self.model.records.presence
        state = np.tile(np.nan_to_num(presence[0], nan=float(np.nanmean(presence[0]))), (len(years), 1))
        level = self._level(state)
        if model.at_equilibrium and len(model.missing[0]):
            for _ in range(SETTLING_ROUNDS):
                state = np.where(model.seen[0], state, level)
                level = self._level(state)
        chances = np.empty((len(years), *presence.shape))
        chances[:, 0], first, qualities = level, state, iter(np.exp(years).T)
        for survey, spans in enumerate(model.spans):
            for step, span in enumerate(spans):
                jobs.check()
                quality, (places, shares) = next(qualities)[:, None], self._spread(state, None if step else survey)
                colonized, extinct = self.turnover.chances(places, quality, span)
                state = state + (shares * (colonized - state * (colonized + extinct))).sum(axis=0)
            chances[:, survey + 1] = state
            state = np.where(model.seen[survey + 1], presence[survey + 1], state)
        return Prediction(chances, first, state)

    def _level(self, state: Array) -> Array:
        """The long-run occupancy of each patch, were its neighbours to stay as in the first survey (Hanski 1994)."""
        places, shares = self._spread(state, 0)
        colonized, extinct = self.turnover.chances(places)
        return (shares * colonized / (colonized + extinct + 1e-300)).sum(axis=0)

    def _spread(self, state: Array, survey: int | None) -> tuple[Array, Array | float]:
        """Values of connectivity with their shares, on a first axis. `survey` is None between surveys."""
        if survey is None:
            unknown: Any = slice(None)
            mean = np.zeros(state.shape)
        else:
            unknown = self.model.missing[survey]
            mean = np.array([part[survey] for part in self.from_seen], float)
            if not len(unknown):
                return mean[None], 1.0
        chance, emigrants = state[:, unknown].clip(0, 1), self.turnover.emigrants[:, unknown]
        sent, variance = chance * emigrants, np.empty(state.shape)
        scatter = sent * (emigrants - sent)
        for rows, matrix in self.kernels:
            block = matrix[unknown]
            mean[rows] += self.reach.product(sent[rows], block)
            variance[rows] = self.reach.product(scatter[rows], block * block)
        return _two_points(mean, variance)


def _two_points(mean: Array, variance: Array) -> tuple[Array, Array]:
    """Two values with this mean and variance: even while the spread is small, and leaning so as to stay above zero."""
    lean = 1 / np.sqrt(1 + np.minimum(variance / (mean * mean + 1e-300), 1e100) ** 2)
    below, upper_share = np.sqrt(variance * lean), lean / (1 + lean)
    return np.array([np.maximum(mean - below, 0), mean + below / lean]), np.array([1 - upper_share, upper_share])
