"""RAMAS Metapop `.mp` files: populations, capacities, growth and dispersal. The rest is listed as dropped."""

import math
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.editing.models import new_project
from skerry.core.errors import InputError, TooLargeError, listed, quoted
from skerry.core.families import family_named
from skerry.core.io.importing.request import Imported
from skerry.core.project.columns import Column
from skerry.core.project.geometry import distance_matrix
from skerry.core.project.landscape import Links, Patches
from skerry.core.project.project import Project

FIRST_POPULATION = 45  # line
MOST_POPULATIONS = 5000


@dataclass(frozen=True)
class _Lines:
    lines: list[str]

    def __getitem__(self, number: int) -> str:
        if number > len(self.lines):
            raise InputError(f"line {number}: the file ends too early")
        return self.lines[number - 1].strip()

    def numbers(self, number: int, cells: list[str]) -> list[float]:
        try:
            values = [float(cell.strip() or 0) for cell in cells]
        except ValueError:
            values = [math.nan]
        if not all(abs(value) < 1e15 for value in values):
            raise InputError(f"line {number}: numbers are expected in {quoted(','.join(cells))}")
        return values


def read_ramas(text: str, model: str) -> Imported:
    file = _Lines(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"))
    if not file[1].startswith("Metapopulation input file"):
        raise InputError("line 1: this is not a RAMAS Metapop file")
    end = next((number for number in range(FIRST_POPULATION, len(file.lines) + 1) if file[number] == "Migration"), 0)
    if end <= FIRST_POPULATION:
        raise InputError(f"no populations were found between line {FIRST_POPULATION} and the word Migration")
    if end - FIRST_POPULATION > MOST_POPULATIONS:
        raise TooLargeError(f"it has {end - FIRST_POPULATION:,} populations, and the limit is {MOST_POPULATIONS:,}")
    kinds: dict[str, str] = {}
    values = []
    for number in range(FIRST_POPULATION, end):
        cells = file[number].split(",")
        if len(cells) < 7 or not cells[0].strip() or cells[0].strip() in kinds:
            raise InputError(
                f"line {number}: a population needs a name of its own, x, y, size, density type, Rmax and K"
            )
        kinds[cells[0].strip()] = cells[4].strip()
        values.append(file.numbers(number, cells[1:4] + cells[5:7]))
        if min(values[-1][2:]) < 0:
            raise InputError(f"line {number}: size, Rmax and K cannot be negative")
    x, y, initial, growth, capacity = np.array(values).T
    project = replace(new_project(model), patches=Patches(tuple(kinds), x, y), kernel=None)
    notes = list[str]()
    project = _with_values(
        project, list(kinds.values()), initial, growth, capacity, _dispersal(file, end, project), notes
    )
    dropped = [
        "environmental and demographic variation",
        "catastrophes",
        "correlations",
        "sexes",
        "changes in K over time",
    ]
    if (stages := file[10].split()[:1]) != ["1"]:
        dropped.insert(0, f"the {quoted(''.join(stages))[1:-1]} stages and their matrices")
    notes.append(
        f"Not carried over: {listed(dropped, 10)}. The file asked for {quoted(file[7])} "
        f"replicates of {quoted(file[8])} steps."
    )
    if not initial.any():
        notes.append("Every population starts at 0 in the file: give some a starting size before simulating.")
    return Imported(replace(project, title=file[2]), notes)


def _dispersal(file: _Lines, at: int, project: Project) -> Array:
    """The share that moves, [to, from]."""
    size = len(project.patches)
    if file[at + 1].upper() == "TRUE":
        a, b, c, farthest = file.numbers(at + 2, [*file[at + 2].split(","), "", "", ""][:4])
        distance = distance_matrix(project)
        with np.errstate(all="ignore"):
            shares = np.where((distance <= farthest) & (b > 0), a * np.exp(-(distance**c) / (b or 1)), 0.0)
    else:
        rows = [file.numbers(number, file[number].rstrip(", ").split(",")) for number in range(at + 3, at + 3 + size)]
        for number, row in enumerate(rows, at + 3):
            if len(row) != size:
                raise InputError(f"line {number}: the dispersal matrix needs {size} values in a row, not {len(row)}")
        shares = np.array(rows)
    np.fill_diagonal(shares, 0)
    for column in rows_where(~((shares >= 0).all(axis=0) & (shares.sum(axis=0) <= 1 + 1e-9))):
        raise InputError(
            f"line {at + 2}: the dispersal from {quoted(project.patches.ids[column])} is negative or sums above 1"
        )
    return shares


def _with_values(
    project: Project, kinds: list[str], initial: Array, growth: Array, capacity: Array, shares: Array, notes: list[str]
) -> Project:
    family = family_named(project.model)
    fields = family.fields_of_patches(project)
    columns = {
        key: Column.of(values)
        for key, values in (("capacity", capacity), ("initial", initial))
        if key in fields and "growth" in fields
    }
    if "growth" not in fields:
        columns |= (
            {"capacity": Column.of(capacity), "initial": Column.of(np.minimum(initial, capacity))}
            if "capacity" in fields
            else {}
        )
        notes.append(f"The {family.name} model has no place for Rmax and the density types; its own defaults are used.")
    elif fields["growth"].variables:
        columns["growth"] = Column.of(map(_growth_map, kinds, growth.tolist(), capacity.tolist()))
    else:
        columns["growth"], shares = Column.of(growth * np.maximum(1 - shares.sum(axis=0), 0)), shares * growth
        notes += (
            [f"Density types {listed(sorted(others))} were replaced by a ceiling at K."]
            if (others := set(kinds) - {"CE"})
            else []
        )
    if "growth" in fields:
        notes.append(
            "Growth is Rmax. For the types EX and CE, RAMAS takes it from the stage matrix instead: check these values."
        )
    target, source = np.nonzero(shares * bool(family.link_field))
    links = Links(source, target, {"rate": Column.of(shares[target, source]).marked("imported")})
    columns = {key: column.marked("imported") for key, column in columns.items()}
    return replace(project, patches=replace(project.patches, columns=columns), links=links)


def _growth_map(kind: str, rate: float, capacity: float) -> str:
    """Each map has the slope Rmax at zero, and the equilibrium K."""
    if kind == "BH" and rate > 1 and capacity:
        return f"beverton_holt(n, {rate:g}, {capacity / (rate - 1):.8g}, 1)"
    if kind == "LO" and rate > 1 and capacity:
        return f"ricker(n, {rate:g}, {math.log(rate) / capacity:.8g})"
    return f"{rate:g} * n" if kind == "EX" else f"min({rate:g} * n, {capacity:.10g})"
