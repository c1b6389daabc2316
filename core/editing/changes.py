"""The changes that an action can make to a value without the user writing a formula."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.core.project.columns import Value

PRESENT = "now"
"""In an action's formula, the value that the field has before it: `2 * now` doubles a patch."""
Way: TypeAlias = Literal["raise", "lower", "add", "set"]
_NUMBER = r"([0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?)"


@dataclass(frozen=True)
class Change:
    way: Way
    amount: Value
    """A percentage to raise or lower by, an amount to add, or the new value. Only the last may be a formula."""

    @property
    def value(self) -> Value:
        """As an action holds it."""
        if self.way == "set":
            return self.amount
        if self.way == "add":
            return f"{PRESENT} + {self.amount:.15g}"
        return f"{self.applied_to(1.0):.15g} * {PRESENT}"

    def applied_to(self, present: float) -> float:
        amount = float(self.amount)
        shifts = {"raise": present * amount / 100, "lower": -present * amount / 100, "add": amount}
        return amount if self.way == "set" else float(f"{present + shifts[self.way]:.15g}")


def change_in(value: Value) -> Change:
    """Any other formula counts as a new value."""
    text = value.strip() if isinstance(value, str) else ""
    scaled = re.fullmatch(rf"{_NUMBER} *\* *{PRESENT}", text) or re.fullmatch(rf"{PRESENT} *\* *{_NUMBER}", text)
    if scaled:
        percent = round(100 * (float(scaled[1]) - 1), 12)
        return Change("raise" if percent >= 0 else "lower", abs(percent))
    added = re.fullmatch(rf"{PRESENT} *\+ *{_NUMBER}", text)
    return Change("add", float(added[1])) if added else Change("set", value)
