"""The values of events and catastrophes, described as fields and turned into checked numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from skerry.core.errors import InputError, quoted
from skerry.core.formula.evaluate import function_of
from skerry.core.formula.parse import parse
from skerry.core.project.columns import Value
from skerry.core.project.parts import Catastrophe, Event
from skerry.core.project.project import check_names
from skerry.core.system.family import Field


def _by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


_NUMBER = Field("amount", "Number", None, "How many, in each patch. n is the count there.", variables="nt")
_SHARE = Field("amount", "Share", None, "What share, from 0 to 1. n is the count there.", high=1, variables="nt")
_ARRIVAL = Field("amount", "Final value", None, "Where the value arrives.", low=-math.inf)
_FACTOR = Field("amount", "Final factor", None, "What the value is multiplied by in the end.")
_EVENT_FIELDS = _by_name(
    Field("above", "Only above", None, "It acts only where the count is above this."),
    Field("below", "Only below", None, "It acts only where the count is below this."),
    Field("leave", "Always leave", None, "So many are never taken from a patch."),
    Field("survival", "Survival", 1.0, "The share of those released or moved that settles.", high=1),
)
CATASTROPHE_FIELDS = _by_name(
    Field("rate", "Frequency", None, "Strikes per unit of time, or the chance in a step.", unit="per {time}"),
    Field("lasts", "Mean length", 0.0, "The mean length of a spell; 0 for an instant.", unit="{time}"),
    Field("numbers", "Share that survives", None, "Multiplies the numbers when it strikes."),
    Field("rates", "Factor on rates", None, "Multiplies the rates that help, and divides those that harm."),
    Field("capacity", "Factor on capacity", None, "Multiplies the capacity."),
    Field("factor", "Factor", 1.0, "Multiplies the chosen value."),
    Field("added", "Added", 0.0, "Is added to the chosen value.", low=-math.inf),
)


def fields_of(part: Event | Catastrophe) -> dict[str, Field]:
    """Its values that may be formulas, apart from those in tables."""
    if isinstance(part, Catastrophe):
        return CATASTROPHE_FIELDS
    if part.kind == "trend":
        return {"amount": _FACTOR if part.by == "share" else _ARRIVAL}
    return {"amount": _SHARE if part.by == "share" else _NUMBER, **_EVENT_FIELDS}


def place_of(part: Event | Catastrophe) -> str:
    return f"{'event' if isinstance(part, Event) else 'catastrophe'} {quoted(part.name)}"


def evaluated(value: Value, field: Field, place: str, parameters: Mapping[str, Any], **variables: Any) -> Any:
    """A number in the field's range, or an array of them if a variable is an array."""
    number: Any = value
    if isinstance(value, str):
        try:
            check_names(value, parameters, field.variables)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        with np.errstate(all="ignore"):
            number = function_of(parse(value))({**parameters, **variables})
    allowed = np.atleast_1d(field.allows(number))
    if not allowed.all():
        wrong = np.atleast_1d(number)[~allowed][0]
        origin = f" (from {quoted(value)})" if isinstance(value, str) else ""
        raise InputError(f"{place}: it is {wrong:g}{origin}, and must be {field.range_text}")
    return number if np.ndim(number) else float(number)


def value_of(part: Event | Catastrophe, key: str, parameters: Mapping[str, Any], **variables: Any) -> Any:
    """One of its values, or None if that is not set."""
    value = getattr(part, key)
    if value is None:
        return None
    return evaluated(value, fields_of(part)[key], f"{place_of(part)}, {key}", parameters, **variables)
