"""When the occupancy surveys were made, and what the last of them saw."""

import re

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


def last_survey(project: Project) -> tuple[str, Array] | None:
    """The name of the latest survey with any record, and its presences: 1, 0, or nan for a patch not visited."""
    for name in reversed(in_order_of_time(project)):
        counts = project.patches.columns[SURVEY + name].numbers
        if not np.isnan(counts).all():
            return name, np.sign(counts)
    return None
