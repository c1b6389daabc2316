"""Lists of links: which columns are the two ends, which way they point, and whether values are rates or distances."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skerry.core.arrays import Array, rows_where
from skerry.core.errors import InputError, counted, quoted, suggestion
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.headers import GROUP, LINK_ROLES, says
from skerry.core.io.importing.names import Names
from skerry.core.io.importing.numbers import NUMERIC, Typed, numbers_of
from skerry.core.io.importing.proposing.ids import could_name, counts_rows
from skerry.core.io.importing.proposing.roles import BY_HEADER, Roles, several_sets
from skerry.core.io.importing.request import Ambiguous, Question, Request
from skerry.core.project.landscape import Links
from skerry.core.project.parts import METRES

LinkKind = Literal["rate", "distance"]
NO_PATH = (-1, -9, -99, -999, -9999)
"""What Circuitscape and GIS programs write for two patches with no way between them."""
_INFINITE = frozenset(("inf", "+inf", "infinity"))
_KINDS = (("distance", "Distances"), ("rate", "Rates or probabilities"))


@dataclass(frozen=True)
class LinkPlan:
    """Pairs of positions in the patch table, a patch with itself included."""

    name: str
    source: Array
    target: Array
    values: Array
    kind: LinkKind
    unit: str = ""
    """Of distances, if the file states it."""


@dataclass(frozen=True)
class Context:
    """What is known of the patches that the pairs refer to."""

    names: Names
    layout: str
    wants_distances: bool


def end_columns(roles: Roles, names: Names | None) -> tuple[int, int, bool]:
    """The columns of the source and the target, and whether it is known which is which."""
    sheet = roles.sheet
    usable = [at for at in roles.free() if not counts_rows(sheet, at) and could_name(sheet, at)]
    fits = {at: names.share(sheet.sample(at)) if names else 1.0 for at in usable}

    def headed(role: str) -> list[int]:
        if roles.given.get(role):
            return roles.given[role]
        found = [at for at in roles.suggested(role, LINK_ROLES[role]) if at in usable]
        found = [at for at in found if not says(sheet.headers[at], f"{LINK_ROLES['distance']}|{LINK_ROLES['rate']}")]
        return sorted(found, key=lambda at: (-fits[at], len(sheet.headers[at])))

    sources, targets = headed("from"), headed("to")
    source = next((at for at in sources if at not in targets), None)
    target = next((at for at in targets if at not in sources), None)
    paired = roles.suggested("end", LINK_ROLES["end"])
    rest = [at for at in usable if at not in (source, target)]
    rest.sort(key=lambda at: (at not in paired, fits[at] <= 0.5))
    rest += [at for at in roles.free() if at not in (source, target, *rest)]
    if len(rest) < (source, target).count(None):
        raise InputError(f"{sheet.name}: a list of links needs at least two columns")
    if source is None and target is None:
        return min(rest[:2]), max(rest[:2]), False
    return rest[0] if source is None else source, rest[0] if target is None else target, True


def propose_list(roles: Roles, context: Context) -> LinkPlan:
    sheet, request, findings = roles.sheet, roles.request, roles.findings
    first, second, directed = end_columns(roles, context.names)
    roles.take("from", [first], BY_HEADER if directed else "It is the first column of patch ids.")
    roles.take("to", [second], BY_HEADER if directed else "It is the second column of patch ids.")
    column, kind = _value_column(roles, context)
    values = np.full(len(sheet.rows), np.nan) if column is None else _values(roles, column)
    source, target = (_patch_rows(roles, at, context.names) for at in (first, second))
    pairs = Links(source, target)
    usable = np.delete(np.arange(len(values)), list(sheet.faults))
    if kind is None:
        kind = kind_of(sheet.name, pairs.take(usable), values[usable], request, context, findings)
    no_path = is_no_path(values, kind)
    for row in rows_where((values < 0) & ~no_path):
        sheet.fault(row, f"the value {values[row]:g} is negative")
    for row in rows_where(np.isinf(values) & ~no_path):
        sheet.fault(row, "a rate cannot be infinite")
    rows = sheet.sound_rows(request)
    _check_one_set(roles, pairs.take(rows), rows)
    note_no_path(sheet.name, int(no_path[rows].sum()), findings)
    rows = rows[~no_path[rows]]
    pairs, values = pairs.take(rows), values[rows]
    usual_layout = "pairs" if context.layout in ("conefor", "graphab") else "list"
    if kind == "rate" and (request.link_layout or usual_layout) == "pairs":
        pairs, values = mirrored(pairs, values)
    if kind == "rate" and not directed and not request.link_layout and not is_symmetric(pairs, values):
        warning = f"links were read as going from column {sheet.header(first)} to column {sheet.header(second)}."
        roles.guess(
            "from to", "Which column is the source, and which the target?", [[first, second], [second, first]], warning
        )
    roles.note_unused()
    unit = "" if column is None else sheet.unit(column)
    return LinkPlan(sheet.name, pairs.source, pairs.target, values, kind, unit)


def _value_column(roles: Roles, context: Context) -> tuple[int | None, LinkKind | None]:
    sheet, asked = roles.sheet, given_kind(roles.request)
    given = [role for role in ("rate", "distance", "value") if roles.given.get(role)]
    if context.layout == "graphab" and "DistM" in sheet.headers and not given:
        roles.findings.notes.append("Distances come from DistM. Dist, which may be a cost, was not used.")
        return roles.only("distance", [sheet.headers.index("DistM")]), asked or "distance"
    found = {role: roles.suggested(role, LINK_ROLES[role]) for role in given or ("rate", "distance", "value")}
    if "distance" in found:  # "dispersal distance" is a distance
        found["rate"] = [at for at in found.get("rate", []) if at not in found["distance"]]
    if asked and found.get(asked):
        found = {asked: found[asked]}
    rest = [at for at in roles.free() if not counts_rows(sheet, at) and any(map(NUMERIC.fullmatch, sheet.sample(at)))]
    columns = [at for each in found.values() for at in each]
    columns = (columns if given else roles.narrowed("value", columns)) or rest
    if len(columns) > 1:
        raise roles.undecided("value", columns, f"the columns {roles.named(columns)} could each be the value")
    if not columns:
        if asked == "distance":
            raise InputError(f"{sheet.name}: no column holds the distances")
        return None, "rate"
    column, header = columns[0], sheet.headers[columns[0]]
    is_length = says(header, LINK_ROLES["distance"]) or sheet.unit(column) in METRES
    kind: LinkKind | None = None
    if "rate" not in given and ("distance" in given or is_length):
        kind = "distance"
    elif "rate" in given or says(header, LINK_ROLES["rate"]):
        kind = "rate"
    kind = asked or kind
    roles.take(kind or "value", columns, BY_HEADER if any(found.values()) else "It is the only column of numbers left.")
    return column, kind


def _values(roles: Roles, column: int) -> Array:
    sheet = roles.sheet
    sheet.settle_decimals(roles.request, [column])
    cells = sheet.column(column)
    values = sheet.checked(column, link_numbers(cells, sheet.mark))
    if re.search(r"%|percent|pct|prozent", sheet.headers[column].lower()) and not any("%" in cell for cell in cells):
        roles.findings.notes.append(f"The values of {sheet.header(column)} are percentages, and were divided by 100.")
        if isinstance(cells[0], Typed) and not (values > 1).any():
            roles.findings.warn(
                f"{sheet.name}: the values of {sheet.header(column)} were divided by 100, though none is above 1. "
                "Cells that are only shown as percentages hold shares already: if so, take the % out of the header."
            )
        return values / 100
    return values


def link_numbers(cells: list[str] | tuple[str, ...], mark: str) -> Array:
    values = numbers_of(cells, mark)
    values[[at for at in rows_where(np.isnan(values)) if cells[at].lower() in _INFINITE]] = np.inf
    return values


def _patch_rows(roles: Roles, at: int, names: Names) -> Array:
    sheet, cells = roles.sheet, roles.sheet.column(at)
    rows = np.array(names.rows(cells), np.int64)
    for row in rows_where(rows < 0):
        if cells[row] and row not in sheet.faults and not roles.request.skip_incomplete:
            raise unknown_patch(f"{sheet.name}, line {sheet.lines[row]}", cells[row], names)
        sheet.fault(row, f"there is no patch {quoted(cells[row])}" if cells[row] else "a patch id is missing")
    return rows


def unknown_patch(place: str, name: str, names: Names) -> Ambiguous:
    return Ambiguous(
        f"{place}: there is no patch {quoted(name)}{suggestion(name, names.index)}",
        "skip_incomplete",
        "--column id=HEADER, or --skip-incomplete",
        ask="Should links to patches that are not in the patch table be left out?",
        choices=[("yes", "Leave them out")],
        part="links",
    )


def _check_one_set(roles: Roles, pairs: Links, rows: Array) -> None:
    """A table may stack the links of several species, habitats or years."""
    sheet = roles.sheet
    spare = [at for at in roles.free() if not counts_rows(sheet, at) and could_name(sheet, at)]
    if repeat := pairs.first_repeat():
        first, second = (int(rows[at]) for at in repeat)
        cause = f"line {sheet.lines[second]}: this pair is already on line {sheet.lines[first]}"
        differing = [at for at in spare if sheet.column(at)[first] != sheet.column(at)[second]]
        groups = [at for at in differing if sheet.has_header and len(set(sheet.column(at))) < len(sheet.rows)]
        raise several_sets(roles, groups[0], cause) if groups else InputError(f"{sheet.name}, {cause}")
    mixed = [at for at in roles.suggested("group", GROUP) if len(set(sheet.column(at))) > 1]
    if mixed:
        roles.findings.warn(f"{sheet.name}: links that differ in {roles.named(mixed)} were put into one network.")


def given_kind(request: Request) -> LinkKind | None:
    kinds: dict[str, LinkKind] = {"rate": "rate", "distance": "distance"}
    return kinds.get(request.link_values)


def is_no_path(values: Array, kind: LinkKind) -> Array:
    return (np.isin(values, NO_PATH) | (values > 1e30)) & (kind == "distance")


def note_no_path(name: str, count: int, findings: ImportFindings) -> None:
    if count:
        findings.notes.append(f"{name}: {counted(count, 'distance')} such as −1 or Inf stand for no path, and no link.")


def is_symmetric(pairs: Links, values: Array) -> bool:
    """A pair that is missing counts as 0."""
    reverse = pairs.find(pairs.target, pairs.source)
    return bool(np.allclose(values, np.where(reverse >= 0, values[reverse], 0), rtol=1e-6, atol=0, equal_nan=True))


def mirrored(pairs: Links, values: Array) -> tuple[Links, Array]:
    lone = pairs.find(pairs.target, pairs.source) < 0
    return pairs.join(Links(pairs.target[lone], pairs.source[lone])), np.append(values, values[lone])


def kind_of(
    name: str, pairs: Links, values: Array, request: Request, context: Context, findings: ImportFindings
) -> LinkKind:
    """Rates or distances, where only one of the two is plausible."""
    if kind := given_kind(request):
        return kind
    own, reverse = values[pairs.source == pairs.target], pairs.find(pairs.target, pairs.source)
    symmetric, small = (reverse >= 0).all() and is_symmetric(pairs, values), (values <= 1).all()
    text, reason = f"Are the values in {name} distances or rates?", ""
    if context.layout == "conefor":
        kind = None
    elif own.any():
        kind, reason = "rate", "some lead from a patch to itself"
    elif small and (not context.wants_distances or ((reverse >= 0).any() and not symmetric)):
        kind, reason = "rate", "none is above 1"
    elif symmetric and len(own) and not small:
        kind, reason = "distance", "they are the same both ways, and 0 from a patch to itself"
    if kind is None:
        cause = f"{name}: it does not say whether its values are distances or rates"
        raise Ambiguous(cause, "link_values", "--link-values distance or rate", ask=text, choices=_KINDS, part="links")
    evidence = f"the values were read as {kind}s, because {reason}."
    findings.guess(Question(text, "link_values", _KINDS, kind, evidence, "links"), f"{name}: {evidence}")
    return kind
