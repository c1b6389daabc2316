"""Growth, stable stages and generation time, and which vital rate matters most."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skerry.core.analysis.life_cycle import noisy_growth, staged_at_start
from skerry.core.arrays import Array
from skerry.core.figures.figure import Figure
from skerry.core.figures.landscape import PatchValues
from skerry.core.figures.life_cycle import heat_map
from skerry.core.studies.study import Question, Result, Study
from skerry.core.system.life_history import LifeHistory, VitalRates
from skerry.core.system.system import System
from skerry.core.tables import Table, brief, shown

MOST_MAPPED = 25  # rates in the heat map by patch


@dataclass(frozen=True)
class Entry:
    """One rate that is not zero everywhere. Arrays are by patch."""

    kind: str
    source: str
    target: str
    values: Array
    sensitivities: Array
    elasticities: Array

    @property
    def label(self) -> str:
        if self.kind == "fecundity":
            return f"Fecundity of {self.source} (to {self.target})"
        return f"Survival as {self.source}" if self.source == self.target else f"Survival {self.source} → {self.target}"


def _entries(kind: str, rates: VitalRates, stages: tuple[str, ...]) -> list[Entry]:
    arrays = rates.values, rates.sensitivities, rates.elasticities
    return [
        Entry(kind, stages[source], stages[target], *(each[:, target, source] for each in arrays))
        for source, target in np.argwhere(rates.values.any(axis=0).T)
    ]


def _stage_table(found: LifeHistory, stages: tuple[str, ...]) -> Table:
    """A stage's reproductive value is the mean over its stable population, against that of the first that has one."""
    shares = found.stable.sum(axis=1)
    weights = np.where(shares[:, None] > 0, found.stable, 1)
    worth = (found.reproductive * weights).sum(axis=1) / weights.sum(axis=1)
    worth = np.where(np.abs(worth) > 1e-12 * worth.max(), worth, 0)
    columns = {
        "Stage": stages,
        "Stable share": shares,
        "Reproductive value": worth / worth[np.argmax(worth > 0)],
        "Elasticity to survival": found.survival.elasticities.sum(axis=(0, 1)),
        "Elasticity to fecundity": found.fecundity.elasticities.sum(axis=(0, 1)),
    }
    return Table("Stages", columns)


def _figures(system: System, found: LifeHistory, entries: list[Entry], numbers: Table) -> list[Figure]:
    stages, ids, survival, fecundity = system.layout.classes, system.layout.patches, found.survival, found.fecundity
    survives, breeds = survival.values.any(axis=0), fecundity.values.any(axis=0)
    elasticities = (survival.elasticities + fecundity.elasticities).sum(axis=0)
    sensitivities = np.where(survives, survival.sensitivities.sum(axis=0), fecundity.sensitivities.sum(axis=0))
    axes = ("From stage", stages), ("To stage", stages)
    figures = [
        heat_map(title, label, np.where(survives | breeds, values, np.nan), *axes, numbers)
        for title, label, values in (
            ("Elasticities", "Elasticity", elasticities),
            ("Sensitivities", "Sensitivity", sensitivities),
        )
    ]
    if len(ids) > 1:
        top = entries[:MOST_MAPPED]
        for title, label, rows in (
            ("Elasticities by patch", "Elasticity", [entry.elasticities for entry in top]),
            ("Sensitivities by patch", "Sensitivity", [entry.sensitivities for entry in top]),
        ):
            by_label = {entry.label: row for entry, row in zip(top, rows, strict=True)}
            table = Table(title, {"Patch": ids, **by_label}, ids)
            figures.append(heat_map(title, label, np.array(rows), ("Patch", ids), ("", list(by_label)), table))
    return figures


def describe(system: System) -> Result:
    staged = staged_at_start(system)
    assert staged
    found, stages, ids = staged.life_history(), system.layout.classes, system.layout.patches
    entries = _entries("survival", found.survival, stages) + _entries("fecundity", found.fecundity, stages)
    entries.sort(key=lambda entry: -round(float(entry.elasticities.sum()), 10))
    by_stage, by_patch = _stage_table(found, stages), (found.reproductive * found.stable).sum(axis=0)
    rates = {
        "Rate": [entry.label for entry in entries],
        "Value": [float(entry.values[0]) if np.ptp(entry.values) == 0 else "by patch" for entry in entries],
        "Sensitivity": [float(entry.sensitivities.sum()) for entry in entries],
        "Elasticity": [float(entry.elasticities.sum()) for entry in entries],
    }
    patches = {
        "No.": list(range(1, len(ids) + 1)),
        "Patch": ids,
        "λ alone": found.local_growth,
        "Stable share": found.stable.sum(axis=0),
        "Elasticity": by_patch,
    }
    tables = [Table("Vital rates", rates), by_stage, Table("Patches", patches, ids)]
    data: dict[str, Any] = {
        "growth": found.growth,
        "generation_time": found.generation_time,
        "stable_stages": dict(zip(stages, by_stage.columns["Stable share"].tolist(), strict=True)),
        "reproductive_values": dict(zip(stages, by_stage.columns["Reproductive value"].tolist(), strict=True)),
        "rates": [
            {
                "kind": entry.kind,
                "from": entry.source,
                "to": entry.target,
                "sensitivity": float(entry.sensitivities.sum()),
                "elasticity": float(entry.elasticities.sum()),
                "elasticity_by_patch": dict(zip(ids, entry.elasticities.tolist(), strict=True)),
            }
            for entry in entries
        ],
    }
    headline = f"λ = {brief(found.growth)} at mean rates"
    notes = [
        "An elasticity of 0.3 means that raising the rate by 1% raises λ by 0.3%. They sum to 1, and say nothing of "
        "what a change costs, or of whether a survival near 1 can rise at all.",
        "The rates are those of a population without crowding, after each patch's factors.",
        *found.notes,
    ]
    if found.generation_time:
        unit = system.project.units.time
        notes.insert(0, f"Generation time, the mean age of parents: {shown(found.generation_time, 3)} ({unit}).")
    if not system.autonomous:
        notes.append(f"They are those at the start, without events or catastrophes. With all: {system.threshold}.")
    noisy = noisy_growth(system)
    if noisy:
        growth = noisy.uncrowded
        data["stochastic_growth"] = {"value": growth.value, "error": growth.error}
        headline += f", and {brief(growth.value)} ± {growth.error:.1g} with good and bad years"
        notes.append("The stochastic growth factor is estimated from random years; ± is its standard error.")
    totals = by_stage.columns["Elasticity to survival"], by_stage.columns["Elasticity to fecundity"]
    kind, stage = np.unravel_index(np.argmax(np.round(totals, 10)), (2, len(stages)))
    headline += f". It responds most to the {('survival', 'fecundity')[kind]} of the stage “{stages[stage]}”"
    figures, shading = _figures(system, found, entries, tables[0]), PatchValues("Elasticity", by_patch)
    return Result(headline, data, figures, tables, notes, shading if len(ids) > 1 else None).warned(staged.cautions())


LIFE_CYCLE = Study(
    "life-cycle",
    Question.MATTERS,
    "Vital rates",
    "Give the growth rate, stable stages and generation time, and what each vital rate is worth.",
    describe,
    unavailable=lambda system: "" if staged_at_start(system) else "this model has no life stages",
    cheap=lambda system: system.size <= 2000 and system.autonomous,
)
