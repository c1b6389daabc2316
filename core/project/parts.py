"""The small parts of a project. Pydantic checks them as they are read from a file."""

import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator

from skerry.core.project.columns import Source, Value

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6, "cm2": 1e-4, "ft2": 0.09290304, "acre": 4046.8564224}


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

    shape: Literal["exponential", "gaussian", "fat-tailed", "range"] = "exponential"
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


class Action(Part):
    """Something a manager could do: change a patch's values, add a patch, or add a corridor."""

    name: str
    cost: float = Field(1.0, ge=0)
    kind: Literal["change", "add-patch", "corridor"] = "change"
    patch: str
    to: str = ""
    """The other end of a corridor, or the patch to which a new one is linked."""
    x: float = 0.0
    y: float = 0.0
    values: dict[str, ValueField] = {}
    """Patch fields by name, and "rate" for the new links."""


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

    about: Literal["length-unit", "area-unit", "import", "fit"]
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
    species: dict[str, dict[str, ValueField]] = {}
    environment: Environment | None = None
    actions: tuple[Action, ...] = ()
    covariance: Covariance | None = None
