"""Which visits make one survey, and the order of the surveys in time."""

import re
from dataclasses import dataclass

from skerry.core.errors import listed, quoted
from skerry.core.io.importing.proposing.records import short_years, stem_of, year_in
from skerry.core.io.importing.proposing.roles import Roles
from skerry.core.io.importing.request import Question

_FATES = (("merge", "One survey: present if found on any visit"), ("separate", "A survey each"))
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
    different = list(dict.fromkeys(labels.values()))
    short = short_years(different)
    if short:
        read = listed(f"{quoted(label)} as {year}" for label, year in short.items())
        roles.findings.warn(f"{roles.sheet.name}: the years of the surveys were guessed from two digits: {read}.")
    years = {visit: short.get(label) or year_in(label) or 0 for visit, label in labels.items()}
    groups: dict[str, list[str]] = {}
    for visit, label in labels.items():
        groups.setdefault(str(years[visit]) if all(years.values()) and not short else label, []).append(visit)
    # Columns that all lie in one year can only be meant as a series of their own.
    merging = _merges_visits(groups, roles, usual="merge" if in_rows or len(groups) > 1 else "separate")
    surveys = {}
    for group, visits in groups.items():
        if len(visits) == 1:
            surveys[visits[0]] = labels[visits[0]]
        else:
            surveys |= {visit: group if merging else visit for visit in visits}
    ordered = _in_order(surveys, years, roles)
    guessed = {surveys[visit]: float(years[visit]) for visit in ordered if short}
    return Times({visit: surveys[visit] for visit in ordered}, guessed)


def _merges_visits(groups: dict[str, list[str]], roles: Roles, usual: str) -> bool:
    repeats = next((visits for visits in groups.values() if len(visits) > 1), None)
    if repeats and not roles.request.visits:
        fate = "merged into one survey, by the highest count" if usual == "merge" else "kept as separate surveys"
        evidence = f"visits such as {listed(map(quoted, repeats[:2]))} were {fate}."
        question = Question(
            "What should several visits in one year become?", "visits", _FATES, usual, evidence, roles.part
        )
        roles.findings.guess(question, f"{roles.sheet.name}: {evidence}")
    return (roles.request.visits or usual) == "merge"


def _in_order(surveys: dict[str, str], years: dict[str, int], roles: Roles) -> list[str]:
    """The visits. A year of 0 is not known."""
    places = {visit: _place_in_series(visit) for visit in surveys}
    is_series = len({stem_of(visit) for visit in surveys}) == 1 and all(places.values())
    ordered = sorted(surveys, key=lambda visit: places[visit]) if is_series else list(surveys)
    if all(years.values()):
        ordered.sort(key=lambda visit: years[visit])
    names = list(dict.fromkeys(surveys[visit] for visit in ordered))
    years_decide = all(years.values()) and len(set(years.values())) == len(names)
    if len(names) > 1 and not is_series and not years_decide:
        roles.findings.warn(
            f"{roles.sheet.name}: the names of the surveys do not give their order in time, "
            f"which was taken to be {listed(map(quoted, names))}."
        )
    return ordered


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
