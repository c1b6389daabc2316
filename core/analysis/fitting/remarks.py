"""What a reader must be told about a fit."""

import numpy as np

from skerry.core.analysis.fitting.checks import plain_deviance
from skerry.core.analysis.fitting.fit import Fit
from skerry.core.analysis.fitting.model import EXPONENTS, Term
from skerry.core.analysis.fitting.scoring import Solution
from skerry.core.errors import counted, listed, quoted
from skerry.core.tables import shown

IMPOSSIBLE = 1e-9
CLOSE = 2.0  # a difference in AIC that decides nothing


def form_label(solution: Solution) -> str:
    """Such as "exponential, rescue; fits e, y, x"."""
    model, setup = solution.model, solution.model.setup
    names = [setup.names[term] for term in model.free]
    if model.product:
        names[0] = model.product.name
    if model.form.noise:
        names.append(setup.noise_name)
    structures = setup.turnover_class.structures.items()
    labels = [label for label, structure in structures if structure.items() <= model.settings.items()]
    return "; ".join([*labels, f"fits {', '.join(names)}"])


def doubts_of(fit: Fit) -> list[str]:
    """Reasons to distrust the fitted model. They stay with the project that adopts it."""
    model, records, forecast, doubts = fit.best.model, fit.records, fit.forecast, []
    if forecast and forecast.brier > forecast.baseline_brier:
        doubts.append(
            f"The fitted model forecasts the held-out surveys worse than a baseline with no landscape "
            f"(Brier score {forecast.brier:.4g} against {forecast.baseline_brier:.4g}), so do not rely on its risk."
        )
    elif fit.best.deviance > plain_deviance(model):
        doubts.append(
            f"The fitted model explains the surveys worse than one with no landscape (deviance {fit.best.deviance:.5g} "
            f"against {plain_deviance(model):.5g}): try another form or dispersal distance."
        )
    if fit.replay and fit.replay.misses:
        missed = [name for name, outside in zip(records.names, fit.replay.outside, strict=True) if outside]
        doubts.append(
            f"Runs of the fitted model do not reproduce the surveys: the occupancy seen in {listed(missed)} "
            "lies outside their 95% band."
        )
    if fit.replay_failure:
        doubts.append(f"The fitted model could not be run beside the surveys: {fit.replay_failure}.")
    if fit.estimates.vague:
        doubts.append(
            f"The surveys cannot identify {listed(fit.estimates.vague, 8)}: very different values fit about as well."
        )
    exponents = [model.setup.names[term] for term in EXPONENTS if term in model.free]
    backwards = [name for name in exponents if fit.estimates.shown[name].high < 0]
    if backwards:
        doubts.append(
            f"The fit puts {listed(backwards)} below 0, so that larger patches do worse: "
            "the model may be standing in for something that it lacks."
        )
    if fit.best.shortfall > 0.5:
        doubts.append("The fit did not converge, so other values may fit the surveys better.")
    if len(records) > 1 and not records.dated:
        doubts.append(
            f"The fit took the surveys {listed(map(quoted, records.names))} to be one step apart, "
            "because their years are not known: give the years and fit again."
        )
    unit = model.setup.system.project.units.time
    if len(records) > 1 and records.dated and unit.lower().rstrip("s") not in ("year", "yr", "y"):
        doubts.append(f"The fit counted time in the surveys' years, but the project's unit of time is {quoted(unit)}.")
    if records.paired.any() and not np.diff(records.presence, axis=0)[records.paired].any():
        doubts.append("No patch changed between the surveys, so they cannot tell how fast turnover is.")
    if len(records) == 1 and fit.project:
        doubts.append("The fit rests on one survey, which shows no turnover, so the pace of the model is assumed.")
    impossible = int((np.abs(fit.chances - records.presence)[fit.predictable] > 1 - IMPOSSIBLE).sum())
    if impossible:
        doubts.append(
            f"The fitted model all but rules out {counted(impossible, 'record')} in the surveys, such as a "
            "colonization with no source in reach, and that may distort the estimates."
        )
    return doubts


def notes_of(fit: Fit) -> list[str]:
    return [*_on_parameters(fit), *_on_records(fit), *_on_checks(fit)]


def _on_parameters(fit: Fit) -> list[str]:
    model, setup, notes = fit.best.model, fit.best.model.setup, []
    rates = f"{setup.names[Term.EXTINCTION]} and {setup.names[Term.COLONIZATION]}"
    if model.product and fit.wishes.smallest_area:
        notes.append(
            f"{rates} rest on the assumption that a patch of area {fit.wishes.smallest_area:g} "
            "never lasts a step on its own."
        )
    elif model.product:
        notes.append(
            f"One survey identifies only {model.product.name}, and not {rates}. "
            "To split them, give the smallest viable area or add a survey."
        )
    if not setup.areas_differ:
        notes.append(
            f"The data cannot identify {setup.names[Term.EXTINCTION_EXPONENT]}, because the patches do not differ "
            "in area. The fit treats them as alike."
        )
    held = {setup.names[term]: setup.held[term] for term in EXPONENTS if term not in model.free}
    if setup.reach.decay and Term.DISTANCE not in model.free:
        held[setup.names[Term.DISTANCE]] = setup.reach.decay.scale
    if setup.noise_name and not model.form.noise:
        held[setup.noise_name] = setup.noise
    if held:
        notes.append(f"Assumed, not fitted: {', '.join(f'{name} = {shown(value)}' for name, value in held.items())}.")
    if fit.wishes.choose:
        close = sum(other.aic < fit.best.aic + CLOSE for other in fit.tried[1:])
        rivals = f" The surveys support {counted(close, 'other form')} about as well." if close else ""
        notes.append(f"The lowest AIC of {counted(len(fit.tried), 'form')}: {form_label(fit.best)}.{rivals}")
    return notes


def _on_records(fit: Fit) -> list[str]:
    model, notes = fit.best.model, []
    if not model.seen.all():
        notes.append(
            f"{counted(int((~model.seen).sum()), 'record')} missing: such a patch counts as a source "
            "by its chance of being occupied."
        )
    if model.at_equilibrium:
        notes.append(f"The survey {quoted(model.records.names[0])} is taken to be at equilibrium.")
        lost = int((model.seen[0] & ~model.counted[0]).sum())
        if lost:
            notes.append(f"Left out of the first survey: {counted(lost, 'patch')} with no occupied patch in reach.")
    if max(map(len, model.spans), default=0) > 1 or (model.continuous and model.steps):
        notes.append("Between surveys, patches are followed as if independent, which makes the likelihood approximate.")
    return [*notes, "Intervals are 95%, and hold only if the form of the model is right."]


def _on_checks(fit: Fit) -> list[str]:
    if not fit.forecast:
        if fit.wishes.hold_out == 0:
            return []
        reason = "that takes three surveys" if len(fit.records) < 3 else "the earlier surveys hold too little"
        return [f"The model was not tested by a forecast: {reason}."]
    held_out = listed(fit.forecast.surveys)
    if fit.wishes.hold_out:
        return [f"The estimates leave out {held_out}, which were held out for the forecast."]
    chosen = " The form was chosen on all the surveys." if fit.wishes.choose else ""
    return [f"The estimates use all the surveys. The forecast is from a second fit without {held_out}.{chosen}"]
