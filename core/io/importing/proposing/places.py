"""Which columns or shapes say where the patches are."""

from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError
from skerry.core.io.importing.coordinates import axis_of, holds_angles, holds_zones, utm_places
from skerry.core.io.importing.gis import Features, features_of_wkt, unit_of_system
from skerry.core.io.importing.headers import DOUBTFUL_PAIRS, HEMISPHERE, PATCH_ROLES, ZONE
from skerry.core.io.importing.numbers import numbers_of
from skerry.core.io.importing.proposing.degrees import degrees_in
from skerry.core.io.importing.proposing.roles import BY_HEADER, Roles
from skerry.core.io.importing.request import Ambiguous
from skerry.core.io.importing.sheet import Sheet
from skerry.core.io.importing.units import DEGREES, required_unit, unit_choices
from skerry.core.project.geometry import EARTH_RADIUS
from skerry.core.project.parts import METRES

DEGREE = EARTH_RADIUS * np.pi / 180  # metres
EXACT_ENOUGH = 2.0  # metres; five decimals of a degree are finer than this


@dataclass(frozen=True)
class Places:
    """For each row of the table, in the file's own unit."""

    x: Array
    y: Array
    geographic: bool = False
    metres: float | None = None
    """The size of that unit, if the file shows it."""
    crs: str = ""

    def between(self, first: Array, second: Array) -> Array:
        """Near enough to tell units apart. In metres if the places are geographic."""
        across, up = self.x[first] - self.x[second], self.y[first] - self.y[second]
        if not self.geographic:
            return np.hypot(across, up)
        shrink = np.cos(np.radians(self.y[first] + self.y[second]) / 2)
        return DEGREE * np.hypot(((across + 180) % 360 - 180) * shrink, up)

    @property
    def could_be_degrees(self) -> bool:
        return not ((np.abs(self.x) > 360) | (np.abs(self.y) > 90)).any()


def coordinate_columns(roles: Roles) -> dict[str, list[int]]:
    sheet = roles.sheet
    found = {role: roles.suggested(role, PATCH_ROLES[role]) for role in ("x", "y", "lon", "lat")}
    for role in ("lon", "lat"):  # LatM holds minutes
        found[role] = [at for at in found[role] if sheet.unit(at) != "m"] or found[role]
    if not any(found.values()):
        angles = {at: axis_of(sheet.sample(at)) for at in roles.free() if holds_angles(sheet.sample(at))}
        found |= {role: [at for at, axis in angles.items() if axis == role] for role in ("lon", "lat")}
    for pair in DOUBTFUL_PAIRS:
        both = {role: roles.suggested(role, pattern) for role, pattern in pair.items()}
        if all(both.values()) and not any(found.values()) and roles.sheet.unit_of_rows == "line":
            found |= both
            columns = [each[0] for each in both.values()]
            warning = f"the columns {roles.named(columns)} were taken for coordinates."
            roles.guess(" ".join(both), "Are these columns the coordinates?", [columns], warning)
    return found


def propose_places(
    roles: Roles, columns: dict[str, list[int]], features: Features | None, *, metres: float | None, lengths: bool
) -> Places | None:
    """`metres` is the unit that the layout prescribes, and `lengths` says that x and y cannot be degrees."""
    given = required_unit(roles.request.length_unit, "length")
    chosen = {role for role in columns if roles.given.get(role)}
    if features and not chosen:
        places = Places(*features.centres(), features.geographic, features.metres or metres, features.crs)
    elif not any(columns.values()):
        return None
    else:
        places = _from_columns(roles, columns, chosen, metres)
    if given == DEGREES:
        places = replace(places, geographic=True)
    sheet = roles.sheet
    if places.geographic:
        for row in rows_where((np.abs(places.x) > 360) | (np.abs(places.y) > 90)):
            sheet.fault(row, f"longitude {places.x[row]:g} and latitude {places.y[row]:g} are not on the globe")
        return places
    for row in rows_where((np.abs(places.x) > 1e15) | (np.abs(places.y) > 1e15)):
        sheet.fault(row, "a coordinate is beyond 1e15")
    if not (places.metres or given or lengths) and places.could_be_degrees:
        raise Ambiguous(
            f"{sheet.name}: x and y could be longitude and latitude",
            "length_unit",
            "--length-unit degrees, or --length-unit m or km if they are lengths",
            ask="Are x and y degrees of longitude and latitude, or lengths?",
            choices=unit_choices(DEGREES, "km", "m"),
        )
    return places


