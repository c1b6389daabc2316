"""Make a `stages` project that holds a RAMAS model whole."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.slots import Slot
from skerry.core.families.stages import fields
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.ramas import contents
from skerry.core.io.importing.ramas.catastrophes import catastrophes_of
from skerry.core.io.importing.ramas.contents import Population, RamasModel, constant
from skerry.core.io.importing.ramas.landscape import by_distance, distances
from skerry.core.io.importing.ramas.matrices import VitalRates, vital_rates
from skerry.core.io.importing.ramas.side_files import SideFiles
from skerry.core.io.importing.ramas.timeline import MULTIPLIERS, own_capacity, timeline_of
from skerry.core.project.columns import Column, Value
from skerry.core.project.landscape import Links
from skerry.core.project.parts import NamedMatrix
from skerry.core.project.project import Project
from skerry.core.system.family import pair_key

_SHARED: dict[contents.Shared, fields.SharedNoise] = {"all": "all", "rates": "vital-rates", "none": "none"}


def as_stages(project: Project, model: RamasModel, side: SideFiles, findings: ImportFindings) -> Project:
    """`project` has the patches and the links."""
    ids, rates = project.patches.ids, vital_rates(model)
    densities = [density_of(each) for each in model.populations]
    usual = max(fields.DENSITIES, key=densities.count)
    columns = _patch_columns(model, side) | _initial_columns(model)
    if len(set(densities)) > 1:
        columns["own_density"] = Column.of(
            None if each == usual else float(fields.DENSITIES.index(each)) for each in densities
        )
    project = replace(
        project,
        settings=_settings(model, usual),
        classes=_classes(model, rates),
        matrices=tuple(NamedMatrix(name=each.name, patches=tuple(ids[row] for row in each.rows)) for each in rates[1:]),
        patches=replace(project.patches, columns={key: column.marked("imported") for key, column in columns.items()}),
        timeline=timeline_of(model, side),
        catastrophes=catastrophes_of(model, side, findings),
    )
    project = _with_correlation(project, model, findings)
    slots = [Slot("setting", key) for key, value in project.settings.items() if isinstance(value, float)]
    slots += [Slot("class", key, (), name) for name, values in project.classes.items() for key in values]
    for slot in slots:
        project = slot.mark(project, "imported")
    return project


def density_of(population: Population) -> fields.Density:
    """A ceiling stands in for a user's own function."""
    if population.density == "dll":
        return "ceiling" if population.capacity else "none"
    return population.density


def _settings(model: RamasModel, density: fields.Density) -> dict[str, Value | bool]:
    given = model.settings
    settings: dict[str, Value | bool] = {
        "rules": "ramas",
        "density": density,
        "density_acts_on": given.affected,
        "density_basis": "fecundity" if given.basis == "fecundity" else "stages",
        "mating": given.mating,
        "demographic_noise": given.demographic_noise,
        "distribution": "lognormal" if given.lognormal else "normal",
        "shared_noise": _SHARED[given.shared],
        "dispersal_cv": given.dispersal_cv,
        "risk_from": float(given.uncounted_steps),
    }
    if given.mating in ("polygyny", "polyandry"):
        settings["mates"] = given.females_per_male if given.mating == "polygyny" else given.males_per_female
    return settings


def _classes(model: RamasModel, rates: list[VitalRates]) -> dict[str, dict[str, Value]]:
    settings, names = model.settings, [stage.name for stage in model.stages]
    classes: dict[str, dict[str, Value]] = {}
    for number, stage in enumerate(model.stages):
        classes[stage.name] = {
            "dispersal": stage.dispersal,
            "crowds": float(stage.crowds or settings.basis != "chosen"),
            "counted": float(stage.counted),
        }
        if settings.mating != "none":
            classes[stage.name] |= {"male": float(number >= settings.female_stages), "breeding": stage.breeding}
    for each in rates:
        matrix = "" if each is rates[0] else each.name
        for field in fields.STAGES.pair_fields:
            entries: Array = getattr(each, field.name)
            for target, source in np.argwhere(entries).tolist():
                classes[names[source]][pair_key(field.name, names[target], matrix)] = float(entries[target, source])
    return classes


def _patch_columns(model: RamasModel, side: SideFiles) -> dict[str, Column]:
    """Without those that hold nothing but their default."""
    settings = model.settings
    readers: dict[str, Callable[[Population], float | None]] = {
        "capacity": lambda each: own_capacity(each, settings.duration, side),
        "capacity_sd": lambda each: each.capacity_sd,
        "max_growth": lambda each: each.max_growth if each.density in ("contest", "scramble") else None,
        "allee": lambda each: each.allee * each.has_allee,
        "dispersal_slope": lambda each: each.dispersal_slope,
        "target_capacity": lambda each: each.target_capacity * settings.uses_target_capacity,
        "local_threshold": lambda each: each.local_threshold * (settings.when_below == "dead"),
        "counted": lambda each: float(each.counted),
    }
    values = {key: list(map(read, model.populations)) for key, read in readers.items()}
    for key, (_, multiplier) in MULTIPLIERS.items():
        values[key] = [constant(multiplier(each)) for each in model.populations]
    # So the stages that move less keep their rates, where the links had to be scaled down.
    values["dispersal_factor"] = (np.array(values["dispersal_factor"]) * model.landscape.excess).tolist()
    return {
        field.name: Column.of(values[field.name])
        for field in fields.PATCH_FIELDS
        if field.name in values and (field.stand_in or set(values[field.name]) != {field.default})
    }


def _initial_columns(model: RamasModel) -> dict[str, Column]:
    """A patch with no numbers by stage starts with its total at the stable stages."""
    stable = model.initial[:, 0] < 0
    numbers = np.where(stable[:, None], np.nan, np.rint(model.initial) + 0.0)
    totals = np.where(stable, [each.initial for each in model.populations], numbers.sum(axis=1))
    by_stage = {
        fields.STAGES.column(stage.name, "initial"): Column.of(column)
        for stage, column in zip(model.stages, numbers.T, strict=True)
    }
    return {"initial": Column.of(totals)} | ({} if stable.all() else by_stage)


def _with_correlation(project: Project, model: RamasModel, findings: ImportFindings) -> Project:
    table = model.correlation
    if isinstance(table, tuple):
        a, b, c = table
        if not (a and b):
            return project
        if a <= 1 and c and abs(math.log(b) / c) < 100:
            function = {"correlation": a, "noise_distance": b ** (1 / c), "noise_power": c}
            return replace(project, settings={**project.settings, **function})
        table = by_distance(distances(model.populations), a, b, c)
    source, target = np.nonzero(np.triu(table, 1))
    if not len(source):
        return project
    if table[source, target].max() > 1:
        findings.warn("The correlation function gives values above 1, so the populations vary independently.")
        return project
    return replace(project, correlations=Links(source, target, {"correlation": Column.of(table[source, target])}))
