"""The Levins model's chances from one moment to a later one, for fitting it to surveys."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from skerry.core.arrays import Array
from skerry.core.system.turnover import Product, SettingRole, Turnover


class LevinsTurnover(Turnover):
    """Self-colonization plays no part: a patch that is empty sends nobody."""

    names: ClassVar[Mapping[SettingRole, str]] = {
        "extinction": "extinction",
        "colonization": "colonization",
        "extinction_exponent": "extinction_exponent",
        "emigration_exponent": "emigration_exponent",
        "immigration_exponent": "immigration_exponent",
    }
    product = Product("e/c", -1)

    def __init__(self, area: Array, settings: Mapping[str, Any]) -> None:
        self.continuous = settings["time"] == "continuous"
        self.emigrants = area ** settings["emigration_exponent"]
        self.attraction = settings["colonization"] * area ** settings["immigration_exponent"]
        self.hazard = settings["extinction"] / area ** settings["extinction_exponent"]

    def chances(self, connectivity: Array, quality: Array | float = 1.0, span: float = 1.0) -> tuple[Array, Array]:
        arrival = self.attraction * connectivity
        if not self.continuous:
            return np.minimum(1, arrival), np.minimum(1, self.hazard) + 0 * arrival
        # The two-state chain, solved over a span in which the neighbours stay as they are.
        pace = arrival + self.hazard
        settled = -np.expm1(-pace * span) / pace
        return arrival * settled, self.hazard * settled
