"""What the studies call a measure, and the options and remarks that go with one."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from skerry.core.analysis.connectivity import habitat_notes, habitat_of, habitat_warnings
from skerry.core.analysis.measures import Measure, default_measure
from skerry.core.analysis.risk import level_of, loss_text
from skerry.core.errors import InputError
from skerry.core.studies.study import UNTIL, Option
from skerry.core.system.system import System

Aim: TypeAlias = Literal["auto", "threshold", "total", "risk", "pc"]
AIMS = {"auto": "What suits the verdict", "threshold": "Threshold value", "total": "Total", "risk": "Extinction risk"}
GOALS = AIMS | {"pc": "Connectivity (PC)"}


def label_of(system: System, measure: Measure, *, unit: bool = True) -> str:
    match measure.kind:
        case "threshold" | "margin":
            threshold = system.threshold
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


def measure_for(system: System, aim: Aim, until: float = 0.0, replicates: int = 0, seed: int = 1) -> Measure:
    if aim == "auto":
        return default_measure(system)
    if aim == "risk":
        added = [action.patch for action in system.project.actions if action.kind == "add-patch"]
        landscape = tuple(dict.fromkeys([*system.project.patches.ids, *added]))
        return Measure("risk", "", until, replicates, seed, landscape)
    if aim == "total" and not np.isfinite(system.largest).all():
        raise InputError("the population grows without bound, so its total cannot be compared: choose another measure")
    if aim == "pc":
        habitat_of(system)  # a landscape without the index is an error, and not a reason to skip each variant
    return Measure(aim)


def measure_notes(system: System, measure: Measure, aim: Aim) -> list[str]:
    """Why this measure was chosen, and how it was found."""
    if measure.kind == "risk":
        notes, _ = system.sampler().remarks(measure.until)
        return [f"{measure.replicates:,} runs of each variant, all from seed {measure.seed}.", *notes]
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


def measure_warnings(system: System, measure: Measure, aim: Aim) -> list[str]:
    if measure.kind == "risk":
        return system.sampler().remarks(measure.until)[1]
    if measure.kind == "pc":
        return habitat_warnings(habitat_of(system))
    if aim != "threshold":
        return []
    suited = default_measure(system)
    if suited.kind == "threshold":
        return []
    return [f"Growth when rare does not decide whether this species lasts: {phrase_of(system, suited)} says more."]


def risk_options(when: tuple[str, tuple[str, ...]], help: str) -> tuple[Option, Option]:
    return replace(UNTIL, when=when), Option("replicates", "Runs", "integer", 500, help, when=when)
