"""Places as field notes write them: degrees, minutes and seconds; well-known text; and UTM zones."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import listed
from skerry.core.io.importing.numbers import MISSING, numbers_of

_MARKS = str.maketrans(
    dict.fromkeys("º˚*", "°") | dict.fromkeys("′’‘´`", "'") | dict.fromkeys("″”“", '"') | dict.fromkeys("−–", "-")
)
_COMPASS = {"north": "N", "south": "S", "east": "E", "west": "W"}
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?)\s*{_PART}"
    rf"(?:\s*(?:°|DEG|[D:_ -])\s*{_PART}"
    rf"(?:\s*(?:MIN|['M:_ -])\s*{_PART}\s*(?:\"|SEC)?|\s*(?:MIN|['M]))?|\s*(?:°|DEG|D))?"
    r"\s*([NSEW]?)"
)
# As in aviation and NMEA logs: 521030N is 52°10'30", and 5210.5N is 52°10.5'.
_PACKED = re.compile(r"([NSEW]?)\s*()(\d{2,3})(\d\d(?:\.\d+)?)(\d\d(?:\.\d+)?)?\s*([NSEW]?)")
_WKT = re.compile(r"(SRID=\d+;\s*)?(MULTI)?(POINT|POLYGON)\s*(ZM?|M)?\s*(\(|EMPTY)", re.IGNORECASE)
_ZONE = re.compile(r"(?:WGS ?84)?[ /]*(?:UTM)? ?(?:ZONE)? ?(-?)(\d\d?)(?:\.0)? ?([C-HJ-NP-X]|NORTH|SOUTH)?")
_ZONE_CODE = re.compile(r"(?:EPSG: ?)?32([67])(\d\d)")
_BAND_S = (3_540_000, 4_440_000)  # northings in metres of the latitude band S, 32° to 40° north


def _most(cells: Sequence[str], fits: Callable[[str], object]) -> bool:
    filled = [cell for cell in cells[:200] if cell.lower() not in MISSING]
    return 2 * sum(bool(fits(cell)) for cell in filled) > len(filled)


def _angle(cell: str) -> tuple[float, str]:
    """Degrees, or nan; and the letter of the compass, if there is one."""
    text = cell.translate(_MARKS).replace("''", '"').strip()
    # A small s after minutes marked m stands for seconds, and not for south.
    text = re.sub(r"(m\s*[\d.,]+\s*)s(?![eo])", r'\1"', text)
    text = re.sub("|".join(_COMPASS), lambda word: _COMPASS[word[0].lower()], text, flags=re.IGNORECASE).upper()
    text = re.sub(r"^(\d+)([NSEW])(\d[\d.'\" ]*)$", r"\1 \3\2", text)  # 52N10'30"
    found = _ANGLE.fullmatch(text)
    if found is None and re.search("[NSEW]", text):
        found = _PACKED.fullmatch(text)
    if found is None:
        return math.nan, ""
    before, sign, *written, after = found.groups()
    parts, letter = [float(part.replace(",", ".")) for part in written if part], before + after
    size = sum(part / 60**place for place, part in enumerate(parts))
    in_range = all(part < 60 for part in parts[1:2]) and all(part <= 60 for part in parts[2:])
    contradicts = len(letter) > 1 or (sign == "-" and letter in ("N", "E"))
    largest = 90 if letter in ("N", "S") else 360
    if contradicts or not in_range or size > largest or any(part % 1 for part in parts[:-1]):
        return math.nan, ""
    return (-size if sign == "-" or letter in ("S", "W") else size), letter


def holds_angles(cells: Sequence[str]) -> bool:
    """Whether the cells can only be degrees. Bare groups of digits, as in 52 10 30, could as well be codes."""
    return _most(cells, lambda cell: re.search("[°'NSEWnsewd]", cell.translate(_MARKS)) and _is_angle(cell))


def _is_angle(cell: str) -> bool:
    is_name = re.fullmatch(r"[A-Za-z][ -]?\d{1,5}|\d{1,3} ?[A-Za-z]", cell)  # sites called N1, S2 and so on
    return not is_name and not math.isnan(_angle(cell)[0])


def axis_of(cells: Sequence[str]) -> Literal["lon", "lat", ""]:
    letters = {_angle(cell)[1] for cell in cells[:200]} - {""}
    if letters and letters <= {"N", "S"}:
        return "lat"
    return "lon" if letters and letters <= {"E", "W"} else ""


def degrees_of(cells: Sequence[str], mark: str = "point") -> Array:
    """Decimal degrees, with nan for a cell that is neither a number nor an angle."""
    degrees = numbers_of(cells, mark)
    for row in rows_where(np.isnan(degrees)):
        degrees[row] = _angle(cells[row])[0]
    return degrees


def holds_wkt(cells: Sequence[str]) -> bool:
    return _most(cells, _WKT.match)


@dataclass(frozen=True)
class Utm:
    x: Array
    y: Array
    """Metres within one zone, or longitude and latitude over several. nan where the zone cannot be read."""
    geographic: bool
    crs: str
    """Of the one zone, if its hemisphere is known."""
    doubt: str


def _zone(cell: str) -> tuple[int, str]:
    """The zone's number, or 0; and its band or hemisphere as written."""
    text = cell.strip().upper()
    if code := _ZONE_CODE.fullmatch(text):
        number, side = int(code[2]), "NORTH" if code[1] == "6" else "SOUTH"
    elif found := _ZONE.fullmatch(text):
        number, side = int(found[2]), "SOUTH" if found[1] else found[3] or ""
    else:
        return 0, ""
    return (number, side) if 1 <= number <= 60 else (0, "")


