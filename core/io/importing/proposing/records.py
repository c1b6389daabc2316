"""Telling records of presence, and the times at which they were made, from other cells and headers."""

import re

from skerry.core.io.importing.headers import COUNT, PRESENCE, VISIT
from skerry.core.io.importing.sheet import Sheet
from skerry.core.io.importing.units import words_of

_YES = (
    "true t yes y present p presence occupied detected colonized colonised x + "
    "ja j oui si sí sim wahr vrai kyllä besetzt presente да"
)
_NO = (
    "false f no n absent a absence empty unoccupied vacant extinct "
    "nein non não nee nej falsch faux ei unbesetzt ausente нет"
)
PRESENCE_WORDS = dict.fromkeys(_YES.split(), "1") | dict.fromkeys([*_NO.split(), "not detected"], "0")
PRESENCE_WORDS |= dict.fromkeys(("not surveyed", "not visited", "unknown", "ns"), "")
OWN_SURVEY = "surveys "
"""How Skerry's own export heads a survey."""

_YEAR = re.compile(r"(?<!\d)((?:18|19|20|21)\d\d)(?:[01]\d[0-3]\d)?(?!\d)")
_DATE = re.compile(r"\d{1,4}[-/. ]+\w{1,9}[-/., ]+\d{1,4}([ T].*)?|[^\W\d]{3,9}[-. ]+(\d\d?,? )?\d{4}|\d{8}")
_WITHIN_YEAR = re.compile(
    rf"{VISIT}|[a-z]|year|yr|jahr|spring|summer|autumn|fall|winter|early|late|"
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(ust)?|sep(t|tember)?|o[ck]t(ober)?|"
    r"nov(ember)?|de[cz](ember)?"
)


def year_in(text: str) -> int | None:
    found = _YEAR.search(text)
    return int(found[1]) if found else None


def stem_of(header: str) -> str:
    """What a header says besides when: "occ" for "Occ_2001_visit2"."""
    words = re.findall(r"[^\W\d]+", " ".join(words_of(header)))
    return "".join(word for word in words if not _WITHIN_YEAR.fullmatch(word))


def survey_like(header: str) -> bool:
    """Whether the header alone shows that the column is a survey."""
    stem = stem_of(header)
    if year_in(header):
        return not stem or bool(re.fullmatch(f"{PRESENCE}|{COUNT}", stem))
    return header.startswith(OWN_SURVEY) or (stem not in ("status", "pa") and bool(re.fullmatch(PRESENCE, stem)))


def holds_presence(sheet: Sheet, at: int) -> bool:
    cells = {cell.lower() for cell in sheet.sample(at)}
    return bool(cells) and all(cell in PRESENCE_WORDS or re.fullmatch(r"[01]([.,]0+)?", cell) for cell in cells)


def holds_counts(sheet: Sheet, at: int) -> bool:
    """Presences count too. A few other cells are faults of their rows, and do not make it another kind of column."""
    cells = sheet.sample(at)
    whole = sum(cell.lower() in PRESENCE_WORDS or bool(re.fullmatch(r"-?\d+([.,]0+)?", cell)) for cell in cells)
    return bool(cells) and whole >= 0.75 * len(cells) and not any(re.fullmatch(r"\d*[.,]\d*[1-9]", c) for c in cells)


def holds_years(sheet: Sheet, at: int) -> bool:
    """Years, seasons such as 2001/02, or dates."""
    cells = sheet.sample(at)
    dated = sum(
        bool(
            year_in(cell)
            and (re.fullmatch(r"([^\W\d]+\.?)?\d{4}([-/–_]\d{1,4}|[.,]0)?", cell) or _DATE.fullmatch(cell))
        )
        for cell in cells
    )
    return bool(cells) and dated >= 0.75 * len(cells)


def short_years(labels: list[str]) -> dict[str, int]:
    """The years of labels such as Dc.89 and Dc.09. Those that count up from 00 or 01 are taken for numbers."""
    ends = [re.fullmatch(r"\D*(\d\d)", label) for label in labels]
    numbers = [int(end[1]) for end in ends if end]
    counting = sorted(numbers) in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    if len(numbers) < max(len(labels), 2) or counting:
        return {}
    return {label: number + (1900 if number >= 50 else 2000) for label, number in zip(labels, numbers, strict=True)}
