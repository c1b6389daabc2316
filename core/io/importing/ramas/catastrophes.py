"""A RAMAS model's two catastrophes, as ours."""

from typing import Any

import numpy as np

from skerry.core.errors import quoted
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.ramas.contents import Changing, Exposure, Hazard, RamasModel, SideFile
from skerry.core.io.importing.ramas.landscape import distinct
from skerry.core.io.importing.ramas.side_files import SideFiles
from skerry.core.io.importing.ramas.timeline import MULTIPLIERS
from skerry.core.project.parts import Catastrophe


def can_strike(model: RamasModel, number: int) -> bool:
    hazard = model.hazards[number]
    if hazard.reach == "regional":
        return bool(hazard.effects and hazard.probability)
    return bool(hazard.effects) and any(each.exposures[number].probability for each in model.populations)


def catastrophes_of(model: RamasModel, side: SideFiles, findings: ImportFindings) -> tuple[Catastrophe, ...]:
    names, catastrophes = distinct([hazard.name for hazard in model.hazards], "Catastrophe"), []
    for number, (name, hazard) in enumerate(zip(names, model.hazards, strict=True)):
        exposures = {each.name: each.exposures[number] for each in model.populations}
        effects = _effects(model, hazard, exposures) if can_strike(model, number) else {}
        if effects:
            catastrophes.append(Catastrophe(name=name, **_chances(hazard, exposures, side), **effects))
        elif hazard.name or hazard.effects:
            findings.notes.append(f"The catastrophe {quoted(name)} is left out: it never strikes, or changes nothing.")
    return tuple(catastrophes)


def _chance(probability: Changing, side: SideFiles) -> tuple[float, tuple[float, ...]]:
    """A rate, and its multipliers by the time since the last strike. Without its file it never strikes."""
    if not isinstance(probability, SideFile):
        return probability, ()
    recovery = side.series(probability, high=1)
    return float(bool(recovery)), recovery


def _chances(hazard: Hazard, exposures: dict[str, Exposure], side: SideFiles) -> dict[str, Any]:
    if hazard.reach == "regional":
        rate, recovery = _chance(hazard.probability, side)
        since = next(iter(exposures.values())).steps_since if recovery else None
        return {"rate": rate, "recovery": recovery, "since": since}
    chances = {patch: _chance(each.probability, side) for patch, each in exposures.items()}
    rates = [rate for rate, _ in chances.values()]
    usual = max(sorted(set(rates)), key=rates.count)
    recoveries = {patch: recovery for patch, (_, recovery) in chances.items() if recovery}
    return {
        "reach": "local",
        "rate": usual,
        "patch_rates": {patch: rate for patch, (rate, _) in chances.items() if rate != usual},
        "patch_recovery": recoveries,
        "patch_since": {patch: exposures[patch].steps_since for patch in recoveries},
    }


def _effects(model: RamasModel, hazard: Hazard, exposures: dict[str, Exposure]) -> dict[str, Any]:
    stages = [stage.name for stage in model.stages]
    effects: dict[str, Any] = {}
    if "abundances" in hazard.effects:
        factors = zip(stages, hazard.on_numbers.tolist(), strict=True)
        effects |= {"numbers": 1.0, "class_factors": {stage: factor for stage, factor in factors if factor != 1}}
    if "vital rates" in hazard.effects:
        changed = np.argwhere(hazard.on_rates != 1).tolist()
        pairs = {f"{stages[source]}/{stages[to]}": float(hazard.on_rates[to, source]) for to, source in changed}
        effects |= {"rates": 1.0, "pair_factors": pairs}
    if effects:
        effects["patch_factors"] = {patch: each.multiplier for patch, each in exposures.items() if each.multiplier != 1}
    restarts: dict[str, dict[str, float]] = {}
    if "carrying capacities" in hazard.effects:
        restarts["patches/capacity"] = {
            each.name: 1.0 if isinstance(each.capacity_change, SideFile) else exposures[each.name].multiplier
            for each in model.populations
            if exposures[each.name].multiplier < 1
        }
    if model.settings.restarts_trends:
        for key in ("fecundity_factor", "survival_factor"):
            following = [each.name for each in model.populations if isinstance(MULTIPLIERS[key][1](each), SideFile)]
            restarts[f"patches/{key}"] = dict.fromkeys(following, 1.0)
    restarts = {address: shares for address, shares in restarts.items() if shares}
    return effects | ({"restarts": restarts} if restarts else {})
