"""How a model family declares itself. Editors, validation, import and help are built from this."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from skerry.core.project.columns import Value
from skerry.core.project.project import Project
from skerry.core.system.layout import Layout
from skerry.core.system.turnover import Turnover

Built_co = TypeVar("Built_co", covariant=True)
"""The kind of system that a family builds."""
Role: TypeAlias = Literal["capacity", "helps", "harms"]
"""What a field is to a catastrophe: the room in a patch, or a rate that helps or harms the species."""


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    default: Value | bool | None
    """None for a field that may stay empty."""
    help: str
    symbol: str = ""
    unit: str = ""
    """May name the project's units: {length}, {area}, {time}, or {distance}, which may be a cost."""
    low: float = 0.0
    high: float = math.inf
    positive: bool = False
    """Whether `low` itself is excluded."""
    variables: str = ""
    """Which of n and t the family reads itself. Any other t is written in before the family sees the value."""
    choices: tuple[str, ...] = ()
    presets: tuple[tuple[str, str], ...] = ()
    """Ready formulas, by label."""
    stand_in: bool = False
    """Whether no default could be right for a real species, so that the default is a placeholder."""
    role: Role | None = None
    choice_labels: tuple[str, ...] = ()
    """How the window words the choices."""
    whole: bool = False
    """Whether it is a flag or a code, which nothing can vary by degrees."""
    fold: str = ""
    """For a seldom used field, the heading under which editors fold it away."""

    @property
    def numeric(self) -> bool:
        return not self.choices and not isinstance(self.default, bool)

    @property
    def may_change(self) -> bool:
        """Whether it may follow the seasons."""
        return self.numeric and not self.whole and self.name not in ("initial", "period")

    @property
    def in_season(self) -> "Field":
        """As a formula in t. A rate that must be above 0 may then be 0 for a part of the year."""
        is_rate = self.role in ("helps", "harms") or self.unit == "per {time}"
        return replace(self, positive=False) if is_rate else self

    def caption(self, project: Project) -> str:
        unit = self.unit.format(**dict(project.units), distance=project.distance_unit).replace("m2", "m²")
        return " ".join(filter(None, [self.label, self.symbol, unit and f"({unit})"]))

    def allows(self, values: Any) -> Any:
        above = values > self.low if self.positive else values >= self.low
        return above & (values <= self.high) & (abs(values) < math.inf)

    @property
    def range_text(self) -> str:
        if self.high < math.inf:
            return f"between {self.low:g} and {self.high:g}"
        if self.low == -math.inf:
            return "a finite number"
        return f"above {self.low:g}" if self.positive else f"{self.low:g} or more"


AREA = Field(
    "area", "Area", 1.0, "The area of the patch.", "A", "{area}", positive=True, stand_in=True, role="capacity"
)
PERIOD = Field(
    "period", "Period of seasons", None, "After this time, t starts again from 0.", unit="{time}", positive=True
)
_IDLE_AREA = replace(
    AREA, default=None, help="Kept with the landscape; this model ignores it.", stand_in=False, role=None
)


@dataclass(frozen=True)
class LifeCycle:
    """Says that the classes are stages of one life, and names the pair fields that join them."""

    survival: str
    fecundity: str
    survival_sd: str
    fecundity_sd: str


def pair_key(field: str, target: str, matrix: str = "") -> str:
    """Under which the source class holds an entry. The main matrix has no name."""
    return f"{matrix}/{field}/{target}" if matrix else f"{field}/{target}"


@dataclass(frozen=True)
class Classes:
    """The kinds of individual that share a patch, such as species or stages. The project lists them by name."""

    noun: str
    """What the user calls one."""
    key: str
    """Of their list in a file."""
    patch_key: str
    """Under which a patch in a file holds their values."""
    first: tuple[str, ...]
    """Those of a new project."""
    fields: tuple[Field, ...] = ()
    """One value for each class."""
    patch_fields: tuple[Field, ...] = ()
    """One value for each class in each patch."""
    pair_fields: tuple[Field, ...] = ()
    """Matrices between classes. The source class holds each entry, under its `pair_key`."""
    pool: str = ""
    """See `Layout.pool`."""
    first_values: tuple[tuple[str, str, float], ...] = ()
    """The placeholders of a new project: class, key and value."""
    life_cycle: LifeCycle | None = None
    """Only with one may a project have named matrices."""

    def column(self, name: str, field: str) -> str:
        return f"{self.patch_key}/{name}/{field}"


