"""Which column names the patches. Values that match the other files count for more than a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from skerry.core.io.importing.headers import PATCH_ROLES, SURVEY_ROLES, says
from skerry.core.io.importing.names import Names, numbered, unguarded
from skerry.core.io.importing.numbers import NUMERIC
from skerry.core.io.importing.proposing.records import holds_presence, holds_years, survey_like
from skerry.core.io.importing.proposing.roles import BY_HEADER, Roles
from skerry.core.io.importing.sheet import Sheet
from skerry.core.io.importing.units import split_header

MOST_COMPARED = 2000


@dataclass(frozen=True)
class Mentions:
    """The names by which another file may refer to the patches: one set for each column that could hold them."""

    file: str
    sets: list[set[str]]
    headers: Sequence[str] = ()

    def share_in(self, names: Names) -> float:
        return max((names.share(sorted(each)[:MOST_COMPARED]) for each in self.sets), default=0.0)


def could_name(sheet: Sheet, at: int) -> bool:
    """Ids are text or whole numbers."""
    cells = sheet.sample(at)
    return not any(NUMERIC.fullmatch(cell) and not re.fullmatch(r"-?\d+([.,]0+)?", cell) for cell in cells)


def counts_rows(sheet: Sheet, at: int) -> bool:
    """Whether this is the unnamed index that R and pandas write."""
    unnamed = sheet.has_header and at == 0 and sheet.headers[0] in ("", "X", "Unnamed: 0", "...1")
    return unnamed and all(cell.isdigit() for cell in sheet.sample(0)) and _unique(sheet, 0)


def _unique(sheet: Sheet, at: int) -> bool:
    filled = [cell for cell in sheet.column(at) if cell]
    return len(set(filled)) == len(filled) > len(sheet.rows) / 2


def patch_id_column(roles: Roles, others: list[Mentions], reserved: set[int], *, is_layer: bool) -> int | None:
    """`reserved` columns hold coordinates or areas."""
    sheet, own = roles.sheet, roles.sheet.own_ids
    if "id" in roles.given:
        return roles.only("id", roles.given["id"])
    headed = roles.suggested("id", PATCH_ROLES["id"])
    free = [at for at in roles.free() if at not in reserved and could_name(sheet, at) and _unique(sheet, at)]
    free = [at for at in free if not (sheet.has_header and survey_like(sheet.headers[at]))]
    leading = int(counts_rows(sheet, 0)) if sheet.headers else 0
    likely = [at for at in free if at == own or (at <= leading and sheet.has_header and not is_layer)]
    their_headers = {header.casefold() for other in others for header in other.headers if header}
    shares = {at: _share(sheet.column(at), others) for at in {*headed, *free}}

    own_match = own in shares and shares[own] > 0

    def merit(at: int) -> tuple[float | bool, ...]:
        return (
            shares[at],
            sheet.headers[at].casefold() in their_headers,
            at in headed and _unique(sheet, at) and at != own and not (own_match and _any_key(sheet, at)),
            at == own,
            not counts_rows(sheet, at),
            at in headed,
            split_header(sheet.headers[at])[0] in ("id", "patchid"),
            -at,
        )

    ranked = sorted((at for at in shares if at in headed or at in likely or shares[at] > 0.5), key=merit, reverse=True)
    if not ranked:
        return None if is_layer or 0 in reserved else _repeated_first(roles)
    best = ranked[0]
    files = " and ".join(other.file for other in others)
    numbers_match = _share(numbered(len(sheet.rows)), others) == 1
    if not shares[best] and numbers_match and best not in headed and all(map(str.isdigit, sheet.sample(best))):
        return None
    rivals = [at for at in ranked[1:] if shares[at] == shares[best] > 0 and _disagree(sheet, best, at, others)]
    rivals = [at for at in rivals if not counts_rows(sheet, at) and merit(at)[1] == merit(best)[1]]
    rivals = [at for at in rivals if at in headed or at in likely or best not in headed + likely]
    text = f"Which column holds the patch ids that {files} uses?"
    if rivals:
        warning = f"the ids in {files} fit the columns {roles.named([best, *rivals])}; the first was used."
        roles.guess("id", text, [[best], *([at] for at in rivals)], warning)
    elif numbers_match and best not in headed + likely and not merit(best)[1] and _disagree(sheet, best, None, others):
        warning = f"the ids in {files} were matched to the column {sheet.header(best)}, but could be row numbers."
        roles.guess("id", text, [[best], []], warning)
    elif best not in headed or len(headed) > 1:
        passed_over = [at for at in headed if at != best]
        rest = f", not from {roles.named(passed_over)}" if passed_over else ""
        roles.findings.notes.append(f"Ids come from column {sheet.header(best)}{rest}.")
    if shares[best]:
        roles.take("id", [best], f"Its values match those in {files}.")
    else:
        roles.take("id", [best], BY_HEADER if best in headed else "It has a different value in each row.")
    return best


def _any_key(sheet: Sheet, at: int) -> bool:
    """A header such as pu_id may be the key of another table, so matching feature ids go before it."""
    return not says(sheet.headers[at], "(patch|site|node)?(id|name|code)")


def _repeated_first(roles: Roles) -> int | None:
    """The first column of a table that has a row for each patch and year."""
    sheet = roles.sheet
    if not sheet.has_header or 0 not in roles.free():
        return None
    dated = any(holds_years(sheet, at) for at in roles.suggested("year", SURVEY_ROLES["year"]))
    if dated and could_name(sheet, 0) and not holds_years(sheet, 0) and len(set(sheet.column(0))) > 1:
        return roles.only("id", [0], "It comes first, and repeats from year to year.")
    return None


def _share(ids: list[str], others: list[Mentions]) -> float:
    if not others:
        return 0.0
    names = Names([unguarded(name) for name in ids])
    return sum(other.share_in(names) for other in others) / len(others)


def _disagree(sheet: Sheet, first: int, second: int | None, others: list[Mentions]) -> bool:
    """Whether some name in the other files means one row by the first column, and another by the second."""
    one = Names(sheet.column(first))
    two = Names(numbered(len(sheet.rows)) if second is None else sheet.column(second))
    names = {name for other in others for each in other.sets for name in each}
    return any(-1 != one.row(name) != two.row(name) != -1 for name in names)


def naming_columns(sheet: Sheet, columns: list[int]) -> list[int]:
    """Those of a survey table that could name patches."""
    headed = [at for at in columns if sheet.has_header and says(sheet.headers[at], PATCH_ROLES["id"])]
    dated = any(holds_years(sheet, at) for at in columns)

    def could(at: int) -> bool:
        header = sheet.headers[at] if sheet.has_header else ""
        if survey_like(header) or any(says(header, SURVEY_ROLES[role]) for role in ("year", "visit", "survey")):
            return False
        varied = not holds_presence(sheet, at) or (len(sheet.rows) == 1 and at == 0 and sheet.has_header)
        return varied and could_name(sheet, at) and (dated or _unique(sheet, at) or (at == 0 and sheet.has_header))

    found = [at for at in columns if at in headed or could(at)]
    return [at for at in found if not counts_rows(sheet, at)] + [at for at in found if counts_rows(sheet, at)]


def _best_match(roles: Roles, columns: list[int], likely: list[int], shares: dict[int, float]) -> int:
    """Of a survey table's columns that hold patch ids."""
    sheet, patches = roles.sheet, roles.findings.tables.get("patches")
    theirs = (
        [patches.sheet.headers[at].casefold() for at, role in patches.roles.items() if role.name == "id"]
        if patches
        else []
    )

    def merit(at: int) -> tuple[bool, bool, float, int]:
        mostly = shares[at] > 0.5
        return mostly and sheet.headers[at].casefold() in theirs, mostly and at in likely, shares[at], -at

    best, *others = sorted(columns, key=merit, reverse=True)
    rivals = [
        at
        for at in others
        if shares[at] >= shares[best] and len(set(sheet.column(at))) >= len(set(sheet.column(best))) / 2
    ]
    rivals = [at for at in rivals if sheet.column(at) != sheet.column(best) and not holds_years(sheet, at)]
    rivals = [at for at in rivals if at in likely or _unique(sheet, at)]
    if rivals and not merit(best)[0]:
        warning = f"the patch ids fit the columns {roles.named([best, *rivals])}; the first was used."
        roles.guess("id", f"Which column of {sheet.name} names the patches?", [[at] for at in (best, *rivals)], warning)
    return best