def _from_columns(roles: Roles, columns: dict[str, list[int]], chosen: set[str], metres: float | None) -> Places:
    columns = {role: roles.narrowed(role, found) for role, found in columns.items()}
    flat, globe = columns["x"] and columns["y"], columns["lon"] and columns["lat"]
    on_globe = bool(globe) or (not flat and bool(columns["lon"] or columns["lat"]))
    if chosen:
        on_globe = not chosen & {"x", "y"}
    evidence = BY_HEADER
    if flat and globe and all(len(found) == 1 for found in columns.values()):
        pairs = {role: found[0] for role, found in columns.items()}
        flat_places = _read(roles, pairs["x"], pairs["y"], geographic=False)
        globe_places = _read(roles, pairs["lon"], pairs["lat"], geographic=True)
        agreeing = _agreeing_units(flat_places, globe_places)
        metres = agreeing[0] if len(agreeing) == 1 else metres
        if not chosen:
            on_globe, evidence = _prefers_globe(roles, pairs, flat_places, globe_places, agreeing)
    pair = ("lon", "lat") if on_globe else ("x", "y")
    first, second = (roles.only(role, columns[role], evidence) for role in pair)
    if first is None or second is None:
        missing = pair[first is not None]
        raise roles.undecided(missing, roles.free(), f"no column was found for {missing}")
    places = _read(roles, first, second, geographic=on_globe)
    roles.sheet.checked(first, places.x)
    roles.sheet.checked(second, places.y)
    axes = [axis_of(roles.sheet.sample(at)) for at in (first, second)] if places.geographic else []
    if axes == ["lat", "lon"]:
        roles.findings.notes.append("The letters N, S, E and W show that the two coordinates are headed the other way.")
        return replace(places, x=places.y, y=places.x)
    if places.geographic:
        return places
    if roles.request.crs:
        return _in_system(roles.sheet, places, roles.request.crs)
    return _in_zones(roles, replace(places, metres=places.metres or metres))


def _in_system(sheet: Sheet, places: Places, crs: str) -> Places:
    """As a GIS file's points in this coordinate system would be read."""
    scale = places.metres / unit_of_system(crs, sheet.name) if places.metres else 1.0
    points: list[tuple[str, ...]] = [
        (f"POINT ({x * scale!r} {y * scale!r})",) for x, y in zip(places.x.tolist(), places.y.tolist(), strict=True)
    ]
    features = features_of_wkt(replace(sheet, rows=points), 0, crs)
    return Places(*features.centres(), features.geographic, features.metres, features.crs)


def _read(roles: Roles, first: int, second: int, *, geographic: bool) -> Places:
    sheet = roles.sheet
    units = {sheet.unit(first), sheet.unit(second)} - {""}
    if len(units) > 1:
        raise InputError(f"{sheet.name}: the two coordinates are in different units")
    geographic = geographic or DEGREES in units or holds_angles(sheet.sample(first))
    if geographic or roles.request.length_unit == DEGREES:
        x, y = degrees_in(roles, first, "EW"), degrees_in(roles, second, "NS")
    else:
        x, y = (numbers_of(sheet.column(at), sheet.mark) for at in (first, second))
    return Places(x, y, geographic, METRES.get(next(iter(units), "")))


def step_of(values: Array) -> float:
    """The power of ten to which nearly all values were rounded."""
    known = values[np.isfinite(values)]
    for decimals in range(9):
        if len(known) and np.mean(np.abs(known - known.round(decimals)) < 10.0 ** -(decimals + 3)) >= 0.9:
            return 10.0**-decimals
    return 0.0


def _degree_step(places: Places) -> float:
    """In metres. Whole minutes and seconds are steps too."""
    both = np.concatenate([places.x, places.y])
    both = both[np.isfinite(both)]
    whole = [1 / parts for parts in (60, 3600) if np.allclose(both * parts, (both * parts).round(), rtol=0, atol=1e-6)]
    return DEGREE * max([step_of(both), *whole])


