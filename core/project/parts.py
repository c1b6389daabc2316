"""The small parts of a project. Pydantic checks them as they are read from a file."""

import math
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, PlainValidator

from skerry.core.project.columns import Source, Value

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6, "cm2": 1e-4, "ft2": 0.09290304, "acre": 4046.8564224}
KernelShape = Literal["exponential", "gaussian", "fat-tailed", "range"]


def as_value(raw: Any) -> Value:
    """A number or a formula from JSON. Raises ValueError for anything else."""
    if isinstance(raw, str):
        return raw
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        raise ValueError("must be a number or a formula in quotes")
    if abs(raw) > 1e308 or math.isnan(raw):
        raise ValueError("must be a finite number, not NaN or infinity")
    return float(raw)


ValueField = Annotated[Value, PlainValidator(as_value)]
Setting = Annotated[Value | bool, PlainValidator(lambda raw: raw if isinstance(raw, bool) else as_value(raw))]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True)


class Units(Part):
    length: str = "km"
    area: str = "ha"
    time: str = "year"


class Kernel(Part):
    """How dispersal falls with distance. For the exponential shape, `mean_distance` is 1/α."""

    shape: KernelShape = "exponential"
    mean_distance: ValueField = 1.0
    power: ValueField = 3.0
    """The exponent of the fat-tailed shape."""


class Switch(Part):
    source: str = Field(validation_alias="from", serialization_alias="from")
    target: str = Field(validation_alias="to", serialization_alias="to")
    rate: ValueField


class Environment(Part):
    """States that override parameters, and the rates of switching between them."""

    states: dict[str, dict[str, ValueField]]
    switches: tuple[Switch, ...] = ()


class Range(Part):
    low: float
    high: float


class Uncertain(Range):
    shape: Literal["uniform", "log-uniform", "triangular"] = "uniform"


EventKind: TypeAlias = Literal["harvest", "release", "translocate", "lose", "restore", "create", "trend"]


class Event(Part):
    """Something that happens at a known time. `timeline.checks.KEYS` says which keys each kind takes."""

    name: str
    kind: EventKind
    at: float = Field(default=0.0, ge=0)
    every: float | None = Field(default=None, gt=0)
    until: float | None = Field(default=None, ge=0)
    """The last time at which it may repeat, or the time at which a trend arrives."""
    patches: tuple[str, ...] = ()
    """Empty for all."""
    classes: tuple[str, ...] = ()
    """Stages or species; empty for all."""
    to: str = ""
    value: str = ""
    """The address of the value that a trend changes."""
    amount: ValueField | None = None
    """For each patch; it may depend on t and on n, the count. For a trend, where it arrives."""
    by: Literal["number", "share"] = "number"
    above: ValueField | None = None
    below: ValueField | None = None
    """It acts only where n is above `above` and below `below`."""
    leave: ValueField | None = None
    """So many are never taken from a patch. A share is then a share of the rest."""
    count_classes: Literal["chosen", "all"] = "chosen"
    count_patches: Literal["each", "all"] = "each"
    """What n counts."""
    survival: ValueField = 1.0
    """The share of those released or moved that settles."""
    points: tuple[tuple[float, ValueField], ...] = ()
    """A trend as times and values, in place of `at`, `until` and `amount`."""
    between: Literal["line", "step"] = "line"
    series: dict[str, tuple[float, ...]] = {}
    """A trend as each patch's own values, one for each unit of time from `at` on. The last holds afterwards."""
    before_dispersal: bool = False
    """Whether it acts within the step that ends at its time, between growth and dispersal."""


