"""Link lists and matrices, of rates or of distances. Patches are matched by id."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, counted, quoted, suggestion
from skerry.core.io.importing.cells import MOST_LINKS, Cells, read_cells
from skerry.core.io.importing.numbers import MISSING, NUMERIC, decimal_mark, numbers_of
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import LINK_ROLES, Sheet, assign_roles, candidates, only_column, sheet_of
from skerry.core.project.landscape import Links, Patches

LAYOUTS = ("list", "pairs", "from-rows", "from-columns")


@dataclass(frozen=True)
class Pairs:
    """Pairs of patch rows, a patch with itself included."""

    source: Array
    target: Array
    values: Array
    kind: str
    """rate or distance."""
    unit: str
    notes: list[str]


@dataclass(frozen=True)
class Context:
    """What is known of the patches that the pairs refer to."""

    patches: Patches
    in_order: tuple[str, ...]
    """The ids by position in their file, the skipped ones included."""
    skipped: frozenset[str]
    layout: str
    wants_distances: bool


def read_pairs(source: Path | str, request: Request, context: Context) -> Pairs:
    cells = read_cells(source, request, MOST_LINKS)
    named = any({"from", "to"} <= candidates(row, LINK_ROLES).keys() for row in cells.rows[:20] if len(row) < 100)
    listing = request.link_layout in LAYOUTS[:2] or named or "from" in dict(request.columns)
    if not listing and (matrix := _as_matrix(cells, context)):
        ends = [row[:2] for row in cells.rows]
        if (
            not request.link_layout
            and len(cells.rows[-1]) <= 3
            and all(name in context.patches.index for pair in ends for name in pair)
        ):
            raise Ambiguous(f"{cells.name}: it could be a list of links or a matrix", "link_layout", "--link-layout")
        return _from_matrix(cells, *matrix, request, context)
    if request.link_layout in LAYOUTS[2:] or (not listing and len(cells.rows[-1]) > 4):
        size = f"{len(cells.rows)} rows of {len(cells.rows[-1])} cells"
        raise InputError(
            f"{cells.name}: it has {size}, which is neither a list from, to, "
            f"value nor a matrix of the {len(context.in_order)} patches"
        )
    return _from_list(sheet_of(cells, LINK_ROLES), request, context)


def _rows_of(names: list[str] | tuple[str, ...], context: Context, place: Callable[[int], str]) -> Array:
    """Patch rows, with -1 for a patch that was skipped."""
    index = context.patches.index
    rows = np.array([index.get(name, -1) for name in names], np.int64)
    for at in rows_where(rows < 0):
        if (name := names[at]) and name not in context.skipped:
            raise InputError(f"{place(at)}: there is no patch {quoted(name)}{suggestion(name, context.patches.ids)}")
    return rows


def _from_list(sheet: Sheet, request: Request, context: Context) -> Pairs:
    roles = assign_roles(sheet, LINK_ROLES, request.columns)
    if context.layout == "graphab" and "DistM" in sheet.headers and "distance" not in dict(request.columns):
        roles["distance"] = [sheet.headers.index("DistM")]
        sheet.notes.append("Distances come from DistM. Dist, which may be a cost, was not used.")
    if "from" not in roles or "to" not in roles:
        if len(sheet.headers) < 2:
            raise InputError(f"{sheet.name}: a list of links needs at least two columns")
        roles |= {"from": [0], "to": [1]}
        sheet.notes.append(f"{sheet.name}: the first column was read as 'from' and the second as 'to'.")
    for chosen in set(dict(request.columns)) & {"rate", "distance", "value"}:
        roles = {role: at for role, at in roles.items() if role in ("from", "to", chosen)}
    kinds = [kind for kind in ("rate", "distance", "value") if kind in roles]
    kinds = [request.link_values] if request.link_values in kinds else kinds
    rest = [at for at in range(len(sheet.headers)) if at not in roles["from"] + roles["to"] and sheet.headers[at]]
    column = only_column(sheet, {"value": [at for kind in kinds for at in roles[kind]] or rest}, "value")
    ends = [sheet.column(only_column(sheet, roles, role) or 0) for role in ("from", "to")]
    if column is None:
        values, kind = np.full(len(sheet.rows), np.nan), "rate"
    else:
        sheet.settle_decimals(request, [column])
        values, kind = sheet.numbers(column), kinds[0] if kinds and kinds[0] != "value" else ""
    for row in rows_where(values < 0):
        sheet.fault(row, f"the value {values[row]:g} is negative")
    for row in (row for names in ends for row, name in enumerate(names) if not name):
        sheet.fault(row, "a patch id is missing")
    rows = sheet.sound_rows(request)
    lines, values = np.array(sheet.lines)[rows], values[rows]
    kept = [names if len(rows) == len(names) else [names[row] for row in rows] for names in ends]
    source, target = (_rows_of(names, context, lambda at: f"{sheet.name}, line {lines[at]}") for names in kept)
    known = (source >= 0) & (target >= 0)
    if not known.all():
        sheet.notes.append(f"{counted(int((~known).sum()), 'link')} of skipped patches went with them.")
    links, values, lines = Links(source[known], target[known]), values[known], lines[known]
    if repeat := links.first_repeat():
        raise InputError(f"{sheet.name}, line {lines[repeat[1]]}: this pair is already on line {lines[repeat[0]]}")
    kind = request.link_values or kind or _kind_of(sheet.name, links, values, context, sheet.notes)
    source, target = links.source, links.target
    if kind == "rate" and (
        request.link_layout == "pairs" or (not request.link_layout and context.layout in ("conefor", "graphab"))
    ):
        lone = links.find(target, source) < 0
        source, target, values = (
            np.append(source, target[lone]),
            np.append(target, source[lone]),
            np.append(values, values[lone]),
        )
    return Pairs(source, target, values, kind, "" if column is None else sheet.unit(column), sheet.notes)


def _kind_of(name: str, links: Links, values: Array, context: Context, notes: list[str]) -> str:
    """Rates or distances, where only one of the two is plausible."""
    own, reverse = values[links.source == links.target], links.find(links.target, links.source)
    mirrored = (reverse >= 0).all() and np.allclose(values, values[reverse], rtol=1e-6)
    small = (values <= 1).all()
    if context.layout != "conefor":
        if own.any() or (small and not context.wants_distances) or (small and (reverse >= 0).any() and not mirrored):
            notes.append(f"{name}: the values were read as rates, not distances.")
            return "rate"
        if mirrored and len(own) and not small:
            notes.append(f"{name}: the values were read as distances, not rates.")
            return "distance"
    raise Ambiguous(
        f"{name}: it does not say whether its values are distances or rates",
        "link_values",
        "--link-values distance or rate",
    )


def _as_matrix(cells: Cells, context: Context) -> tuple[int, tuple[str, ...], tuple[str, ...], int] | None:
    """The first row of values, the ids of the columns and of the rows, and the first column of values."""
    size, known = len(context.in_order), set(context.in_order)
    for top, row in enumerate(cells.rows[:20]):
        body = cells.rows[top + 1 :]
        if len(body) < 2 or len(row) - len(body) not in (0, 1):
            continue
        across, down = row[-len(body) :], tuple(line[0] for line in body)
        across = (
            across if set(across) <= known else tuple(re.sub(r"^X(?=\d)", "", name) for name in across)
        )  # as R writes them
        if len(set(across)) == len(across) and 2 * len(known.intersection(across)) > len(across):
            if len(row) > len(body) or any(len(line) > len(body) for line in body):
                return top + 1, across, down, 1
            return top + 1, across, across, 0
    for row, line in zip(cells.rows[:20], cells.lines, strict=False):
        if size > 3 and known.issubset(row) and not all(map(NUMERIC.fullmatch, row)):
            cause = f"this header names all {size} patches, but the rows and columns under it are not just one for each"
            raise InputError(f"{cells.name}, line {line}: {cause}")
    top = len(cells.rows) - size
    if not 0 <= top <= 20 or any(len(row) > 1 and all(map(NUMERIC.fullmatch, row)) for row in cells.rows[:top]):
        return None
    width, down = max(map(len, cells.rows[top:])), tuple(line[0] for line in cells.rows[top:])
    if width == size + 1 and set(down) == known:
        return top, down, down, 1
    numeric = all(NUMERIC.fullmatch(cell) or cell.lower() in MISSING for cell in down)
    return (top, context.in_order, context.in_order, 0) if width in (size, size - 1) and numeric and size > 1 else None


def _from_matrix(
    cells: Cells,
    top: int,
    across: tuple[str, ...],
    down: tuple[str, ...],
    left: int,
    request: Request,
    context: Context,
) -> Pairs:
    size, lines, notes = len(across), cells.lines[top:], list(cells.notes)
    body = [row[left:] + ("",) * (size + left - len(row)) for row in cells.rows[top:]]
    for filled, line, name in zip(body, lines, down, strict=True):
        if len(filled) > size or down.count(name) > 1:
            cause = (
                f"it has {len(filled)} values, not {size}"
                if len(filled) > size
                else f"the id {quoted(name)} heads two rows"
            )
            raise InputError(f"{cells.name}, line {line}: {cause}")
    mark = request.decimal or decimal_mark(cells.name, zip(*body, strict=True), lines)
    values = np.array([numbers_of(row, mark) for row in body])
    for row, column in np.argwhere(~(values >= 0)):
        if body[row][column].lower() not in MISSING | {"inf"}:
            raise InputError(
                f"{cells.name}, line {lines[row]}, column {column + left + 1}: "
                f"{quoted(body[row][column])} is not a number of 0 or more"
            )
    column_rows = _rows_of(across, context, lambda at: f"{cells.name}, line {cells.lines[top - 1]}")
    row_rows = _rows_of(down, context, lambda at: f"{cells.name}, line {lines[at]}")
    row, column = np.nonzero(~np.isnan(values) & (row_rows >= 0)[:, None] & (column_rows >= 0))
    links, values = Links(row_rows[row], column_rows[column]), values[row, column]
    if across is context.in_order:
        notes.append(f"{cells.name} has no ids, so its rows and columns were matched to the patches by position.")
    kind = request.link_values or _kind_of(cells.name, links, values, context, notes)
    reverse = links.find(links.target, links.source)
    two_way = np.allclose(
        values, np.where(reverse >= 0, values[reverse], values if kind == "distance" else 0), rtol=1e-6, atol=0
    )
    corner = re.findall("from|to", cells.rows[top - 1][0].lower()) if top and left else []
    layout = request.link_layout or {("from", "to"): "from-rows", ("to", "from"): "from-columns"}.get(tuple(corner), "")
    if not layout and not two_way:
        cause = f"{cells.name}: the matrix is not symmetric, and does not say whether a row or a column is the source"
        raise Ambiguous(cause, "link_layout", "--link-layout from-rows or from-columns")
    source, target = (links.target, links.source) if layout == "from-columns" else (links.source, links.target)
    kept = (values > 0) | (kind == "distance") | (source == target)
    return Pairs(source[kept], target[kept], values[kept], kind, "", notes)
