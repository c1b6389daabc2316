"""What do the surveys say about the parameters, and does the fitted model deserve trust?"""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from skerry.core.analysis.fitting.adopting import surveys_fingerprint, uses_estimates
from skerry.core.analysis.fitting.checks import Forecast
from skerry.core.analysis.fitting.fit import FirstSurvey, Fit, Wishes, fit_surveys
from skerry.core.analysis.fitting.remarks import doubts_of, form_label, notes_of
from skerry.core.editing.cost_units import reach_warnings
from skerry.core.figures.fit import fit_figures
from skerry.core.figures.landscape import PatchValues
from skerry.core.project.parts import Doubt
from skerry.core.project.project import Project
from skerry.core.project.workspace import part_of
from skerry.core.studies.study import SEED, Option, Question, Result, Study
from skerry.core.system.system import System
from skerry.core.tables import Table, shown


def fit(
    system: System,
    surveys: str,
    years: str,
    choose: bool,
    fit_distance: bool,
    fit_emigration: bool,
    fit_immigration: bool,
    fit_noise: bool,
    hold_out: int | None,
    first_survey: FirstSurvey,
    smallest_area: float | None,
    seed: int,
) -> Result:
    wishes = Wishes(
        surveys=[name.strip() for name in surveys.split(",") if name.strip()],
        years=years,
        distance=fit_distance,
        emigration=fit_emigration,
        immigration=fit_immigration,
        noise=fit_noise,
        choose=choose,
        hold_out=hold_out,
        first_survey=first_survey,
        smallest_area=smallest_area,
        seed=seed,
    )
    found = fit_surveys(system.project, wishes)
    doubts, tables = doubts_of(found), [_estimates_table(found)]
    if found.forecast:
        tables.append(_forecast_table(found.forecast))
    if choose:
        tables.append(_models_table(found))
    project = found.project and found.project.doubting(*(Doubt(about="fit", text=text) for text in doubts))
    shading = PatchValues("Fitted incidence", found.chances[0], 1)
    figures, warnings = fit_figures(found), doubts + _beyond_reach(system, found)
    return Result(_headline(found), _data(found), figures, tables, notes_of(found), shading, project, warnings=warnings)


def _beyond_reach(system: System, found: Fit) -> list[str]:
    """Unmeasured pairs bend the likelihood wherever they would matter, so the interval's upper end counts too."""
    decay, estimate = system.values.decay(), found.estimates.shown.get("mean_distance")
    if decay is None or estimate is None:
        return []
    at_estimate = reach_warnings(system.project, replace(decay, scale=estimate.value))
    if at_estimate or not math.isfinite(estimate.high):
        return at_estimate
    at_upper_end = reach_warnings(system.project, replace(decay, scale=estimate.high))
    return [f"The interval of the dispersal distance is in doubt. {text}" for text in at_upper_end]


def _headline(found: Fit) -> str:
    identified = {name: each for name, each in found.estimates.shown.items() if each.identified and name != "α"}
    values = ", ".join(f"{name} = {shown(estimate.value, 4)}" for name, estimate in identified.items())
    headline = (
        f"{values or 'No parameter is identified'}; deviance {found.best.deviance:.6g} "
        f"on {len(found.best.model.outcomes):,} records"
    )
    if not found.forecast:
        return headline
    brier, baseline = found.forecast.brier, found.forecast.baseline_brier
    outcome = "worse" if brier > baseline else "better"
    return (
        f"{headline}. It forecasts {outcome} than a model with no landscape (error {brier:.3g} against {baseline:.3g})"
    )


def _data(found: Fit) -> dict[str, Any]:
    best, records = found.best, found.records
    data: dict[str, Any] = {
        "estimates": {
            name: {**asdict(estimate), "identified": estimate.identified}
            for name, estimate in found.estimates.shown.items()
        },
        "deviance": best.deviance,
        "aic": best.aic,
        "observations": len(best.model.outcomes),
        "form": form_label(best),
        "structure": dict(best.model.form.structure),
        "surveys": records.names,
        "surveys_fingerprint": surveys_fingerprint(best.model.setup.system.project),
        "years": records.times.tolist() if records.dated else None,
    }
    if found.wishes.choose:
        data["models"] = [
            {
                "form": form_label(each),
                **each.model.form.structure,
                "parameters": each.parameters,
                "deviance": each.deviance,
                "aic": each.aic,
            }
            for each in found.tried
        ]
    if forecast := found.forecast:
        data["forecast"] = {
            "brier": forecast.brier,
            "auc": forecast.auc,
            "baseline_brier": forecast.baseline_brier,
            "surveys": forecast.surveys,
            "records": len(forecast.outcomes),
        }
    if found.replay:
        low, median, high = found.replay.band.tolist()
        data["occupancy"] = {"observed": found.replay.observed.tolist(), "low": low, "median": median, "high": high}
    return data