@lru_cache(maxsize=20_000)
def _pair_field(field: Field, target: str, matrix: str) -> Field:
    label = f"{field.label} to {target} ({matrix})" if matrix else f"{field.label} to {target}"
    return replace(field, name=pair_key(field.name, target, matrix), label=label)


@dataclass(frozen=True)
class Family(Generic[Built_co]):
    name: str
    label: str
    summary: str
    source: str
    equations: tuple[str, ...]
    """In the subset of HTML that both Qt and a browser draw."""
    build: Callable[[Project], Built_co]
    """Checks every value, and so must be cheap: a system computes nothing until asked."""
    patch_fields: tuple[Field, ...]
    theorems_cover: str = ""
    """The fields that its theorems allow for, with spaces between. A value in any other withdraws every proof."""
    link_field: Field | None = None
    settings: tuple[Field, ...] = ()
    classes: Classes | None = None
    size_field: str = "area"
    """What the size of a patch on the map shows."""
    diagonal_field: str = ""
    """The patch field on the diagonal of the link matrix."""
    shares: bool = False
    """Whether links are shares of those leaving, which sum to at most 1."""
    shares_setting: tuple[str, str] | None = None
    """If that is up to the user: the setting and the choice that make them shares. A new sketch has that choice."""
    uses_kernel: bool = False
    occupancy: bool = False
    """Whether a state is the chance that a patch is occupied, and not a count."""
    ranks_by_threshold: bool = True
    """False if the threshold value says little about the landscape, so that patches are ranked by the total."""
    threshold_ignores: tuple[str, ...] = ()
    """Settings and patch fields on which the threshold value does not depend, in an unchanging model."""
    turnover: type[Turnover] | None = None
    """Set if the family can be fitted to surveys."""
    about_matrix: Callable[[Any, str], list[str]] | None = None
    """With a life cycle: remarks for whoever edits a matrix, from the `Values` and its name."""
    quantity: str = "Population"
    total: str = "Total population"

    def __post_init__(self) -> None:
        if PERIOD not in self.settings:  # every model takes seasons
            object.__setattr__(self, "settings", (*self.settings, PERIOD))

    @property
    def fits_surveys(self) -> bool:
        return self.turnover is not None

    @property
    def has_life_cycle(self) -> bool:
        return bool(self.classes and self.classes.life_cycle)

    def links_are_shares(self, project: Project) -> bool:
        if self.shares_setting is None:
            return self.shares
        setting, choice = self.shares_setting
        return project.settings.get(setting) == choice

    def fields_of_patches(self, project: Project) -> dict[str, Field]:
        """Every patch column that this family reads, by key. Area belongs to the landscape, so all have it."""
        fields = {field.name: field for field in self.patch_fields}
        if self.classes:
            for name in project.classes:
                for field in self.classes.patch_fields:
                    fields[self.classes.column(name, field.name)] = replace(field, label=f"{name}: {field.label}")
        fields.setdefault("area", _IDLE_AREA)
        return fields

    def fields_of_classes(self, project: Project) -> dict[str, Field]:
        """The values that each class has once for the whole landscape, by key."""
        if not self.classes:
            return {}
        pairs = [
            _pair_field(field, target, matrix)
            for matrix in ("", *(each.name for each in project.matrices))
            for field in self.classes.pair_fields
            for target in project.classes
        ]
        return {field.name: field for field in (*self.classes.fields, *pairs)}

    def class_keys_in_use(self, project: Project) -> list[tuple[str, str]]:
        """Each class with each of its keys, but for the empty entries of matrices."""
        own = {field.name for field in self.classes.fields} if self.classes else set[str]()
        fields = self.fields_of_classes(project)
        return [
            (name, key)
            for name, values in project.classes.items()
            for key, field in fields.items()
            if key in own or key in values or field.default
        ]

    def layout(self, project: Project) -> Layout:
        return Layout(project.patches.ids, tuple(project.classes), self.classes.pool if self.classes else "")
