"""The fields of the raster dialog, and the choices that they stand for."""

from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QSlider, QWidget

from skerry.core.editing.slots import typed_number, written
from skerry.core.errors import InputError
from skerry.core.project.parts import SQUARE_METRES
from skerry.core.project.raster import Between, Habitat
from skerry.gui.dialogs.paths import choose_file
from skerry.gui.raster.classes import COST, ClassTable
from skerry.gui.raster.work import FILES, Choices, Seen
from skerry.gui.widgets import Choice, button, check, column, form, holder, label, row

STEPS = 200  # of the threshold's slider
_RULES = {"classes": "The classes that I choose", "threshold": "Suitability of at least a threshold"}
_DISTANCES = {
    "edges": "Straight, from edge to edge",
    "centroids": "Straight, from centre to centre",
    "classes": "Least-cost, with a cost for each class",
    "resistance": "Least-cost, over a resistance raster",
}


def _number(line: QLineEdit) -> float:
    try:
        return typed_number(line.text())
    except InputError as error:
        raise InputError(f"{line.accessibleName()}: {error}") from None


def field(name: str, text: str = "", hint: str = "") -> QLineEdit:
    line = QLineEdit(text, placeholderText=hint)
    line.setAccessibleName(name)
    return line


class RasterForm(QWidget):
    habitat_changed = Signal()

    def __init__(self, start: Choices, *, own_patches: bool) -> None:
        super().__init__()
        self.own_patches = own_patches
        self._span = (0.0, 1.0)
        habitat = start.habitat or Habitat()
        self.table = ClassTable(habitat.classes, start.costs)
        self.above, self.below = form(), form()
        self._add_habitat(habitat)
        self._add_distances(start)
        self._room = QWidget()
        layout = column(self.above, self.table, self._room, self.below, grow=self.table)
        layout.setStretchFactor(self._room, 1)
        self.setLayout(layout)
        self.table.ticked.connect(self.habitat_changed)
        self._arrange()

    def _add_habitat(self, habitat: Habitat) -> None:
        changed = self.habitat_changed.emit
        self.rule = Choice(_RULES, self._rule_chosen)
        self.rule.value = "classes" if habitat.threshold is None else "threshold"
        self.threshold = field("Threshold", written(habitat.threshold))
        self.threshold.setFixedWidth(80)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(STEPS)
        self.slider.setAccessibleName("Threshold")
        self.slider.valueChanged.connect(self._slid)
        self.quality = check("Multiply each cell's area by its value", changed, on=habitat.quality)
        self._suitability = holder(column(row(self.threshold, self.slider, grow=self.slider), self.quality))
        self.min_area = field("Minimum area", written(float(f"{habitat.min_area / SQUARE_METRES['ha']:.12g}")))
        self.neighbours = Choice({"8": "8 neighbours", "4": "4 neighbours"}, changed)
        self.neighbours.setAccessibleName("Neighbours")
        self.neighbours.setToolTip("With 8, cells that touch at a corner belong to one patch.")
        self.neighbours.setMinimumContentsLength(11)
        self.neighbours.value = str(habitat.neighbours)
        self._sizes = row(self.min_area, label("ha"), self.neighbours, grow=self.min_area)
        self.above.addRow("Habitat", self.rule)
        self.above.addRow("Threshold", self._suitability)
        self.above.addRow("Minimum area", self._sizes)
        for line in (self.threshold, self.min_area):
            line.textChanged.connect(lambda: changed())

    def _add_distances(self, start: Choices) -> None:
        offered = list(_DISTANCES)[2:] if self.own_patches else list(_DISTANCES)
        self.distances = Choice({key: _DISTANCES[key] for key in offered}, self._arrange)
        self.distances.value = start.between
        if start.between == "least-cost":
            self.distances.value = "resistance" if start.resistance else "classes"
        self.above.addRow("Distances", self.distances)
        self.rest = field("Empty costs", hint="the cost of each class left empty above")
        self.resistance = field("Resistance", str(start.resistance or ""), "a raster of costs above 0")
        browse = partial(choose_file, self, "Resistance raster", FILES, lambda path: self.resistance.setText(str(path)))
        self._resistance = row(self.resistance, button("Choose…", browse), grow=self.resistance)
        self.dispersal = field("Mean dispersal", start.dispersal)
        self.convert = button("Convert…", lambda: None, "From a distance on the ground to cost units.")
        self.meaning = label(wrap=True)
        self.below.addRow("Empty costs", self.rest)
        self.below.addRow("Resistance", self._resistance)
        self.below.addRow("Mean dispersal", row(self.dispersal, self.convert, grow=self.dispersal))
        self.below.addRow(self.meaning)

    def describe(self, seen: Seen) -> None:
        raster = seen.raster
        self._span = seen.span
        self.table.list_classes(raster.classes, seen.colors)
        self.rule.offer(_RULES if raster.classes else {"threshold": _RULES["threshold"]})
        self.threshold.setPlaceholderText(f"{seen.span[0]:.3g} to {seen.span[1]:.3g}")
        if self.own_patches and not raster.classes:
            self.distances.value = "resistance"
        self._arrange()

    def pick(self, value: float) -> None:
        """A cell with this value was clicked."""
        if self.own_patches:
            if value in self.table.values:
                self.table.setCurrentCell(self.table.values.index(value), COST)
        elif self.rule.value == "classes":
            self.table.toggle(value)
        else:
            self.threshold.setText(written(value))

    def _slid(self, step: int) -> None:
        low, high = self._span
        self.threshold.setText(f"{low + (high - low) * step / STEPS:.4g}")

    def _rule_chosen(self) -> None:
        self._arrange()
        self.habitat_changed.emit()

    @property
    def least_cost(self) -> bool:
        return self.distances.value in ("classes", "resistance")

    def _arrange(self) -> None:
        by_class, costed = self.rule.value == "classes", self.distances.value == "classes"
        self.above.setRowVisible(self.rule, not self.own_patches)
        self.above.setRowVisible(self._sizes, not self.own_patches)
        self.above.setRowVisible(self._suitability, not self.own_patches and not by_class)
        has_table = costed or (by_class and not self.own_patches)
        self.table.setVisible(has_table)
        self._room.setVisible(not has_table)
        self.table.setColumnHidden(COST, not costed)
        self.below.setRowVisible(self.rest, costed)
        self.below.setRowVisible(self._resistance, self.distances.value == "resistance")
        self.below.setRowVisible(self.meaning, self.least_cost)
        self.convert.setVisible(self.least_cost)
        self.dispersal.setPlaceholderText(
            "5 cost km, or 500 m to convert" if self.least_cost else "500 m, or 0.05 at 2 km"
        )
        self.meaning.setText("Dispersal is now in cost units, cost × length: 100 m across a cost of 10 is 1 cost km.")

    def habitat(self) -> Habitat | None:
        """None while nothing is chosen."""
        area = _number(self.min_area) if self.min_area.text().strip() else 0.0
        if not 0 <= area < 1e12:
            raise InputError("the minimum area must be 0 or more, and below 1e12 ha")
        by_class = self.rule.value == "classes"
        if self.own_patches or not (self.table.habitat if by_class else self.threshold.text().strip()):
            return None
        return Habitat(
            classes=self.table.habitat if by_class else (),
            threshold=None if by_class else _number(self.threshold),
            neighbours=4 if self.neighbours.value == "4" else 8,
            min_area=area * SQUARE_METRES["ha"],
            quality=not by_class and self.quality.isChecked(),
        )

    def choices(self) -> Choices:
        habitat, kind = self.habitat(), self.distances.value
        if habitat is None and not self.own_patches:
            raise InputError("no habitat is chosen: click it on the map, tick its classes, or give a threshold")
        if kind == "classes" and not self.table.values:
            raise InputError("this raster has too many values to be classes: choose a resistance raster")
        path = self.resistance.text().strip().strip('"')
        if kind == "resistance" and not path:
            raise InputError("choose the resistance raster")
        return Choices(
            habitat,
            "least-cost" if self.least_cost else cast(Between, kind),
            self.table.costs(self.rest.text()) if kind == "classes" else (),
            Path(path).expanduser() if kind == "resistance" else None,
            self.dispersal.text().strip(),
        )