class Catastrophe(Part):
    """Something that strikes at random. Each effect is a multiplier, or None where it has no such effect."""

    name: str
    rate: ValueField
    """Strikes per unit of time; in discrete time, the chance in a step."""
    reach: Literal["regional", "local"] = "regional"
    """One draw for all its patches, or one for each."""
    lasts: ValueField = 0.0
    """The mean length of a spell, which ends at random. 0 is an instant, or in discrete time one step."""
    patches: tuple[str, ...] = ()
    """Empty for all."""
    numbers: ValueField | None = None
    """The share that survives the moment of the strike."""
    rates: ValueField | None = None
    """Multiplies the rates that help, and divides those that harm."""
    capacity: ValueField | None = None
    value: str = ""
    """The address of one more value, which becomes `factor` times itself plus `added`."""
    factor: ValueField = 1.0
    added: ValueField = 0.0
    patch_rates: dict[str, ValueField] = {}
    """For a local one, in place of `rate`."""
    patch_factors: dict[str, ValueField] = {}
    """Further multipliers of `numbers`, `rates` and `capacity`."""
    class_factors: dict[str, ValueField] = {}
    """Further multipliers of `numbers`."""
    pair_factors: dict[str, ValueField] = {}
    """Further multipliers of `rates`, for single entries of a stage matrix, by "source/target"."""
    recovery: tuple[float, ...] = ()
    """Multiplies the chance in the first step after a strike, in the second, and so on. The last holds afterwards."""
    patch_recovery: dict[str, tuple[float, ...]] = {}
    since: int | None = Field(default=None, ge=0)
    """The steps without a strike before time 0. None for very many."""
    patch_since: dict[str, Annotated[int, Field(ge=0)]] = {}
    restarts: dict[str, dict[str, float]] = {}
    """By address and patch: a strike starts the value's trends again, from this share of the project's own value."""


class Action(Part):
    """Something a manager could do: change a patch's values, add a patch or a corridor, or carry out events."""

    name: str
    cost: float = Field(default=1.0, ge=0)
    kind: Literal["change", "add-patch", "corridor", "events"] = "change"
    patch: str = ""
    to: str = ""
    """The other end of a corridor, or the patch to which a new one is linked."""
    x: float = 0.0
    y: float = 0.0
    values: dict[str, ValueField] = {}
    """Patch fields by name, and "rate" for the new links."""
    events: tuple[Event, ...] = ()
    """Added to the end of the timeline."""


class NamedMatrix(Part):
    """One more matrix of vital rates, beside the main one. The classes hold its entries."""

    name: str
    patches: tuple[str, ...] = ()
    """Those that use it. All others use the main one."""
    weight: float = Field(default=1.0, ge=0)
    """Where the matrices are years: how often it is drawn, against 1 for the main one."""


class Background(Part):
    """A picture under the map, held in the file so that it cannot go missing."""

    image: str
    """PNG or JPEG, in base64."""
    left: float
    top: float
    width: float = Field(gt=0)
    height: float = Field(gt=0)


class Origin(Part):
    """Where a single value came from. It lapses when the value changes, also by an edit of the file."""

    source: Source
    value: ValueField


class Doubt(Part):
    """A reason to distrust every result, kept until the user settles it."""

    about: Literal["length-unit", "area-unit", "import", "fit", "unsupported"]
    text: str
    likely: str = ""
    """The unit that is probably meant."""


class Covariance(Part):
    """The joint uncertainty of fitted values."""

    places: tuple[str, ...]
    """Such as "settings/e" or "kernel/mean_distance"."""
    logged: tuple[bool, ...]
    """Whether the matrix is about each value's logarithm."""
    matrix: tuple[tuple[float, ...], ...]


class Shelf(Part):
    """What another model family had, kept for when the user changes back."""

    settings: dict[str, Setting] = {}
    kernel: Kernel | None = None
    classes: dict[str, dict[str, ValueField]] = {}
    matrices: tuple[NamedMatrix, ...] = ()
    environment: Environment | None = None
    timeline: tuple[Event, ...] = ()
    catastrophes: tuple[Catastrophe, ...] = ()
    actions: tuple[Action, ...] = ()
    covariance: Covariance | None = None
