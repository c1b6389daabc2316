"""Read the populations of a RAMAS file, and the dispersal between them."""

import re
from dataclasses import replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.errors import InputError, TooLargeError
from skerry.core.io.importing.ramas.contents import Changing, Density, Exposure, Landscape, Population, SideFile
from skerry.core.io.importing.ramas.lines import LARGEST, Lines, cells_of, is_number

FIRST_POPULATION = 45  # line
MOST_POPULATIONS = 5000
FIELDS = 27  # version 5.0 has 25, and a user's DLL adds its own
_DENSITY: dict[str, tuple[Density, bool]] = {
    "EX": ("none", False),
    "CE": ("ceiling", False),
    "BH": ("contest", False),
    "LO": ("scramble", False),
    "UD": ("dll", False),
    "EA": ("none", True),
    "CA": ("ceiling", True),
    "BA": ("contest", True),
    "LA": ("scramble", True),
}


def read_landscape(file: Lines) -> Landscape:
    first = re.match(r"Metapopulation input file\s*(?:\((\d{1,3})\.)?", file.line(1), re.IGNORECASE)
    if first is None:
        raise file.error("this is not a RAMAS Metapop file")
    if first[1] and int(first[1]) < 5:
        raise file.error(f"version {first[1]} has another layout: open it in RAMAS 5 or 6 and save it again")
    end = next((at for at in range(FIRST_POPULATION, len(file) + 1) if file.line(at).lower() == "migration"), 0)
    if end <= FIRST_POPULATION:
        raise InputError(f"line {FIRST_POPULATION}: no populations were found between here and the word Migration")
    if end - FIRST_POPULATION > MOST_POPULATIONS:
        raise TooLargeError(f"it has {end - FIRST_POPULATION:,} populations, and the limit is {MOST_POPULATIONS:,}")
    title, comments = file.line(2), "\n".join(filter(None, map(file.line, range(3, 7))))
    each_its_own = file.flag(file.line(33), "whether each population has its own density type", empty=True)
    common = None if each_its_own else file.choice(file.line(34), "the density type", _DENSITY)
    found = [_population(file, at, common) for at in range(FIRST_POPULATION, end)]
    names = distinct([each.name for each in found], "Pop")
    populations = tuple(replace(each, name=name) for each, name in zip(found, names, strict=True))
    renamed = tuple(name for each, name in zip(found, names, strict=True) if name != each.name)
    file.line(end)
    shares = _dispersal(file, populations)
    excess = np.maximum(shares.sum(axis=0), 1)
    return Landscape(title, comments, populations, renamed, shares / excess, excess, file.at)


def distinct(names: list[str], stem: str) -> list[str]:
    """RAMAS goes by position, so its names may be empty or repeated. Ours may not."""
    taken, result = set(names), dict[str, None]()
    for number, name in enumerate(names, 1):
        if not name or name in result:
            name = f"{name or stem} {number}"
            while name in taken:
                name += "'"
            taken.add(name)
        result[name] = None
    return list(result)


def changing(file: Lines, text: str, what: str, empty: float, low: float = 0.0, high: float = LARGEST) -> Changing:
    name = text.strip().strip('"')
    if not is_number(name) and re.search(r".\.[A-Za-z]\w{1,3}$", name):
        return SideFile(name)
    return file.number(text, what, low, high, empty=empty)


def _population(file: Lines, at: int, common: tuple[Density, bool] | None) -> Population:
    cells = file.line(at).split(",")
    if len(cells) < 7:
        raise file.error("a population needs a name, x, y, size, density type, Rmax and K, with commas between")
    cells += [""] * (FIELDS - len(cells))

    def number(field: int, what: str, empty: float = 0.0, low: float = 0.0) -> float:
        return file.number(cells[field], what, low, empty=empty)

    def exposure(which: int, multiplier: int, since: int) -> Exposure:
        return Exposure(
            number(multiplier, f"the multiplier of catastrophe {which}", 1.0),
            changing(file, cells[multiplier + 1], f"the probability of catastrophe {which}", 0.0, high=1.0),
            file.whole(cells[since], f"the time since catastrophe {which}", empty=0),
        )

    density, has_allee = common or file.choice(cells[4], "the density type", _DENSITY)
    return Population(
        name=cells[0].strip(),
        x=number(1, "x", low=-LARGEST),
        y=number(2, "y", low=-LARGEST),
        initial=number(3, "the initial size"),
        density=density,
        has_allee=has_allee,
        max_growth=number(5, "Rmax"),
        capacity=number(6, "K"),
        capacity_sd=number(7, "the SD of K"),
        allee=number(8, "the Allee parameter"),
        capacity_change=changing(file, cells[9], "the trend in K", 0.0, -LARGEST),
        dispersal_slope=number(10, "density-dependent dispersal", low=-LARGEST),
        exposures=(exposure(1, 11, 22), exposure(2, 18, 23)),
        counted=file.flag(cells[13], "whether it counts in the total", empty=True),
        matrix=file.whole(cells[14], "the number of its stage matrix", 1, empty=1) - 1,
        sd_matrix=file.whole(cells[20], "the number of its matrix of SDs", 1, empty=1) - 1,
        fecundity=changing(file, cells[15], "relative fecundity", 1.0),
        survival=changing(file, cells[16], "relative survival", 1.0),
        dispersal=changing(file, cells[24], "relative dispersal", 1.0),
        fecundity_sd=changing(file, cells[25], "the relative variation of fecundity", 1.0),
        survival_sd=changing(file, cells[26], "the relative variation of survival", 1.0),
        local_threshold=number(17, "the local threshold"),
        target_capacity=number(21, "the K below which dispersal falls"),
        line=at,
    )


def function_values(file: Lines, count: int, what: str) -> list[float]:
    cells = [*file.next().split(","), *[""] * count][:count]
    return [file.number(cell, f"each value of the {what} function", empty=0.0) for cell in cells]


def by_distance(distance: Array, a: float, b: float, c: float) -> Array:
    with np.errstate(all="ignore"):
        return a * np.exp(-(distance**c) / b) if b else np.zeros_like(distance)


def distances(populations: tuple[Population, ...]) -> Array:
    x, y = np.array([(each.x, each.y) for each in populations]).T
    return np.hypot(x[:, None] - x, y[:, None] - y)


def _dispersal(file: Lines, populations: tuple[Population, ...]) -> Array:
    size = len(populations)
    if file.flag(file.next(), "whether dispersal follows a function"):
        a, b, c, farthest = function_values(file, 4, "dispersal")
        distance = distances(populations)
        shares = np.where(distance <= farthest, by_distance(distance, a, b, c), 0.0)
    else:
        file.next()
        shares = file.rows(size, size, "the dispersal matrix", high=1)
    np.fill_diagonal(shares, 0)
    return shares


def read_correlation(file: Lines, size: int) -> Array | tuple[float, float, float]:
    file.heading("Correlation")
    if file.flag(file.next(), "whether correlation follows a function"):
        a, b, c = function_values(file, 3, "correlation")
        return a, b, c
    file.next()
    table = np.zeros((size, size))
    for row in range(size):
        cells = cells_of(file.next())
        if len(cells) not in (row + 1, size):
            raise file.error(f"row {row + 1} of the correlations has {len(cells)} values")
        table[row, :row] = [file.number(cell, "a correlation", -1, 1) for cell in cells[:row]]
    return table + table.T + np.eye(size)
