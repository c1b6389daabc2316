"""Seasons on any value, without a formula."""

from PySide6.QtWidgets import QWidget

from skerry.core.editing.seasons import OpenSeason, Season, Wave, season_of, varying_slots, with_season
from skerry.core.editing.slots import Slot, written
from skerry.core.errors import InputError
from skerry.core.project.project import Project
from skerry.gui.document import Document
from skerry.gui.timeline.inputs import Form, Number, chosen

_PATTERNS = {"wave": "A smooth rise and fall", "window": "One level in season, another out of it", "": "No seasons"}


class SeasonsForm(Form):
    def __init__(self, parent: QWidget, document: Document, slot: Slot | None = None) -> None:
        """For one slot, or else with a choice of them."""
        super().__init__(parent, "Seasons")
        project, system = document.project, document.system
        self.document, unit = document, project.units.time
        self.slots = {slot.field(project).label: slot} if slot else varying_slots(project)
        seasonal = (label for label, each in self.slots.items() if season_of(each.read(project)[0]))
        self.value = chosen({label: label for label in self.slots}, next(seasonal, ""))
        period = 4.0 if system.discrete else 1.0
        if "period" in project.settings:
            period = system.values.setting("period")
        half = max(period // 2, 1.0) if system.discrete else period / 2
        self.pattern, self.period = chosen(_PATTERNS, "wave"), Number(period)
        self.swing, self.peak = Number(0.5, share=True), Number(half)
        self.opens, self.closes = Number(0.0), Number(half)
        self.inside, self.outside = Number(1.0, share=True), Number(0.0, share=True)
        self.closes.setAccessibleName("End of the season")
        self.value.currentIndexChanged.connect(self._show_present)
        self.add("What changes", self.value)
        self.add("Pattern", self.pattern)
        self.add(f"Length of the cycle ({unit})", self.period, when=lambda: self.pattern.value)
        self.add("It swings by", self.swing, "either way", when=lambda: self.pattern.value == "wave")
        self.add("It is highest at time", self.peak, when=lambda: self.pattern.value == "wave")
        self.add("The season is from", self.opens, "until just before", self.closes, when=self._is_window)
        self.add("In season it is", self.inside, "of its usual value", when=self._is_window)
        self.add("Out of season it is", self.outside, "of its usual value", when=self._is_window)
        self._show_present()
        hint = "Times count from the start of each cycle, which all seasons share."
        if system.discrete:
            hint += " This model moves in steps, so a cycle is a whole number of them."
        self.start(self.pattern if slot else self.value, hint)

    def _is_window(self) -> bool:
        return self.pattern.value == "window"

    def _show_present(self) -> None:
        slot = self.slots.get(self.value.value)
        season = season_of(slot.read(self.document.project)[0]) if slot else None
        if isinstance(season, Wave):
            self.pattern.value, shown = "wave", {self.swing: season.swing, self.peak: season.peak}
        elif isinstance(season, OpenSeason):
            self.pattern.value = "window"
            shown = {self.opens: season.opens, self.closes: season.closes}
            shown |= {self.inside: season.inside, self.outside: season.outside}
        else:
            return
        for line, number in shown.items():
            line.setText(f"{100 * number:.12g}%" if line.share else written(number))

    def _season(self) -> Season | None:
        if self.pattern.value == "wave":
            return Wave(self.swing.number() or 0.0, self.peak.number() or 0.0)
        if self._is_window():
            return OpenSeason(*(line.number() or 0.0 for line in (self.opens, self.closes, self.inside, self.outside)))
        return None

    def _changed(self) -> Project:
        if self.value.value not in self.slots:
            raise InputError("there are no values yet")
        period = self.period.number() or 0.0
        return with_season(self.document.project, self.slots[self.value.value], self._season(), period)

    def keep(self) -> None:
        self.document.edit("Set seasons", self._changed())

    def describe(self) -> str:
        season, period = self._season(), self.period.number() or 0.0
        if isinstance(season, Wave):
            return (
                f"It moves between {100 * (1 - season.swing):g}% and {100 * (1 + season.swing):g}% of its usual value"
            )
        if season is None or not period:
            return "It stays at its usual value"
        length = season.closes - season.opens + period * (season.closes < season.opens)
        mean = season.outside + (season.inside - season.outside) * length / period
        return f"Over a cycle it averages {100 * mean:.3g}% of its usual value"
