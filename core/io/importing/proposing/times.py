"""Which visits make one survey, and the order of the surveys in time."""

import re
from dataclasses import dataclass

from skerry.core.errors import listed, quoted
from skerry.core.io.importing.proposing.records import short_years, stem_of, year_in
from skerry.core.io.importing.proposing.roles import Roles
from skerry.core.io.importing.request import Question

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SEASONS = {"spring": 4, "summer": 7, "autumn": 10, "fall": 10}


@dataclass(frozen=True)
class Times:
    surveys: dict[str, str]
    """The survey that each visit belongs to, in order of time."""
    years: dict[str, float]
    """Of the surveys whose name does not show the year in full."""


def times_of(labels: dict[str, str], roles: Roles, *, in_rows: bool) -> Times:
    """`labels` gives the file's word for the time of each visit, in the file's order."""
    name, findings, different = roles.sheet.name, roles.findings, list(dict.fromkeys(labels.values()))
    short = short_years(different)
    years = {label: short.get(label) or year_in(label) for label in different}
    dated = all(years.values())
    if short:
        read = listed(f"{quoted(label)} as {year}" for label, year in short.items())
        findings.warn(f"{name}: the years of the surveys were guessed from two digits: {read}.")
    by_year = dated and len(set(years.values())) > 1
    groups: dict[str, list[str]] = {}
    for visit, label in labels.items():
        groups.setdefault(str(years[label]) if by_year else label, []).append(visit)
    if not roles.request.visits and any(len(visits) > 1 for visits in groups.values()):
        example = next(visits for visits in groups.values() if len(visits) > 1)
        evidence = (
            f"visits such as {listed(map(quoted, example[:2]))} were merged into one survey, by the highest count."
        )
        choices = (("merge", "One survey: present if found on any visit"), ("separate", "A survey each"))
        text = "What should several visits in one year become?"
        findings.guess(Question(text, "visits", choices, "merge", evidence, roles.part), f"{name}: {evidence}")
    surveys = {}
    for group, visits in groups.items():
        for visit in visits:
            merged = len(visits) > 1 and roles.request.visits != "separate"
            surveys[visit] = group if merged and not short else (labels[visit] if merged else visit)
    if roles.request.visits == "merge" and dated and not by_year:
        surveys = dict.fromkeys(surveys, str(years[different[0]]))
    places = {visit: _place_in_series(visit) for visit in surveys}
    one_series = len({stem_of(visit) for visit in surveys}) == 1 and all(places.values())
    ordered = list(surveys)
    if one_series and not short:
        ordered.sort(key=lambda visit: places[visit])
    elif not by_year and len(set(surveys.values())) > 1:
        way = "first appear" if in_rows else "stand"
        findings.warn(
            f"{name}: the surveys {listed(map(quoted, dict.fromkeys(surveys.values())))} are not all named by year, "
            f"so they were taken in the order in which they {way}."
        )
    if dated:
        ordered.sort(key=lambda visit: years[labels[visit]] or 0)
    return Times({visit: surveys[visit] for visit in ordered}, {surveys[v]: short[labels[v]] for v in ordered if short})


def _place_in_series(label: str) -> list[int]:
    """Numbers by which labels of one pattern sort in time. Empty if the label does not tell."""
    text = label.lower()
    months = [number for number, month in enumerate(_MONTHS, 1) if re.search(rf"(?<![a-z]){month}", text)]
    months += [number for season, number in _SEASONS.items() if season in text]
    if dotted := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
        return [int(part) for part in reversed(dotted.groups())]
    if re.search(r"(?<!\d)\d\d?[-/]\d\d?[-/]\d{4}", text):  # the day or the month may come first
        return []
    year = year_in(text)
    numbers = [int(digits) for digits in re.findall(r"\d{1,18}", text) if int(digits) != year]
    return [*([year] if year else []), *months[:1], *numbers]
