"""The choices for a raster, from the words in which they are typed."""

import math
import re
from pathlib import Path

from skerry.core.editing.cost_units import without_cost_word
from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError, quoted
from skerry.core.io.importing.cells import read_cells
from skerry.core.io.importing.numbers import NUMERIC, decimal_mark, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.units import AREAS, mean_dispersal, required_unit, unit_named
from skerry.core.project.raster import Box, Habitat
from skerry.core.raster.grid import Raster

_BARRIERS = ("barrier", "inf", "infinity", "impassable")
_CLASS_HEADER = re.compile(r"code|value|class|id$|cover")
_COST_HEADER = re.compile(r"cost|resist|friction")
_MOST_ROWS = 100_000


def habitat_of(request: Request, raster: Raster) -> Habitat:
    text = request.habitat.strip()
    if not text:
        low, high = raster.span
        codes = ", ".join(f"{value:g}" for value in raster.classes)
        holds = f"the classes {codes}" if 0 < len(raster.classes) <= 40 else f"values from {low:g} to {high:g}"
        raise Ambiguous(
            f"{raster.name} has {holds}, and none is chosen as habitat",
            "habitat",
            "--habitat CODE,CODE or --habitat '>=LEAST'",
            ask="Which classes are habitat?",
        )
    if request.neighbours not in ("", "4", "8"):
        raise InputError(f"cells have 4 or 8 neighbours, not {quoted(request.neighbours)}")
    if request.capacity not in ("", "area", "quality"):
        raise InputError(f"a patch's capacity is its area or its quality, not {quoted(request.capacity)}")
    least = re.fullmatch(r"(?:>=|≥)(.*)", text)
    try:
        threshold = typed_number(least[1]) if least else None
        classes = () if least else tuple(sorted({typed_number(code) for code in re.findall(r"[^,;\s]+", text)}))
    except InputError:
        raise InputError(f"the habitat {quoted(text)} should be classes like 41,42 or a threshold like >=0.5") from None
    if classes and not raster.classes and raster.values.dtype.kind == "f":
        raise InputError(f"{raster.name} holds continuous values and no classes: give a threshold, like >=0.5")
    return Habitat(
        classes=classes,
        threshold=threshold,
        neighbours=4 if request.neighbours == "4" else 8,
        min_area=_square_metres(request.min_area, required_unit(request.area_unit, "area") or "ha"),
        quality=request.capacity == "quality",
    )


def _square_metres(text: str, usual_unit: str) -> float:
    found = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)(.*)", text or "0")
    unit = unit_named(found[2]) if found and found[2].strip() else usual_unit
    if not found or unit not in AREAS:
        raise InputError(f"the minimum area {quoted(text)} should be like 10ha, 5000m2 or 0.5km2")
    return typed_number(found[1]) * AREAS[unit]


def dispersal_of(request: Request, unit: str) -> float | None:
    """The mean distance in `unit`. With least-cost distances it may be written like "20 cost km"."""
    text, is_cost = without_cost_word(request.mean_dispersal)
    has_costs = request.between == "least-cost" or (request.into and request.into.cost_distances)
    if is_cost and not has_costs:
        raise InputError(f"the dispersal {quoted(request.mean_dispersal)} is a cost, but distances are not least-cost")
    return mean_dispersal(text, unit) if request.mean_dispersal else None


def crop_of(text: str) -> Box | None:
    if not text.strip():
        return None
    edges = [typed_number(edge) for edge in re.findall(r"[^,;\s]+", text)]
    if len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]:
        raise InputError(f"the crop {quoted(text)} should be left,bottom,right,top in the raster's coordinates")
    return edges[0], edges[1], edges[2], edges[3]


def coarsening_of(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,5}", text.strip() or "1"):
        raise InputError(f"a raster is coarsened by a whole number of 1 or more, not {quoted(text)}")
    return int(text.strip() or 1)


def costs_of(text: str, request: Request) -> tuple[tuple[float, float | None], ...]:
    """From "41=1,11=barrier", or from the path of a table."""
    if re.match(r"\s*[-+\d.]+\s*=", text):
        entries = [entry for entry in re.split(r"[,;\n]", text) if entry.strip()]
        rows = [(quoted(entry.strip()), entry.partition("=")[0], entry.partition("=")[2]) for entry in entries]
    else:
        rows = _table_rows(Path(text), request)
    costs: dict[float, float | None] = {}
    for place, code, written in rows:
        try:
            value = typed_number(code)
            if not written.strip():
                raise InputError(f"class {value:g} has no cost")
            cost = None if written.strip().lower() in _BARRIERS else typed_number(written)
            if cost is not None and not 1e-30 < cost < 1e30:
                limit = "above 0" if cost <= 0 else "between 1e-30 and 1e30"
                raise InputError(f"a cost must be {limit}; write “barrier” for a class that cannot be crossed")
            if costs.setdefault(value, cost) != cost:
                raise InputError(f"class {value:g} has two different costs")
        except InputError as error:
            raise InputError(f"the costs, {place}: {error}") from None
    return tuple(sorted(costs.items()))


def _table_rows(path: Path, request: Request) -> list[tuple[str, str, str]]:
    """The place, class and cost of each row."""
    cells = read_cells(path, Request(request.model, encoding=request.encoding, sheet=request.sheet), _MOST_ROWS)
    # Titles and headers stand above the first number.
    start = next((at for at, row in enumerate(cells.rows) if any(map(NUMERIC.fullmatch, row))), len(cells.rows))
    body, lines, above = cells.rows[start:], cells.lines[start:], cells.rows[:start]
    width = max(map(len, body), default=0)
    headed = [row for row in above if len(row) > 1 and _COST_HEADER.search(" ".join(row).lower())]
    headers = [header.lower() for header in headed[-1]] if headed else []
    columns = [[row[at] if at < len(row) else "" for row in body] for at in range(max(width, len(headers)))]
    costs = [at for at, header in enumerate(headers) if _COST_HEADER.search(header)]
    numeric = [at for at in range(width) if at not in costs and _mostly_numbers(columns[at])]
    named = [at for at in numeric if at < len(headers) and _CLASS_HEADER.search(headers[at])]
    codes = named or numeric
    if width == 2 and not costs:
        codes, costs = [0], [1]
    if len(codes) != 1 or len(costs) != 1:
        raise InputError(f"{cells.name}: it needs one column of class codes, headed class, and one headed cost")
    chosen = columns[codes[0]], columns[costs[0]]
    mark = request.decimal or decimal_mark(cells.name, chosen, lines)
    places = [f"{cells.name}, line {line}" for line in lines]
    return list(zip(places, _as_typed(chosen[0], mark), _as_typed(chosen[1], mark), strict=True))


def _mostly_numbers(column: list[str]) -> bool:
    return 2 * sum(bool(NUMERIC.fullmatch(cell)) for cell in column) > len(column)


def _as_typed(column: list[str], mark: str) -> list[str]:
    """With plain numbers. Words such as "barrier" stay."""
    numbers = numbers_of(column, mark).tolist()
    return [cell if math.isnan(number) else repr(number) for cell, number in zip(column, numbers, strict=True)]