def is_applied(result: Result, project: Project) -> bool:
    """Whether the project still uses the values of this fit, and still has the surveys that they came from.

    Adding, removing or changing patches leaves the fit current: it describes the species, as it was surveyed.
    """
    data = result.data
    estimates = {name: part_of(each).get("value") for name, each in part_of(data, "estimates").items()}
    if not uses_estimates(project, {name: value for name, value in estimates.items() if isinstance(value, float)}):
        return False
    if any(project.settings.get(name) != choice for name, choice in part_of(data, "structure").items()):
        return False
    then, now = part_of(data, "surveys_fingerprint"), surveys_fingerprint(project)
    if not then:  # a fit that was saved in format 2
        return True
    same_records = then.get("records") == now["records"] or then.get("patches") != now["patches"]
    return then.get("names") == now["names"] and same_records


def _estimates_table(found: Fit) -> Table:
    estimates = found.estimates.shown
    meanings = {field.name: field.label for field in found.best.model.setup.system.family.settings}
    length = found.best.model.setup.system.project.distance_unit
    meanings |= {"mean_distance": f"Mean dispersal distance ({length})", "α": "1 / mean dispersal distance"}
    columns = {
        "Parameter": list(estimates),
        "Estimate": [estimate.value for estimate in estimates.values()],
        "95% from": [estimate.low for estimate in estimates.values()],
        "95% to": [estimate.high for estimate in estimates.values()],
        "Identified by the data": ["yes" if estimate.identified else "no" for estimate in estimates.values()],
        "Meaning": [meanings.get(name, "Extinction relative to colonization") for name in estimates],
    }
    return Table("Estimates", columns)


def _forecast_table(forecast: Forecast) -> Table:
    groups = {name: forecast.survey_of == at for at, name in enumerate(forecast.surveys) if at in forecast.survey_of}
    rows = [*groups.values(), np.ones(len(forecast.outcomes), bool)]
    columns: dict[str, Any] = {"Survey": [*groups, "All"], "Records": [int(each.sum()) for each in rows]}
    for heading, chances in (("Error (Brier)", forecast.chances), ("Error with no landscape", forecast.baseline)):
        columns[heading] = [float(np.mean((chances - forecast.outcomes)[each] ** 2)) for each in rows]
    return Table("Forecast", columns)


def _models_table(found: Fit) -> Table:
    columns = {
        "AIC above the best": [round(each.aic - found.best.aic, 1) for each in found.tried],
        "AIC": [each.aic for each in found.tried],
        "Parameters": [each.parameters for each in found.tried],
        "Form": [form_label(each) for each in found.tried],
    }
    return Table("Forms", columns)


def _also(name: str, label: str, what: str) -> Option:
    return Option(name, label, "flag", False, f"Also estimate {what}.", when=("choose", (False,)))


FIT = Study(
    "fit",
    Question.FITS,
    "Fit to surveys",
    "Fit the model to the project's occupancy surveys, and check it against them.",
    fit,
    (
        Option(
            "years", "Years", "years", "",
            "The year of each survey, if its name does not give it: 1989,2009 in their order, or pairs NAME=YEAR.",
        ),
        Option(
            "choose", "Choose the best form", "flag", False,
            "Fit the model's forms with all that the surveys can estimate, and keep the one with the lowest AIC.",
        ),
        _also("fit_distance", "Fit dispersal distance", "the mean dispersal distance, 1/α"),
        _also("fit_emigration", "Fit emigration", "how emigration grows with the area of the source"),
        _also("fit_immigration", "Fit immigration", "how colonization grows with the area of the target"),
        _also("fit_noise", "Fit good and bad years", "the regional noise, from three surveys or more"),
        Option(
            "hold_out", "Surveys to hold out", "integer", None,
            "Fit all but this many last surveys, and forecast those. Without it the estimates use all, and a second "
            "fit forecasts the last quarter. 0 makes no forecast.",
        ),
        Option("surveys", "Use only surveys", "text", "", "Their names in order of time, with commas between."),
        Option(
            "first_survey", "First survey", "choice", "automatic",
            "Whether the first survey is taken to be at equilibrium, or only as the given start. "
            "Automatic assumes equilibrium unless good and bad years are in play.",
            {"automatic": "Automatic", "equilibrium": "Equilibrium", "given": "Given"},
        ),
        Option(
            "smallest_area", "Smallest viable area", "number", None,
            "Splits extinction from colonization when there is only one survey.",
        ),
        SEED,
    ),
    adopt="Apply fit",
    is_applied=is_applied,
    cheap=lambda system: system.size <= 100 and len(system.project.surveys) <= 10,
    needs=lambda system: "" if system.project.surveys else "this needs surveys: import a table with a column for each",
    unavailable=lambda system: (
        "" if system.family.fits_surveys else "only the incidence and Levins models are fitted to surveys"
    ),
)  # fmt: skip
