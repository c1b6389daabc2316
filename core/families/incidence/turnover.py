"""The chances of colonization and extinction, which the model, its runs and the fit all use."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.turnover import Product, SettingRole, Structure, Turnover


class IncidenceTurnover(Turnover):
    names: ClassVar[Mapping[SettingRole, str]] = {
        "extinction": "e",
        "colonization": "y",
        "extinction_exponent": "x",
        "emigration_exponent": "b",
        "immigration_exponent": "c",
        "noise": "regional_noise",
    }
    structures: ClassVar[Mapping[str, Structure]] = {
        "squared, rescue": {"colonization_form": "squared", "rescue": True},
        "squared, no rescue": {"colonization_form": "squared", "rescue": False},
        "exponential, rescue": {"colonization_form": "exponential", "rescue": True},
        "exponential, no rescue": {"colonization_form": "exponential", "rescue": False},
    }

    def __init__(self, area: Array, settings: Mapping[str, Any]) -> None:
        self.x, self.y, self.b, self.c = (settings[name] for name in "xybc")
        self.rescue, self.squared = settings["rescue"], settings["colonization_form"] == "squared"
        self.emigrants, self.attraction, self.hazard = area**self.b, area**self.c, settings["e"] / area**self.x
        self.sense = -1 if self.squared else 1
        self.product = Product("e·y²", 2) if self.squared and self.rescue else None

    def chances(self, connectivity: Array, quality: Array | float = 1.0, span: float = 1.0) -> tuple[Array, Array]:
        s = connectivity * self.attraction * quality ** (self.b + self.c)
        colonized = s**2 / (s**2 + self.y**2) if self.squared else -np.expm1(-self.y * s)
        extinct = np.minimum(1, self.hazard / quality**self.x)
        return colonized, extinct * (1 - colonized) if self.rescue else extinct + 0 * colonized

    def needed(self, luck: Array, occupied: Array, quality: Array | float) -> Array:
        """The connectivity above which a patch's chance of being occupied next exceeds `luck`. It undoes `chances`."""
        extinct = np.minimum(1, self.hazard / quality**self.x).astype(np.float32)
        odds = np.maximum(occupied * extinct, ~occupied) / (1 - luck).astype(np.float32)
        at_least_one = np.maximum(odds, 1)
        s = np.sqrt(at_least_one - 1) if self.squared else np.log(at_least_one)
        s *= (self.y**-self.sense / (self.attraction * quality ** (self.b + self.c))).astype(np.float32)
        s -= odds < 1  # it lasts unaided
        return s if self.rescue else np.where(occupied & (odds >= 1), np.inf, s)
