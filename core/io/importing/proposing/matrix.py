"""Matrices of rates or distances: where the values start, whose they are, and which way they read."""

import re
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, counted, quoted
from skerry.core.io.importing.cells import SheetCells
from skerry.core.io.importing.findings import ImportFindings, Proposal
from skerry.core.io.importing.headers import LINK_ROLES, says
from skerry.core.io.importing.names import Names, loose, numbered
from skerry.core.io.importing.numbers import MISSING, NUMERIC, decimal_mark
from skerry.core.io.importing.proposing.links import (
    Context,
    LinkKind,
    LinkPlan,
    given_kind,
    is_no_path,
    is_symmetric,
    kind_of,
    link_numbers,
    mirrored,
    note_no_path,
    unknown_patch,
)
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.io.importing.sheet import Sheet, incomplete
from skerry.core.io.importing.units import split_header, words_of
from skerry.core.project.landscape import Links

_DIRECTIONS = (
    ("from-rows", "From the row's patch to the column's"),
    ("from-columns", "From the column's patch to the row's"),
)


@dataclass(frozen=True)
class Matrix:
    cells: SheetCells
    top: int
    left: int
    """The row and column of the first value."""
    across: tuple[str, ...] = ()
    down: tuple[str, ...] = ()
    """The labels of the columns and rows. There may be none."""

    @property
    def labels(self) -> list[str]:
        """Each patch once. A triangle without its diagonal lacks one patch across, and another down."""
        spelling = {loose(name): name for name in (*self.across, *self.down)}
        return list(spelling.values()) or numbered(len(self.cells.rows) - self.top)


def labelled_matrix(cells: SheetCells, names: Names | None = None) -> Matrix | None:
    """One whose rows and columns carry the same labels, or the ids of patches."""
    for top, row in enumerate(cells.rows[:20]):
        if top and len(cells.rows[top - 1]) > 1 and all(map(NUMERIC.fullmatch, cells.rows[top - 1])):
            break  # only a title may stand above a matrix
        size = len(cells.rows) - top - 1
        if size < 2 or len(row) - size not in (0, 1):
            continue
        body = cells.rows[top + 1 :]
        across, down = row[-size:], tuple(line[0] for line in body)
        if len(set(across)) < size or "" in across:
            continue
        corner = row[0] if len(row) > size else ""
        if NUMERIC.fullmatch(corner) and not _is_circuitscape(row, body, names):
            continue
        has_labels = len(row) > size or any(len(line) > size for line in body)
        if across == tuple(f"V{number}" for number in numbered(size)) and not (names and names.count(across)):
            return Matrix(cells, top + 1, 1, down, down) if has_labels else Matrix(cells, top + 1, 0)
        shared = len({*map(loose, across)} & {*map(loose, down)})
        is_triangle = list(map(loose, across[1:])) == list(map(loose, down[:-1])) and (size > 2 or not corner)
        if has_labels and (shared == size or is_triangle):
            return Matrix(cells, top + 1, 1, across, down)
        if names and names.share(across) > (0.99 if all(map(NUMERIC.fullmatch, row)) else 0.5):
            return Matrix(cells, top + 1, 1, across, down) if has_labels else Matrix(cells, top + 1, 0, across, across)
        if not (names or has_labels) and size > 3 and not any(map(NUMERIC.fullmatch, across)):
            numeric = all(NUMERIC.fullmatch(cell) for line in body for cell in line[:2] if cell)
            if numeric and not any(says(cell, LINK_ROLES["from"]) for cell in across):
                return Matrix(cells, top + 1, 0, across, across)
    return None


def _is_circuitscape(row: tuple[str, ...], body: list[tuple[str, ...]], names: Names | None) -> bool:
    """Its labels are numbers, with 0 in the corner. So is the first row of a bare matrix of whole distances."""
    labels = [loose(cell) for cell in row]
    if labels[0] != "0" or not all(map(str.isdigit, labels)) or labels[1:] != [loose(line[0]) for line in body]:
        return False
    if names:
        return len(names.ids) != len(row)
    return labels == sorted(labels, key=int)


