"""What the studies call a measure, and the options and remarks that go with one."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from skerry.core.analysis.connectivity import habitat_notes, habitat_of, habitat_warnings
from skerry.core.analysis.drawn_values import uncertain_slots
from skerry.core.analysis.forecast import chance_matters, rates_are_known, run_setup
from skerry.core.analysis.measures import Measure, default_measure, threshold_measure
from skerry.core.analysis.risk import level_of, loss_text
from skerry.core.errors import InputError
from skerry.core.studies.study import REPLICATES, SEED, UNCERTAIN, UNTIL, Option
from skerry.core.system.system import System

Aim: TypeAlias = Literal["auto", "survival", "risk", "threshold", "total", "pc"]
LONG_RUN_AIMS = {"auto": "What suits the verdict", "threshold": "Threshold value", "total": "Total"}
SURVIVAL = {"survival": "Survival in random runs"}
AIMS = LONG_RUN_AIMS | {"auto": "What suits the project"} | SURVIVAL | {"risk": "Extinction risk alone"}
GOALS = AIMS | {"pc": "Connectivity (PC)"}
BY_RUNS = ("auto", "survival", "risk")
"""The aims under which a ranking or a plan may make random runs."""


def aims_at_survival(system: System) -> bool:
    """Whether advice aims at the outcome of the random model, unless it is told otherwise."""
    return rates_are_known(system.project) and chance_matters(system)


def opening_aim(system: System, otherwise: str = "auto") -> str:
    """For the window, which must not compute: survival, unless there are placeholders."""
    return "survival" if rates_are_known(system.project) else otherwise


def label_of(system: System, measure: Measure, *, unit: bool = True) -> str:
    match measure.kind:
        case "threshold" | "margin":
            threshold = measure.threshold_of(system)
            label = threshold.label + (" − critical value" if measure.kind == "margin" else "")
            return f"{label} ({threshold.unit})" if unit and threshold.unit else label
        case "risk":
            return f"Risk of {loss_text(level_of(system))} by t = {measure.until:g}"
        case "total":
            return measure.variable or system.family.total
        case "pc":
            has_unit = unit and "area" in system.project.patches.columns
            return "Equivalent connected area" + (f" ({system.project.units.area})" if has_unit else "")
        case "replacement":
            return "Replacement at the best density"
    return measure.kind.capitalize()


def phrase_of(system: System, measure: Measure) -> str:
    """The label as it stands within a sentence."""
    label = label_of(system, measure, unit=False)
    return f"the {label if label.startswith(('Floquet', 'Lyapunov')) else label[0].lower() + label[1:]}"


def measure_for(system: System, aim: Aim) -> Measure:
    """A measure of the long run without chance."""
    if aim == "auto" or aim == "survival" or aim == "risk":
        return default_measure(system)
    if aim == "total" and not np.isfinite(system.largest).all():
        raise InputError("the population grows without bound, so its total cannot be compared: choose another measure")
    if aim == "pc":
        habitat_of(system)  # a landscape without the index is an error, and not a reason to skip each variant
    return threshold_measure(system) if aim == "threshold" else Measure(aim)


def measure_notes(system: System, measure: Measure, aim: Aim) -> list[str]:
    """Why this measure was chosen, and how it was found."""
    if measure.kind == "pc":
        return [
            "The equivalent connected area rises and falls with PC. It sees only areas and the chances of moving, so "
            "a better PC need not make the species last, and an action on any other value gains nothing.",
            *habitat_notes(system, habitat_of(system)),
        ]
    if measure.kind == "replacement":
        return [
            "The species does best above some density, and its total is zero or unbounded. So the measure is "
            "what it gains per loss at its best density, which must reach about 1. It is a guide, found by a search"
            + ("." if system.autonomous else " with the rates averaged over time.")
        ]
    if measure.kind == "total" and aim == "auto":
        return ["The measure is the long-run total, since growth when rare does not decide whether this species lasts."]
    return []


def long_run_notes(system: System, aim: Aim) -> list[str]:
    """Why advice does not aim at survival by itself, and what that leaves out."""
    if aim != "auto":
        return ["This measure leaves out chance, so its advice need not be the best for the risk."]
    if not rates_are_known(system.project):
        return ["While rates are placeholders, advice aims at this measure and not at survival in random runs."]
    return []


def measure_warnings(system: System, measure: Measure, aim: Aim) -> list[str]:
    if measure.kind == "pc":
        return habitat_warnings(habitat_of(system))
    if aim != "threshold":
        return []
    suited = default_measure(system)
    if suited.kind == "threshold":
        return []
    return [f"Growth when rare does not decide whether this species lasts: {phrase_of(system, suited)} says more."]


def risk_measure(system: System, until: float, replicates: int | None, seed: int, uncertain: bool | None) -> Measure:
    """The risk from the project's own runs, but for what is given."""
    setup = run_setup(system, until, replicates, seed, uncertain)
    return Measure("risk", "", setup.until, setup.replicates, setup.seed, setup.uncertain)


def run_options(when: tuple[str, tuple[str, ...]], help: str) -> tuple[Option, ...]:
    """The set-up of random runs, for a study that makes them only under some choice. `help` is about their number."""
    return replace(UNTIL, when=when), replace(REPLICATES, help=help, when=when), replace(SEED, when=when), UNCERTAIN


def fit_notes(system: System, measure: Measure) -> list[str]:
    """Whether the runs of a study that varies a value carry the uncertainty of the fit."""
    if measure.uncertain:
        return ["The runs carry the uncertainty of the fitted values, except of one that is being varied."]
    return ["The runs take the fitted values as exact."] if uncertain_slots(system.project) else []
