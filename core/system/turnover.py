"""What a family of occupied and empty patches supplies in order to be fitted to surveys."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

from skerry.core.arrays import Array

SettingRole: TypeAlias = Literal[
    "extinction", "colonization", "extinction_exponent", "emigration_exponent", "immigration_exponent", "noise"
]
Structure: TypeAlias = Mapping[str, str | bool]
"""Settings that are choices and not numbers."""


@dataclass(frozen=True)
class Product:
    """extinction · colonization^power: all that one survey can tell of the two."""

    name: str
    power: float


class Turnover(ABC):
    """The chances of colonization and extinction, given each patch's connectivity S = Σ k · emigrants · occupied.

    Extinction must depend on area only through extinction / A^exponent, and colonization only through
    colonization^sense · A^exponent · S. That lets a fit work in a unit of area of its own.
    A numeric setting may be a column of values, which gives a row of chances for each.
    """

    names: ClassVar[Mapping[SettingRole, str]]
    """The setting that plays each role."""
    structures: ClassVar[Mapping[str, Structure]] = {}
    """The alternatives that a fit may choose among, by label."""

    emigrants: Array
    sense: int = 1
    """1 if colonization grows with its setting, and -1 if it falls."""
    continuous: bool = False
    product: Product | None = None

    @abstractmethod
    def __init__(self, area: Array, settings: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def chances(self, connectivity: Array, quality: Array | float = 1.0, span: float = 1.0) -> tuple[Array, Array]:
        """That an empty patch is occupied, and that an occupied one is empty, a step later.

        `quality` multiplies every area in a good or bad year. `span` is the step's length in continuous time.
        """
