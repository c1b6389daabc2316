"""The form of a catastrophe."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from skerry.core.editing.patches import fresh_name
from skerry.core.editing.slots import bracketed
from skerry.core.editing.timeline import changeable
from skerry.core.editing.words import described
from skerry.core.errors import InputError
from skerry.core.project.columns import Value
from skerry.core.project.parts import Catastrophe
from skerry.core.system.family import Role
from skerry.core.time.timeline.hazards import addresses_with
from skerry.core.time.timeline.trends import field_at
from skerry.gui.document import Document
from skerry.gui.timeline.event_forms import selected_patches
from skerry.gui.timeline.inputs import Form, Number, Picker, chosen

_REACH = {"regional": "Regional: all its patches at once", "local": "Local: each patch at its own times"}


def new_catastrophe(document: Document) -> Catastrophe:
    name = fresh_name("Catastrophe", [each.name for each in document.project.catastrophes])
    return Catastrophe(name=name, rate=0.05, numbers=0.5, patches=selected_patches(document))


class CatastropheForm(Form):
    def __init__(
        self, parent: QWidget, document: Document, before: Catastrophe, keep: Callable[[Catastrophe], object]
    ) -> None:
        super().__init__(parent, "Catastrophe")
        self.document, self.before, self._keep = document, before, keep
        project, unit = document.project, document.project.units.time
        self.name, self.reach = QLineEdit(before.name), chosen(_REACH, before.reach)
        interval = float(f"{1 / before.rate:.12g}") if isinstance(before.rate, float) and before.rate else None
        self.often = Number(interval or before.rate)
        self.measure = chosen(
            {"interval": f"Once in so long ({unit})", "rate": f"So often (per {unit})"},
            "interval" if interval else "rate",
        )
        self._frequency = self.measure.value, self.often.text()
        self.patches = Picker(project.patches.ids, before.patches, "All patches")
        self.numbers = Number(before.numbers, "all", share=True)
        self.rates = Number(before.rates, "unchanged", share=True)
        self.capacity = Number(before.capacity, "unchanged", share=True)
        self.value = chosen({"": "None", **changeable(project)}, before.value)
        self.factor, self.added = Number(before.factor), Number(before.added)
        self.factor.setAccessibleName("Multiplied by")
        self.lasts = Number(before.lasts or 1.0)
        self.add("Name", self.name)
        self.add("On average it strikes", self.measure, self.often)
        self.add("Reach", self.reach)
        self.add("It can strike", self.patches)
        survives = "Share of occupied patches left" if document.system.family.occupancy else "Share that survives"
        self.add(survives, self.numbers)
        helping, capacities = self._labels("helps", "harms"), self._labels("capacity")
        self.add("Rates fall to", self.rates, when=lambda: helping)
        self.add("", self._about_rates(), when=lambda: self.rates.text().strip())
        self.add(f"{' and '.join(capacities) or 'Capacity'} falls to", self.capacity, when=lambda: capacities)
        self.add("Another value that changes", self.value, when=lambda: self.reach.value == "regional")
        self.add("It is multiplied by", self.factor, "and then raised by", self.added, when=self._other_value)
        self.add(f"For a spell, on average ({unit})", self.lasts, when=self._has_spell)
        hint = "It strikes at random. Numbers fall at that instant; rates and capacity change for a spell."
        if before.patch_rates or before.patch_factors or before.class_factors or before.pair_factors:
            hint += " The file also gives it values for single patches or classes, which are kept."
        if before.recovery or before.patch_recovery:
            hint += " Its frequency is multiplied by the file's table of the time since the last strike."
        self.start(self.often, hint)

    def _labels(self, *roles: Role) -> list[str]:
        project, family = self.document.project, self.document.system.family
        addresses = (address for role in roles for address in addresses_with(project, family, role))
        labels = (field_at(project, family, address).label for address in addresses)
        return list(dict.fromkeys(label.rpartition(": ")[2] for label in labels))

    def _about_rates(self) -> str:
        effects = (("Multiplied by it", self._labels("helps")), ("Divided by it", self._labels("harms")))
        return "\n".join(f"{effect}: {', '.join(labels).lower()}." for effect, labels in effects if labels)

    def _other_value(self) -> str:
        return self.value.value if self.reach.value == "regional" else ""

    def _has_spell(self) -> bool:
        return bool(self.rates.text().strip() or self.capacity.text().strip() or self._other_value())

    def _rate(self) -> Value | None:
        if (self.measure.value, self.often.text()) == self._frequency:
            return self.before.rate
        often = self.often.value()
        if self.measure.value == "rate" or often is None:
            return often
        if isinstance(often, str):
            return f"1 / {bracketed(often)}"
        if often <= 0:
            raise InputError("the time between strikes must be above 0")
        return 1 / often

    def read(self) -> Catastrophe:
        other = self._other_value()
        answers = {
            "name": self.name.text().strip(),
            "rate": self._rate(),
            "reach": self.reach.value,
            "patches": self.patches.value(),
            "numbers": self.numbers.value(),
            "rates": self.rates.value(),
            "capacity": self.capacity.value(),
            "value": other,
            "factor": self.factor.value() if other else 1.0,
            "added": self.added.value() if other else 0.0,
            "lasts": self.lasts.value() if self._has_spell() else 0.0,
        }
        return self.before.model_copy(update=answers)

    def keep(self) -> None:
        self._keep(self.read())

    def describe(self) -> str:
        return described(self.read(), self.document.project)