def holds_zones(cells: Sequence[str]) -> bool:
    return _most(cells, lambda cell: _zone(cell)[0])


def utm_places(east: Array, north: Array, zone_cells: Sequence[str], hemisphere_cells: Sequence[str] = ()) -> Utm:
    """Eastings of different zones cannot be compared, so several zones are brought onto the globe."""
    from pyproj import Transformer

    zones = [_zone(cell) for cell in zone_cells]
    numbers, sides = np.array([number for number, _ in zones]), np.array([side for _, side in zones], "U5")
    for row, cell in enumerate(hemisphere_cells):
        sides[row] = {"N": "NORTH", "S": "SOUTH"}.get(cell[:1].upper(), sides[row])
    # S names both the southern hemisphere and a band in the north. Other bands, or the northings, tell which.
    lettered, could_be_band = sides == "S", (north > _BAND_S[0]) & (north < _BAND_S[1])
    is_band = bool(could_be_band[lettered].all())
    south = np.isin(sides, ["SOUTH", *"CDEFGHJKLM"]) | (lettered & (not is_band))
    unsure = (sides == "") | (lettered & is_band & (not np.isin(sides, ["R", "T"]).any()))
    codes = np.where(numbers > 0, np.where(south, 32700, 32600) + numbers, 0)
    used, guessed = np.unique(codes[codes > 0]), bool(unsure[codes > 0].any())
    x, y = np.where(codes > 0, east, np.nan), np.where(codes > 0, north, np.nan)
    if len(used) <= 1:
        return Utm(x, y, False, f"EPSG:{used[0]}" if len(used) and not guessed else "", "")
    for code in used:
        rows = codes == code
        x[rows], y[rows] = Transformer.from_crs(int(code), 4326, always_xy=True).transform(x[rows], y[rows])
    doubt = (
        f"The UTM zones {listed(np.unique(used % 100))} were taken to lie north of the equator; "
        f"if they lie south of it, write them like '{used[0] % 100} south'."
    )
    on_globe = np.isfinite(x) & np.isfinite(y)
    return Utm(np.where(on_globe, x, np.nan), np.where(on_globe, y, np.nan), True, "", doubt if guessed else "")
