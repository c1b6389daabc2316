"""What a RAMAS file holds, as plain data. In every matrix the column is the source."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.core.arrays import Array

Density: TypeAlias = Literal["none", "ceiling", "contest", "scramble", "dll"]
Affected: TypeAlias = Literal["all", "fecundity", "survival"]
Basis: TypeAlias = Literal["all", "chosen", "fecundity"]
Effect: TypeAlias = Literal["abundances", "vital rates", "carrying capacities", "dispersal"]
Reach: TypeAlias = Literal["local", "regional", "correlated"]
Mating: TypeAlias = Literal["none", "monogamy", "polygyny", "polyandry"]
Shared: TypeAlias = Literal["all", "rates", "none"]
"""Which of fecundity, survival and K have their good and bad years together."""
WhenBelow: TypeAlias = Literal["counted", "not counted", "dead"]
ActionKind: TypeAlias = Literal["harvest", "release", "translocate"]
Condition: TypeAlias = Literal["always", "below", "above", "both", "linear"]
CountedStages: TypeAlias = Literal["each", "chosen", "all"]


@dataclass(frozen=True)
class SideFile:
    """Stands for a number: a file with one value for each step."""

    name: str


Changing: TypeAlias = float | SideFile


def constant(multiplier: Changing) -> float:
    """The part of a multiplier that does not change."""
    return 1.0 if isinstance(multiplier, SideFile) else multiplier


@dataclass(frozen=True)
class Exposure:
    """Of one population to one catastrophe."""

    multiplier: float
    probability: Changing
    steps_since: int


@dataclass(frozen=True)
class Population:
    name: str
    x: float
    y: float
    initial: float
    density: Density
    """The type in force, which is that of line 34 unless line 33 says otherwise."""
    has_allee: bool
    max_growth: float
    capacity: float
    capacity_sd: float
    allee: float
    capacity_change: Changing
    """What is added to K in each step, or a file of K itself."""
    dispersal_slope: float
    exposures: tuple[Exposure, Exposure]
    counted: bool
    matrix: int
    sd_matrix: int
    """Both count from 0."""
    fecundity: Changing
    survival: Changing
    dispersal: Changing
    fecundity_sd: Changing
    survival_sd: Changing
    """These five are multipliers."""
    local_threshold: float
    target_capacity: float
    line: int


@dataclass(frozen=True)
class Landscape:
    """The part of the file that every model family can use."""

    title: str
    comments: str
    populations: tuple[Population, ...]
    renamed: tuple[str, ...]
    """The new names of populations that had none, or another's."""
    dispersal: Array
    """The share that moves, [to, from]."""
    excess: Array
    """What each column was divided by, so as to sum to at most 1."""
    last_line: int

    @property
    def overdrawn(self) -> list[str]:
        """The populations whose dispersal rates sum to more than 1, by more than rounding explains."""
        return [each.name for each, excess in zip(self.populations, self.excess, strict=True) if excess > 1.005]


@dataclass(frozen=True)
class Settings:
    replicates: int
    duration: int
    demographic_noise: bool
    ignores_constraints: bool
    restarts_trends: bool
    catastrophes_linked: bool
    affected: Affected
    lognormal: bool
    special_noise: str
    """Such as PoolVar; empty for none."""
    dispersal_cv: float
    when_below: WhenBelow
    shared: Shared
    uses_target_capacity: bool
    basis: Basis
    dll: str
    step: float
    time_unit: str
    female_stages: int
    mating: Mating
    females_per_male: float
    males_per_female: float
    sampling_error: float
    uncounted_steps: int


@dataclass(frozen=True)
class Hazard:
    name: str
    probability: Changing
    """Of a regional one."""
    reach: Reach
    effects: frozenset[Effect]
    spread: str
    """How it spreads, in the file's words; empty if it does not."""
    on_rates: Array
    on_numbers: Array


@dataclass(frozen=True)
class Stage:
    name: str
    weight: float
    counted: bool
    crowds: bool
    breeding: float
    dispersal: float


@dataclass(frozen=True)
class NamedMatrix:
    name: str
    values: Array
    line: int


@dataclass(frozen=True)
class Management:
    number: int
    kind: ActionKind
    source: int | None
    """A population from 0, or None for all."""
    target: int | None
    first: int
    last: int
    period: int
    after_dispersal: bool
    by_share: bool
    amount: float
    stages: range
    condition: Condition
    low: float
    high: float
    from_all_stages: bool
    second_amount: float
    ramp: tuple[float, float]
    """The counts between which a linear amount runs from the first to the second."""
    counted_stages: CountedStages
    counts_all_populations: bool


@dataclass(frozen=True)
class RamasModel:
    landscape: Landscape
    settings: Settings
    correlation: Array | tuple[float, float, float]
    """A table, or a, b and c of the function a exp(-D^c / b)."""
    means: tuple[NamedMatrix, ...]
    sds: tuple[NamedMatrix, ...]
    constraints: Array
    """The share of each element that is survival."""
    hazards: tuple[Hazard, Hazard]
    initial: Array
    """[population, stage]. A negative first value asks for the stable distribution."""
    stages: tuple[Stage, ...]
    management: tuple[Management, ...]
    """The active actions."""
    threshold: float
    bin_width: int
    last_line: int

    @property
    def populations(self) -> tuple[Population, ...]:
        return self.landscape.populations