def _agreeing_units(flat: Places, globe: Places) -> list[float]:
    """The units, in metres, with which x and y give the distances that longitude and latitude give."""
    rows = np.flatnonzero(np.isfinite(flat.x + flat.y + globe.x + globe.y))
    if flat.geographic or len(rows) < 2:
        return []
    first, second = np.tile(rows, 2), np.concatenate([np.roll(rows, 1), np.roll(rows, len(rows) // 2)])
    lengths, ground = flat.between(first, second), globe.between(first, second)
    slack, step = 1.5 * _degree_step(globe) + 0.03 * ground, step_of(np.concatenate([flat.x, flat.y]))
    sizes = [flat.metres] if flat.metres else [METRES[unit] for unit in ("m", "km", "ft")]
    return [size for size in sizes if np.mean(np.abs(lengths * size - ground) <= slack + 1.5 * step * size) >= 0.95]


def _prefers_globe(
    roles: Roles, pairs: dict[str, int], flat: Places, globe: Places, agreeing: list[float]
) -> tuple[bool, str]:
    """The choice between two pairs of coordinates, and its reason."""
    flat_columns, globe_columns = [pairs["x"], pairs["y"]], [pairs["lon"], pairs["lat"]]
    flat_names, globe_names = roles.named(flat_columns), roles.named(globe_columns)
    flat_gaps, globe_gaps = (int(np.isnan(places.x + places.y).sum()) for places in (flat, globe))
    coarse = _degree_step(globe)
    finer = coarse > EXACT_ENOUGH and step_of(np.concatenate([flat.x, flat.y])) * min(agreeing, default=1) < coarse
    if globe_gaps == len(globe.x) > flat_gaps:
        return False, f"{globe_names} are empty."
    if not agreeing and not flat.geographic and len(flat.x) - flat_gaps > 1:
        warning = f"the coordinates {globe_names} were used, but give other distances than {flat_names}."
        roles.guess("lon lat", "Are these the coordinates to use?", [globe_columns], warning)
        return True, BY_HEADER
    if not finer or flat.geographic:
        return flat_gaps >= globe_gaps, "These are the more exact or complete coordinates."
    if flat_gaps > globe_gaps:
        warning = f"{globe_names} are rounded to about {coarse:,.0f} m, but were used because {flat_names} have gaps."
        roles.guess("lon lat", "Are these the coordinates to use?", [globe_columns], warning)
        return True, "These are the complete coordinates."
    reason = f"{flat_names} are more exact than {globe_names}, which are rounded to about {coarse:,.0f} m."
    roles.findings.notes.append(f"Places come from x and y: {reason}")
    return False, reason


def _in_zones(roles: Roles, places: Places) -> Places:
    """Eastings and northings with a column of UTM zones. A zone may also be one of management, so it is checked."""
    sheet, given = roles.sheet, required_unit(roles.request.length_unit, "length")
    size = places.metres or (1.0 if np.nanmax(places.x, initial=0) > 1000 else METRES.get(given, 1.0))
    east, north = places.x * size, places.y * size
    zones = [at for at in roles.suggested("zone", ZONE) if holds_zones(sheet.sample(at))]
    if not zones or ((east < 1e5) | (east > 9e5) | (north < 0) | (north > 1e7)).mean() > 0.5:
        return places
    sides = roles.suggested("hemisphere", HEMISPHERE)[:1]
    utm = utm_places(east, north, sheet.column(zones[0]), *map(sheet.column, sides))
    placed = Places(utm.x, utm.y, utm.geographic, 1.0, utm.crs)
    certain = "zone" in roles.given or "utm" in sheet.headers[zones[0]].lower()
    if utm.geographic and not certain:
        first = np.arange(len(east))
        second = np.roll(first, len(first) // 2)
        closer = np.nansum(placed.between(first, second)) < np.nansum(places.between(first, second) * size)
        ranks = all(cell.isdigit() and int(cell) < 10 for cell in sheet.sample(zones[0]))
        text = f"Does the column {sheet.header(zones[0])} hold UTM zones?"
        if ranks and not closer:
            roles.guess(
                "zone", text, [[], zones[:1]], f"the column {sheet.header(zones[0])} was not read as UTM zones."
            )
            return places
        if not closer:
            roles.guess("zone", text, [zones[:1], []], f"the column {sheet.header(zones[0])} was read as UTM zones.")
    roles.take("zone", zones[:1], "It holds UTM zones.")
    roles.take("hemisphere", sides, BY_HEADER)
    for row in rows_where(np.isnan(utm.x + utm.y)):
        sheet.fault(row, f"column {sheet.header(zones[0])} has no UTM zone that fits")
    if utm.doubt:
        roles.findings.warn(utm.doubt)
    return placed if utm.geographic else replace(places, metres=size, crs=utm.crs if certain else "")