def survey_id_column(roles: Roles, names: Names) -> int | None:
    """None only if no column could have named the patches."""
    sheet = roles.sheet
    if "id" in roles.given:
        return roles.only("id", roles.given["id"])
    columns = naming_columns(sheet, roles.free())
    headed = [at for at in roles.suggested("id", PATCH_ROLES["id"]) if at in columns]
    leading = [at for at in columns if at <= counts_rows(sheet, 0) and sheet.has_header and not counts_rows(sheet, at)]
    shares = {at: names.share(sheet.column(at)) for at in columns}
    least = 0.5 if sheet.has_header else 0.8  # a column of small counts matches numbered patches by chance
    matching = [at for at in columns if shares[at] > (0 if at in headed + leading else least)]
    named = [at for at in matching if not counts_rows(sheet, at)]
    has_own_ids = list(names.ids) != numbered(len(names.ids))
    words = [at for at in leading if has_own_ids or not any(map(NUMERIC.fullmatch, sheet.sample(at)))]
    words = [at for at in words if _unique(sheet, at)]
    if named:
        best = _best_match(roles, named, headed + leading, shares)
        return roles.only("id", [best], "Its values match the ids of the patches.")
    if headed or words:
        return roles.only("id", (headed or words)[:1], "It holds names, though none is a patch.")
    if matching:
        roles.findings.warn(f"{sheet.name}: its unnamed first column was read as patch ids, but may only count rows.")
    return roles.only("id", matching, "Its values match the ids of the patches.")