def bare_matrix(cells: SheetCells, names: Names | None) -> Matrix | None:
    """One with a row for each patch and no header."""
    size = len(names.ids) if names else len(cells.rows)
    for row, line in zip(cells.rows[:20], cells.lines, strict=False):
        if names and size > 3 and names.index.keys() <= set(row) and not all(map(NUMERIC.fullmatch, row)):
            cause = f"this header names all {size} patches, but the rows and columns under it are not just one for each"
            raise InputError(f"{cells.name}, line {line}: {cause}")
    lengths = [len(row) for row in cells.rows]
    if size > 3 and lengths == list(range(1, size)):  # a triangle without its diagonal lacks a row
        cells = replace(cells, rows=[("",), *cells.rows], lines=[0, *cells.lines])
    elif size > 3 and lengths == list(range(size - 1, 0, -1)):
        return Matrix(replace(cells, rows=[*cells.rows, ()], lines=[*cells.lines, 0]), 0, 0)
    top = len(cells.rows) - size
    if not 0 <= top <= 20 or any(len(row) > 1 and all(map(NUMERIC.fullmatch, row)) for row in cells.rows[:top]):
        return None
    width, down = max(map(len, cells.rows[top:])), tuple(line[0] for line in cells.rows[top:])
    steps = [len(row) for row in cells.rows[top:]] == list(range(1, size + 1))
    if names and names.count(down) == size and (width == size + 1 or (steps and not NUMERIC.fullmatch(down[0]))):
        return Matrix(cells, top, 1, down, down)
    numeric = all(NUMERIC.fullmatch(cell) or cell.lower() in MISSING for cell in down)
    has_gaps = any(len(row) < width or "" in row for row in cells.rows[top:])
    if not (numeric and size > 1 and (width == size or (width == size - 1 and has_gaps))):
        return None
    header = cells.rows[top - 1] if top else ()
    if names and names.share(header) > 0 and len(header) >= size > 3 and len(set(header)) == len(header):
        return Matrix(cells, top, 0, header[-size:], header[-size:])
    return Matrix(cells, top, 0)


def propose_matrix(matrix: Matrix, request: Request, context: Context, findings: ImportFindings) -> LinkPlan:
    cells, name = matrix.cells, matrix.cells.name
    head = list(cells.rows[matrix.top - 1]) if matrix.top else numbered(max(map(len, cells.rows)))
    findings.tables["links"] = Proposal(Sheet(name, head, cells.rows[matrix.top :], cells.lines[matrix.top :]), {}, {})
    corner = cells.rows[matrix.top - 1][0] if matrix.top and matrix.left else ""
    if NUMERIC.fullmatch(corner) and request.patches is None and not request.into:
        findings.warn(
            f"{name}: its first row and column were read as ids, as Circuitscape writes them, and not as values."
        )
    values = _values(matrix, request, findings)
    down, across = _patch_rows(matrix, request, context.names, findings)
    is_triangle = _is_triangle(values)
    row, column = np.nonzero(~np.isnan(values) & (down >= 0)[:, None] & (across >= 0))
    pairs, numbers = Links(down[row], across[column]), values[row, column]
    kind: LinkKind | None = given_kind(request)
    if kind is None and says(corner, LINK_ROLES["distance"]):
        kind = "distance"
    if kind is None:
        kind = kind_of(name, pairs, numbers, request, context, findings)
    kept = _sound(matrix, row, column, numbers, kind, request, findings)
    if kind == "rate" or is_triangle:
        filled_side = (row > column) if np.tril(np.nan_to_num(values), -1).any() else (row < column)
        kept &= (numbers > 0) | (pairs.source == pairs.target) | (filled_side & (kind == "distance"))
    pairs, numbers = pairs.take(kept), numbers[kept]
    if kind == "distance":
        _check_zeros(name, pairs, numbers, findings)
    if request.link_layout == "pairs":
        pairs, numbers = mirrored(pairs, numbers)
    layout = request.link_layout or _direction(corner)
    if not layout and not is_symmetric(*(mirrored(pairs, numbers) if kind == "distance" else (pairs, numbers))):
        raise Ambiguous(
            f"{name}: the matrix is not symmetric, and does not say whether a row or a column is the source",
            "link_layout",
            "--link-layout from-rows or from-columns" + ", or pairs if each value holds both ways" * is_triangle,
            ask="Which way does a value in the matrix lead?",
            choices=[*_DIRECTIONS, *[("pairs", "Both ways")] * is_triangle],
            part="links",
        )
    source, target = (pairs.target, pairs.source) if layout == "from-columns" else (pairs.source, pairs.target)
    return LinkPlan(name, source, target, numbers, kind, split_header(corner)[1])


def _direction(corner: str) -> str:
    """From a corner such as "from\\to", whose first word is that of the rows."""
    words = [word for word in words_of(corner) if word not in ("in", "de")]
    ends = [role for word in words for role in ("from", "to") if re.fullmatch(LINK_ROLES[role], word)]
    if ends[:2] in (["from", "to"], ["from"]):
        return "from-rows"
    return "from-columns" if ends[:2] in (["to", "from"], ["to"]) else ""


