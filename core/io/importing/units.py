"""Units as people write them, in flags and in headers."""

import re
import unicodedata

from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.request import Ambiguous
from skerry.core.numerics.kernels import mean_distance_from
from skerry.core.project.parts import METRES, SQUARE_METRES

DEGREES = "degrees"
_WORDS = {
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "ft": "foot feet",
    "mi": "mile miles",
    DEGREES: "deg degree dd °",
    "ha": "hectare hectares",
    "acre": "acres ac",
    "m2": "sqm msq squaremeters squaremetres",
    "km2": "sqkm kmsq squarekilometers squarekilometres",
    "ft2": "sqft",
}
_UNITS = {unit: unit for unit in (*METRES, *SQUARE_METRES, DEGREES)} | {
    word: unit for unit, words in _WORDS.items() for word in words.split()
}


def unit_named(text: str) -> str:
    """The unit's short name, or nothing if it is not one."""
    return _UNITS.get(re.sub(r"[-\s_^.()\[\]]", "", unicodedata.normalize("NFKC", text).lower()), "")


def required_unit(text: str, kind: str) -> str:
    known = [*METRES, DEGREES] if kind == "length" else list(SQUARE_METRES)
    if text and unit_named(text) not in known:
        raise InputError(f"{quoted(text)} is not a unit of {kind} (known: {', '.join(known)})")
    return unit_named(text)


def split_header(header: str) -> tuple[str, str]:
    """The header's words run together in lower case, and its unit: "Patch area (ha)" gives ("patcharea", "ha")."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200])).lower()
    words = re.findall(r"[^\W_]+|°", text)
    for count in (2, 1):
        if len(words) >= count and (unit := unit_named("".join(words[-count:]))):
            return "".join(words[:-count]).removesuffix("in"), unit
    return "".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", text) or text)), ""


def mean_dispersal(text: str, unit: str) -> float:
    """A mean distance in `unit`, from "500m", "alpha=2/km", or "0.05@2km" for a probability at a distance."""

    def length(written: str) -> tuple[float, float]:
        """A number, and the size of its unit in `unit`."""
        if not (found := re.fullmatch(r"\s*([-+\d.,eE]*\d)\s*(?:/|per)?\s*([A-Za-z]*)\s*", written)):
            raise InputError(f"the dispersal {quoted(text)} should be like 500m, alpha=2/km or 0.05@2km")
        if found[2] and unit not in METRES:
            raise Ambiguous("the unit of the coordinates is not known", "length_unit", "--length-unit m or km")
        if found[2] and unit_named(found[2]) not in METRES:
            raise InputError(f"{quoted(found[2])} is not a unit of length (known: {', '.join(METRES)})")
        if not (number := typed_number(found[1])) > 0:
            raise InputError(f"the dispersal {quoted(text)} must be above 0")
        return number, METRES[unit_named(found[2])] / METRES[unit] if found[2] else 1.0

    if rate := re.fullmatch(r"\s*(?:alpha|α)\s*=(.*)", text):
        number, size = length(rate[1])
        return size / number
    probability, at, distance = text.replace(" at ", "@").rpartition("@")
    number, size = length(distance)
    return (
        mean_distance_from(typed_number(probability.strip().removeprefix("p=")), number * size) if at else number * size
    )
