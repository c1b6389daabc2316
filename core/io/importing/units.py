"""Units as people write them, in flags and in headers."""

import re
import unicodedata
from functools import lru_cache

from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.request import Ambiguous
from skerry.core.numerics.kernels import mean_distance_from
from skerry.core.project.parts import METRES, SQUARE_METRES

DEGREES = "degrees"
AREAS = SQUARE_METRES | {"mi2": METRES["mi"] ** 2}
"""Those that a file may state. A project cannot have them all."""
_SPELLED = {
    "m": "metres",
    "km": "kilometres",
    "ft": "feet",
    "mi": "miles",
    "m2": "square metres",
    "ha": "hectares",
    "km2": "square kilometres",
    "acre": "acres",
}
_WORDS = {
    "m": "meter meters metre metres metros м",
    "km": "kilometer kilometers kilometre kilometres км",
    "ft": "foot feet",
    "mi": "mile miles",
    DEGREES: "deg degree dd °",
    "ha": "hectare hectares hektar hectareas га",
    "acre": "acres ac",
    "m2": "sqm qm м2 sqmeters sqmetres squaremeter squaremetre msq squaremeters squaremetres",
    "km2": "sqkm qkm км2 kmsq squarekilometers squarekilometres",
    "ft2": "sqft ftsq squarefeet sqfeet",
    "mi2": "sqmi misq sqmile sqmiles squaremile squaremiles",
}
_UNITS = {unit: unit for unit in (*METRES, *AREAS, DEGREES)} | {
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


def unit_choices(*units: str) -> tuple[tuple[str, str], ...]:
    return tuple((unit, spelled(unit).capitalize()) for unit in dict.fromkeys(units))


def spelled(unit: str) -> str:
    return _SPELLED.get(unit, unit)


def ratio(sizes: dict[str, float], unit: str, wanted: str) -> float:
    """The factor from one unit to another."""
    if unit == wanted:
        return 1.0
    if unit not in sizes or wanted not in sizes:
        raise InputError(f"{unit} cannot be converted to the project's unit, {quoted(wanted)}")
    return sizes[unit] / sizes[wanted]


def words_of(header: str) -> list[str]:
    """In lower case and without accents."""
    letters = (letter for letter in unicodedata.normalize("NFKD", header[:200]) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", "".join(letters)).casefold())


@lru_cache(4096)
def split_header(header: str) -> tuple[str, str]:
    """The header's words run together, and its unit: "Patch area (ha)" gives ("patcharea", "ha")."""
    words = words_of(header)
    for count in (2, 1):
        unit = unit_named("".join(words[-count:]))
        multiple = re.search(r"(^| )10+$", " ".join(words[:-count]))  # "1000 ha" is not hectares
        if len(words) >= count and unit and not multiple:
            return "".join(word for word in words[:-count] if word not in ("in", "en")), unit
    if glued := re.fullmatch(r"(area|dist|distance)(ha|k?m2?|sqk?m|acres)", "".join(words)):
        return glued[1], unit_named(glued[2])
    return "".join(words_of(re.sub(r"[(\[].*", "", header) or header)), ""


def mean_dispersal(text: str, unit: str) -> float:
    """A mean distance in `unit`, from "500m", "alpha=2/km", or "0.05@2km" for a probability at a distance."""

    def length(written: str) -> tuple[float, float]:
        """A number, and the size of its unit in `unit`."""
        if not (found := re.fullmatch(r"\s*([-+\d.,eE]*\d)\s*(?:/|per)?\s*([A-Za-z]*)\s*", written)):
            raise InputError(f"the dispersal {quoted(text)} should be like 500m, alpha=2/km or 0.05@2km")
        if found[2] and unit not in METRES:
            raise Ambiguous(
                "the unit of the coordinates is not known",
                "length_unit",
                "--length-unit m or km",
                ask="What unit are the coordinates in?",
                choices=unit_choices("m", "km", "ft", "mi"),
            )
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
