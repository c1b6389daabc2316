"""A stage matrix as cells and as arrows. A column is where from, and a row is where to."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from skerry.core.arrays import Array
from skerry.core.editing.dials import Dial
from skerry.core.editing.slots import Slot, typed_value, written
from skerry.core.errors import InputError, quoted
from skerry.core.figures.colors import BLUE, RED
from skerry.core.formula.parse import names_used
from skerry.core.project.columns import Value
from skerry.core.project.project import Project
from skerry.core.system.family import LifeCycle, pair_key
from skerry.core.tables import brief
from skerry.gui import theme
from skerry.gui.editors.cells import Look
from skerry.gui.editors.grid import Cell, GridModel
from skerry.gui.editors.turning import Turning


class Kind(StrEnum):
    """Its value marks a cell."""

    SURVIVAL = "S"
    FECUNDITY = "F"


KIND_COLORS = {Kind.SURVIVAL: BLUE, Kind.FECUNDITY: RED}
_MARKED = re.compile(r"\s*([SF])(?:\s*:\s*|\s+(?=[\w.,(]))(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Rate:
    """An arrow of the life cycle, with its mean or its SD."""

    kind: Kind
    source: int
    target: int
    slot: Slot
    value: Value
    number: float
    """At the start."""
    brief: str

    @property
    def is_birth(self) -> bool:
        return self.kind == Kind.FECUNDITY


class CycleModel(GridModel):
    action = "Edit life cycle"
    matrix = ""
    """Empty for the main one."""
    shows_sds = False

    @property
    def cycle(self) -> LifeCycle | None:
        classes = self.system.family.classes
        return classes.life_cycle if classes else None

    def load(self) -> tuple[int, int]:
        project = self.system.project
        self.stages = tuple(project.classes) if self.cycle else ()
        if self.matrix not in (each.name for each in project.matrices):
            self.matrix = ""
        self.rates: list[Rate] = []
        self.means: dict[Kind, Array] = {}
        for kind in Kind if self.stages else ():
            self.means[kind] = self._numbers(kind, sds=False)
            self.rates += self._rates_of(kind)
        self.rates.sort(key=lambda rate: (rate.source, rate.target))
        self._in_cell: dict[tuple[int, int], list[Rate]] = {}
        for rate in self.rates:
            self._in_cell.setdefault((rate.target, rate.source), []).append(rate)
        return len(self.stages), len(self.stages)

    def _field(self, kind: Kind, *, sds: bool) -> str:
        cycle = self.cycle
        assert cycle
        if kind == Kind.SURVIVAL:
            return cycle.survival_sd if sds else cycle.survival
        return cycle.fecundity_sd if sds else cycle.fecundity

    def _numbers(self, kind: Kind, *, sds: bool) -> Array:
        return self.system.values.between_classes(self._field(kind, sds=sds), self.matrix)

    def _slot(self, kind: Kind, target: int, source: int, *, sds: bool) -> Slot:
        key = pair_key(self._field(kind, sds=sds), self.stages[target], self.matrix)
        return Slot("class", key, (), self.stages[source])

    def _held(self, slot: Slot) -> Value:
        return self.system.project.classes[slot.class_name].get(slot.key, 0.0)

    def _rates_of(self, kind: Kind) -> list[Rate]:
        """A formula has an arrow even while it gives 0."""
        numbers, rates = self._numbers(kind, sds=True) if self.shows_sds else self.means[kind], list[Rate]()
        for target, source in np.ndindex(numbers.shape):
            slot = self._slot(kind, target, source, sds=self.shows_sds)
            if self._held(slot) or self._held(self._slot(kind, target, source, sds=False)):
                number = float(numbers[target, source])
                text = f"±{brief(number)}" if self.shows_sds else brief(number)
                rates.append(Rate(kind, source, target, slot, self._held(slot), number, text))
        return rates

    def at(self, row: int, column: int) -> list[Rate]:
        return self._in_cell.get((row, column), [])

    def describe(self, rate: Rate) -> str:
        source, target = self.stages[rate.source], self.stages[rate.target]
        if rate.is_birth:
            what = f"Fecundity: new {target} for each {source}"
        elif source == target:
            what = f"Survival: the share of {source} that lives and stays"
        else:
            what = f"Survival: the share of {source} that lives and becomes {target}"
        value = written(rate.value) + (f" = {written(rate.number)}" if isinstance(rate.value, str) else "")
        return f"{what}, {'with an SD of ' * self.shows_sds}{value}."

    def text(self, row: int, column: int) -> str:
        rates = self.at(row, column)
        if len(rates) == 1:
            return written(rates[0].value)
        return "; ".join(f"{rate.kind}: {written(rate.value)}" for rate in rates)

    def look(self, row: int, column: int) -> Look:
        rates = self.at(row, column)
        if not rates:
            return Look("")
        if len(rates) > 1:
            return Look(" ".join(f"{rate.kind} {rate.brief}" for rate in rates))
        rate = rates[0]
        is_guess = rate.slot.sources(self.system.project) == ["placeholder"]
        tag = f"{rate.kind}ƒ" if isinstance(rate.value, str) else rate.kind.value
        return Look(rate.brief, True, theme.color(KIND_COLORS[rate.kind], 0.17), is_guess, tag=tag)

    def tip(self, row: int, column: int) -> str:
        return " ".join(map(self.describe, self.at(row, column)))

    def turning_of(self, rate: Rate) -> Turning:
        """A formula in one parameter turns that parameter."""
        parameters = self.system.project.parameters
        names = names_used(rate.value) & parameters.keys() if isinstance(rate.value, str) else set()
        is_tied = len(names) == 1 and rate.value not in parameters
        return Turning(self.document, Dial(min(names) if is_tied else rate.slot), self.complained.emit)

    def turning(self, row: int, column: int) -> Turning | None:
        rates = self.at(row, column)
        return self.turning_of(rates[0]) if len(rates) == 1 else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole or section >= len(self.stages):
            return None
        if orientation == Qt.Orientation.Vertical:
            return f"to {self.stages[section]}"
        surviving = round(float(self.means[Kind.SURVIVAL][:, section].sum()), 9)
        return f"from {self.stages[section]}\nΣS {brief(surviving)}"

    def _typed(self, row: int, column: int, text: str) -> dict[Kind, Value | None]:
        """Without a mark a cell keeps its kind, and an empty one is fecundity in the first row, off the diagonal."""
        parts = [_MARKED.fullmatch(part) for part in text.split(";")]
        if all(parts):
            marked = {Kind(part[1].upper()): typed_value(part[2]) for part in parts if part}
            if len(marked) < len(parts):
                raise InputError("a cell holds one survival and one fecundity at most")
            return marked
        value, rates = typed_value(text), self.at(row, column)
        if not value:
            return {}
        if len(rates) > 1:
            raise InputError("this cell has both kinds: write them as 'S: 0.5; F: 1.2'")
        if rates:
            return {rates[0].kind: value}
        return {Kind.FECUNDITY if row == 0 < column else Kind.SURVIVAL: value}

    def written(self, cells: list[Cell]) -> Project:
        project = self.system.project
        for row, column, text in cells:
            values = self._typed(row, column, text)
            self._check(row, column, values)
            for kind in Kind:
                slot = self._slot(kind, row, column, sds=self.shows_sds)
                if values.get(kind) or self._held(slot):
                    project = slot.write(project, values.get(kind) or None)
            if not self.shows_sds:
                project = self._with_sds_following(project, row, column, values)
        return project

    def _check(self, row: int, column: int, values: dict[Kind, Value | None]) -> None:
        place, survival = f"from {quoted(self.stages[column])} to {quoted(self.stages[row])}", values.get(Kind.SURVIVAL)
        if self.shows_sds:
            if {kind for kind in values if values[kind]} - {rate.kind for rate in self.at(row, column)}:
                raise InputError(f"there is no such rate {place} to have an SD: give its mean first")
        elif isinstance(survival, float) and survival > 1:
            raise InputError(
                f"{place}, a survival cannot be {written(survival)}. For offspring, type 'F {written(survival)}'"
            )

    def _with_sds_following(self, project: Project, row: int, column: int, means: dict[Kind, Value | None]) -> Project:
        """An SD goes with its mean: away, or to the other kind."""
        before, after = {rate.kind for rate in self.at(row, column)}, {kind for kind in means if means[kind]}
        for gone in before - after:
            slot = self._slot(gone, row, column, sds=True)
            project = slot.write(project, None)
            for new in after - before:
                project = self._slot(new, row, column, sds=True).write(project, self._held(slot) or None)
        return project

    def clear(self, gone: Rate) -> None:
        kept = [rate for rate in self.at(gone.target, gone.source) if rate != gone]
        self.write([(gone.target, gone.source, "; ".join(f"{rate.kind}: {written(rate.value)}" for rate in kept))])

    def swap_kinds(self, cells: list[tuple[int, int]]) -> None:
        other = {Kind.SURVIVAL: Kind.FECUNDITY, Kind.FECUNDITY: Kind.SURVIVAL}
        texts = [
            (row, column, "; ".join(f"{other[rate.kind]}: {written(rate.value)}" for rate in self.at(row, column)))
            for row, column in cells
            if self.at(row, column)
        ]
        if texts:
            self.write(texts)
        else:
            self.complained.emit("select a cell or an arrow that has a number")
