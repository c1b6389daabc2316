"""Fit a model of occupied and empty patches to surveys, check it, and say what there is to doubt."""

from dataclasses import dataclass, field, replace
from itertools import count
from typing import Literal, TypeAlias

import numpy as np

from skerry.core import jobs
from skerry.core.analysis.fitting import checks, search
from skerry.core.analysis.fitting.adopting import starting_from, with_fit
from skerry.core.analysis.fitting.estimates import Estimates, estimates_of
from skerry.core.analysis.fitting.model import FitForm, Model, Setup, Term
from skerry.core.analysis.fitting.records import Records, records_of, with_years
from skerry.core.analysis.fitting.scoring import Solution
from skerry.core.analysis.simulate import check_seed
from skerry.core.arrays import Array
from skerry.core.errors import InputError, counted
from skerry.core.families import system_of
from skerry.core.project.project import Project

FirstSurvey: TypeAlias = Literal["automatic", "equilibrium", "given"]
SURVEYS_FOR_NOISE = 3


@dataclass(frozen=True)
class Wishes:
    surveys: list[str] = field(default_factory=list)
    years: str = ""
    distance: bool = False
    emigration: bool = False
    immigration: bool = False
    noise: bool = False
    choose: bool = False
    hold_out: int | None = None
    """None fits all the surveys, and makes the forecast with a second fit. 0 makes none."""
    first_survey: FirstSurvey = "automatic"
    smallest_area: float | None = None
    seed: int = 1


@dataclass(frozen=True)
class Fit:
    wishes: Wishes
    records: Records
    """With any that were held out."""
    tried: list[Solution]
    """The best first."""
    estimates: Estimates
    chances: Array
    """[survey, patch]: each survey from those before it, and the first at equilibrium."""
    forecast: checks.Forecast | None
    replay: checks.Replay | None
    replay_failure: str
    project: Project | None
    """With the fit applied; None if the two rates could not be told apart."""

    @property
    def best(self) -> Solution:
        return self.tried[0]

    @property
    def predictable(self) -> Array:
        """[survey, patch]: the records that `chances` should match."""
        return np.vstack([self.best.model.counted, self.records.seen[len(self.best.model.records) :]])


def fit_surveys(project: Project, wishes: Wishes) -> Fit:
    if wishes.smallest_area is not None and wishes.smallest_area < 0:
        raise InputError("the smallest viable area must be above 0")
    check_seed(wishes.seed)
    project = with_years(project, wishes.surveys, wishes.years)
    records, setup = records_of(project, wishes.surveys), Setup(system_of(project))
    tried = solve(setup, _fitted_part(records, wishes.hold_out), wishes)
    best, estimates = tried[0], estimates_of(tried[0], wishes.smallest_area)
    prediction = checks.predicted(best, records, wishes.seed)
    jobs.progress(0.75)
    forecast = None
    if wishes.hold_out:
        forecast = checks.forecast(prediction.chances[0], records, len(best.model.records))
    elif wishes.hold_out is None and len(records) >= 3:
        forecast = _forecast_by_second_fit(best, wishes.seed)
    jobs.progress(0.9)
    fitted = with_fit(best.model, estimates) if estimates.values else None
    replay, failure = None, ""
    if fitted and len(records) > 1:
        try:
            replay = checks.replay(system_of(starting_from(fitted, prediction.first[0])), best, records, wishes.seed)
        except InputError as error:
            failure = str(error)
    applied = fitted and starting_from(fitted, prediction.last[0])
    return Fit(wishes, records, tried, estimates, prediction.chances[0], forecast, replay, failure, applied)


def solve(setup: Setup, records: Records, wishes: Wishes) -> list[Solution]:
    """The forms that the wishes call for, fitted, with the best first."""
    asked = _form(setup, records, wishes)
    fullest = _fullest(setup, records) if wishes.choose else asked
    # A landscape with good and bad years is never at equilibrium, and with enough surveys need not be taken to be.
    fluctuates = (fullest.noise or setup.noise > 0) and len(records) >= SURVEYS_FOR_NOISE
    at_equilibrium = not fluctuates if wishes.first_survey == "automatic" else wishes.first_survey == "equilibrium"
    if len(records) == 1 and not at_equilibrium:
        raise InputError("a single survey can be fitted only by taking it to be at equilibrium")

    def model_of(form: FitForm) -> Model:
        return Model(setup, records, form, at_equilibrium=at_equilibrium)

    jobs.progress(0.05)
    if not wishes.choose:
        return [search.best_fit(model_of(asked))]
    finished = count(1)
    return search.compare(asked, fullest, model_of, lambda: jobs.progress(0.75 - 0.7 * 0.8 ** next(finished)))


def _fitted_part(records: Records, hold_out: int | None) -> Records:
    if not hold_out:
        return records
    if not 0 < hold_out <= len(records) - 2:
        raise InputError(
            f"{hold_out} of {counted(len(records), 'survey')} cannot be held out: at least two must be left to fit"
        )
    return records.first(len(records) - hold_out)


def _no_noise(setup: Setup, records: Records) -> str:
    if not setup.noise_name:
        return f"the {setup.system.family.name} model has none"
    return f"that takes at least {SURVEYS_FOR_NOISE} surveys" if len(records) < SURVEYS_FOR_NOISE else ""


def _form(setup: Setup, records: Records, wishes: Wishes) -> FitForm:
    if wishes.distance and setup.reach.decay is None:
        raise InputError("the dispersal distance cannot be fitted, because the project has no kernel")
    if wishes.noise and _no_noise(setup, records):
        raise InputError(f"good and bad years cannot be fitted, because {_no_noise(setup, records)}")
    if (wishes.emigration or wishes.immigration) and not setup.areas_differ:
        raise InputError("an exponent of area cannot be fitted, because the patches do not differ in area")
    wanted = {
        Term.EXTINCTION: True,
        Term.COLONIZATION: True,
        Term.EXTINCTION_EXPONENT: setup.areas_differ,
        Term.EMIGRATION_EXPONENT: wishes.emigration,
        Term.IMMIGRATION_EXPONENT: wishes.immigration,
        Term.DISTANCE: wishes.distance,
    }
    return FitForm({}, frozenset(term for term in Term if wanted[term]), wishes.noise)


def _fullest(setup: Setup, records: Records) -> FitForm:
    everything = Wishes(
        distance=setup.reach.smooth,
        emigration=setup.areas_differ,
        # In one survey the area of the target acts just as it does through extinction.
        immigration=setup.areas_differ and len(records) > 1,
        noise=not _no_noise(setup, records),
    )
    return _form(setup, records, everything)


def _forecast_by_second_fit(best: Solution, seed: int) -> checks.Forecast | None:
    """Hold out the last quarter of the surveys."""
    model, records = best.model, best.model.records
    earlier = records.first(len(records) - max(1, len(records) // 4))
    form = replace(model.form, noise=model.form.noise and len(earlier) >= SURVEYS_FOR_NOISE)
    try:
        second = search.refit(Model(model.setup, earlier, form, at_equilibrium=model.at_equilibrium), best)
    except InputError:  # the earlier surveys alone allow no fit, which the result reports as no forecast
        return None
    return checks.forecast(checks.predicted(second, records, seed).chances[0], records, len(earlier))
