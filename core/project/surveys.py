"""When the occupancy surveys were made, and what the last of them saw."""

import re
from dataclasses import dataclass

import numpy as np

from skerry.core.arrays import Array
from skerry.core.project.project import SURVEY, Project

_YEAR = re.compile(r"(?<![0-9])(?:1[89]|2[01])[0-9]{2}(?![0-9])")


def year_in(name: str) -> float | None:
    years = _YEAR.findall(name)
    return float(years[0]) if len(years) == 1 else None


def years_of(project: Project) -> dict[str, float | None]:
    """Each survey's year: the one that the user gave, or else the one in its name."""
    return {name: project.survey_years.get(name, year_in(name)) for name in project.surveys}


def in_order_of_time(project: Project) -> list[str]:
    """By year if every survey has one, and otherwise as they stand."""
    years = years_of(project)
    if None in years.values():
        return list(years)
    return sorted(years, key=lambda name: years[name] or 0)


@dataclass(frozen=True)
class SurveyHistory:
    """The surveys that have any record, placed before time 0, at which the last of them stands."""

    names: tuple[str, ...]
    times: Array
    records: Array
    """[survey, patch]: counts or presences, and nan for no visit."""
    last_year: float | None
    """The calendar year of time 0, if the surveys have years and the model's unit of time is the year."""

    @property
    def are_counts(self) -> bool:
        return bool((self.records > 1).any())

    @property
    def share_occupied(self) -> Array:
        """For each survey, among the patches that it visited."""
        return np.nanmean(np.sign(self.records), axis=1)


def survey_history(project: Project) -> SurveyHistory | None:
    columns = {name: project.patches.columns[SURVEY + name].numbers for name in in_order_of_time(project)}
    names = tuple(name for name, records in columns.items() if not np.isnan(records).all())
    if not names:
        return None
    records, years = np.array([columns[name] for name in names]), years_of(project)
    if None in years.values():
        return SurveyHistory(names, np.arange(1.0 - len(names), 1), records, None)
    dates = np.array([years[name] for name in names], float)
    in_years = project.units.time.lower() in ("year", "years", "yr", "y", "a")
    return SurveyHistory(names, dates - dates[-1], records, float(dates[-1]) if in_years else None)


def last_survey(project: Project) -> tuple[str, Array] | None:
    """The name of the latest survey with any record, and its presences: 1, 0, or nan for a patch not visited."""
    for name in reversed(in_order_of_time(project)):
        counts = project.patches.columns[SURVEY + name].numbers
        if not np.isnan(counts).all():
            return name, np.sign(counts)
    return None
