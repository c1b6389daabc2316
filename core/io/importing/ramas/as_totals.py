"""Give a family without stages what it can hold of a RAMAS model: capacities, growth and dispersal."""

import math
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import listed
from skerry.core.families import family_named
from skerry.core.families.stages.crowding import radius
from skerry.core.families.stages.rates import consistent
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.ramas.contents import Density, Landscape, RamasModel, constant
from skerry.core.io.importing.ramas.matrices import vital_rates
from skerry.core.project.columns import Column
from skerry.core.project.landscape import Links
from skerry.core.project.project import Project

NO_CEILING = 1e9
_DROPPED = ["environmental variation", "catastrophes", "management", "sexes", "Allee effects", "changes over time"]


def links_of(shares: Array) -> Links:
    target, source = np.nonzero(shares)
    return Links(source, target, {"rate": Column.of(shares[target, source]).marked("imported")})


def as_totals(project: Project, landscape: Landscape, model: RamasModel | None, findings: ImportFindings) -> Project:
    """Without `model`, whose part of the file could not be read, growth is Rmax."""
    family, populations, shares = family_named(project.model), landscape.populations, landscape.dispersal
    fields, notes = family.fields_of_patches(project), findings.notes
    kinds = [each.density for each in populations]
    initial, capacity, growth = np.array([(each.initial, each.capacity, each.max_growth) for each in populations]).T
    if model:
        growth = np.where(np.isin(kinds, ("contest", "scramble")), growth, _growth_of_matrices(model))
    values: dict[str, Array] = {"capacity": capacity, "initial": initial}
    columns: dict[str, Column] = {}
    if "growth" not in fields:
        values = {"capacity": capacity, "initial": np.minimum(initial, capacity)} if "capacity" in fields else {}
        notes.append(f"The {family.name} model has no place for growth and density types; its own defaults are used.")
    elif fields["growth"].variables:
        columns["growth"] = Column.of(map(_growth_map, kinds, growth.tolist(), capacity.tolist()))
    else:
        values["growth"], shares = growth * np.maximum(1 - shares.sum(axis=0), 0), shares * growth
        values["capacity"] = np.where(np.array(kinds) == "none", NO_CEILING, capacity)
        if "none" in kinds:
            notes.append(f"Populations without density dependence have a ceiling of {NO_CEILING:,.0f}.")
        if others := sorted({"contest", "scramble"}.intersection(kinds)):
            notes.append(f"A ceiling at K takes the place of {listed(others)}.")
    if "growth" in fields and model:
        notes.append("Growth is that of each population's stage matrix; under contest and scramble it is Rmax.")
    if landscape.overdrawn:
        findings.warn(f"The dispersal from {listed(landscape.overdrawn)} sums above 1, and was scaled down to 1.")
    stages = [f"the {len(model.stages)} stages and their matrices"] if model and len(model.stages) > 1 else []
    findings.warn(
        f"Not carried over from the RAMAS file: {listed([*stages, *_DROPPED], 10)}. For the whole model, and RAMAS's "
        "own answer, import it as life stages (--model stages)."
    )
    columns |= {key: Column.of(numbers) for key, numbers in values.items() if key in fields}
    columns = {key: column.marked("imported") for key, column in columns.items()}
    links = links_of(shares * bool(family.link_field))
    return replace(project, patches=replace(project.patches, columns=columns), links=links)


def _growth_of_matrices(model: RamasModel) -> Array:
    growth = np.zeros(len(model.populations))
    for rates in vital_rates(model):
        for row in rates.rows:
            each = model.populations[row]
            survival = consistent(rates.survival * constant(each.survival))
            growth[row] = radius(survival + rates.fecundity * constant(each.fecundity))
    return growth


def _growth_map(kind: Density, rate: float, capacity: float) -> str:
    """Each map has the slope `rate` at zero, and the equilibrium K."""
    if kind == "contest" and rate > 1 and capacity:
        return f"beverton_holt(n, {rate:.10g}, {capacity / (rate - 1):.8g}, 1)"
    if kind == "scramble" and rate > 1 and capacity:
        return f"ricker(n, {rate:.10g}, {math.log(rate) / capacity:.8g})"
    return f"{rate:.10g} * n" if kind == "none" else f"min({rate:.10g} * n, {capacity:.10g})"