def _values(matrix: Matrix, request: Request, findings: ImportFindings) -> Array:
    cells = matrix.cells
    body, lines = [row[matrix.left :] for row in cells.rows[matrix.top :]], cells.lines[matrix.top :]
    size, lengths = len(matrix.across) or len(body), [len(row) for row in body]
    # Spaces keep no empty cells, so an upper triangle arrives pushed to the left.
    shrinking = lengths in (list(range(size, 0, -1)), list(range(size - 1, -1, -1)))
    if shrinking and size > 2:
        body = [("",) * (size - len(row)) + row for row in body]
    for row, line in zip(body, lines, strict=True):
        if len(row) > size:
            raise InputError(f"{cells.name}, line {line}: it has {len(row)} values, not {size}")
    body = [row + ("",) * (size - len(row)) for row in body]
    mark = request.decimal or decimal_mark(cells.name, zip(*body, strict=True), lines)
    values = np.array([link_numbers(row, mark) for row in body])
    faults = [(row, at) for row, at in np.argwhere(np.isnan(values)) if body[row][at].lower() not in MISSING]
    _skip(matrix, faults, "not a number", request, findings)
    return values


def _skip(
    matrix: Matrix, faults: list[tuple[int, int]], cause: str, request: Request, findings: ImportFindings
) -> None:
    if not faults:
        return
    cells, (row, column) = matrix.cells, faults[0]
    place = f"line {cells.lines[matrix.top + row]}, column {matrix.left + column + 1}"
    summary = f"{counted(len(faults), 'value')} that cannot be used (the first, on {place}, is {cause})"
    if not request.skip_incomplete:
        raise incomplete(f"{cells.name}: {summary}", "values")
    findings.notes.append(f"{cells.name}: skipped {summary}.")


def _sound(
    matrix: Matrix, row: Array, column: Array, values: Array, kind: LinkKind, request: Request, findings: ImportFindings
) -> Array:
    no_path = is_no_path(values, kind) | (values == np.inf)
    negative = (values < 0) & ~no_path
    _skip(matrix, [(row[at], column[at]) for at in rows_where(negative)], "negative", request, findings)
    note_no_path(matrix.cells.name, int(no_path.sum()), findings)
    return ~no_path & ~negative


def _is_triangle(values: Array) -> bool:
    """Whether one side of the diagonal holds only gaps or zeros, and the other does not."""
    filled = np.nan_to_num(values) != 0
    return bool(np.tril(filled, -1).any() != np.triu(filled, 1).any())


def _check_zeros(name: str, pairs: Links, values: Array, findings: ImportFindings) -> None:
    others = values[pairs.source != pairs.target]
    if len(others) and (others == 0).mean() > 0.25:
        findings.warn(
            f"{name}: {(others == 0).mean():.0%} of the distances are 0, and were read as patches that touch; "
            "if 0 means no link, leave those cells empty."
        )


def _patch_rows(matrix: Matrix, request: Request, names: Names, findings: ImportFindings) -> tuple[Array, Array]:
    """The position of the patch of each row and each column; -1 for one that is skipped."""
    cells, size = matrix.cells, len(names.ids)
    labels = [loose(name) for name in matrix.labels]
    counting = labels in (numbered(size), ["0", *numbered(size - 1)], [f"v{number}" for number in numbered(size)])
    from_zero = labels[0] == "0" and list(names.ids) == numbered(size)
    if not matrix.across or (counting and (from_zero or not names.count(matrix.labels))):
        if request.patches is not None or request.into:
            findings.warn(f"{cells.name} has no ids, so its rows and columns were matched to the patches by position.")
        if len(labels) != size:
            raise InputError(f"{cells.name}: it has no ids, and {len(labels)} rows for {size} patches")
        if not matrix.across:
            return np.arange(size), np.arange(size)
        names = Names(matrix.labels)
    found = []
    for labelled, lines in ((matrix.down, cells.lines[matrix.top :]), (matrix.across, None)):
        rows, seen = names.rows(labelled), set[int]()
        for at, row in enumerate(rows):
            place = f"{cells.name}, line {lines[at] if lines else cells.lines[max(matrix.top - 1, 0)]}"
            if row < 0 and not request.skip_incomplete:
                raise unknown_patch(place, labelled[at], names)
            if row in seen:
                raise InputError(f"{place}: the id {quoted(labelled[at])} heads two rows or columns")
            seen |= {row} - {-1}
        found.append(np.array(rows, np.int64))
    if strangers := len(matrix.labels) - names.count(matrix.labels):
        findings.notes.append(f"{cells.name}: skipped {counted(strangers, 'id')} that the patch table lacks.")
    return found[0], found[1]
