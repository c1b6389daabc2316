"""The surveys that a fit uses, in order of time."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.slots import typed_number
from skerry.core.errors import InputError, listed, quoted, suggestion
from skerry.core.project.project import SURVEY, Project
from skerry.core.project.surveys import in_order_of_time, years_of


@dataclass(frozen=True)
class Records:
    names: list[str]
    times: Array
    presence: Array
    """[survey, patch]: 1, 0, or nan where the patch was not visited."""
    dated: bool
    """Whether the times are years. Otherwise they only count the surveys."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def seen(self) -> Array:
        return ~np.isnan(self.presence)

    @property
    def paired(self) -> Array:
        """[survey after the first, patch]: whether the patch was seen in that survey and in the one before."""
        return self.seen[1:] & self.seen[:-1]

    def first(self, count: int) -> "Records":
        return Records(self.names[:count], self.times[:count], self.presence[:count], self.dated)


def with_years(project: Project, names: list[str], text: str) -> Project:
    """A copy that keeps the years in `text`: one for each of the named surveys in turn, or pairs NAME=YEAR."""
    if not text.strip():
        return project
    if "=" in text:
        pairs = [(name.strip(), year) for name, year in re.findall(r"(.+?)=([^,=]*)(?:,|$)", text)]
    else:
        names, years = names or project.surveys, text.replace(",", " ").split()
        if len(years) != len(names):
            raise InputError(f"years: give one for each of the surveys {listed(map(quoted, names))}, not {len(years)}")
        pairs = list(zip(names, years, strict=True))
    given = {}
    for name, year in pairs:
        _check_known(project, name)
        try:
            given[name] = typed_number(year)
        except InputError as error:
            raise InputError(f"the year of survey {quoted(name)}: {error}") from None
    return replace(project, survey_years=project.survey_years | given)


def records_of(project: Project, names: list[str]) -> Records:
    """Of the named surveys, or else of all. One without any record is left out, and its time passes all the same."""
    names = names or in_order_of_time(project)
    if not names:
        raise InputError("the project has no surveys: import a table with a survey column")
    for name in names:
        _check_known(project, name)
    known = years_of(project)
    years = np.array([math.nan if known[name] is None else known[name] for name in names])
    dated = not np.isnan(years).any()
    times = years if dated else np.arange(1.0, len(names) + 1)
    gaps = np.diff(times)
    if (gaps == 0).any():
        at = int(np.argmax(gaps == 0))
        raise InputError(
            f"the surveys {quoted(names[at])} and {quoted(names[at + 1])} are both of {times[at]:g}: "
            "give their years, or leave one out"
        )
    if (gaps < 0).any():
        raise InputError(f"give the surveys in order of time, not as {listed(names)}")
    presence = np.array([project.patches.column(SURVEY + name).numbers for name in names])
    presence = np.where(np.isnan(presence), np.nan, presence > 0)
    made = ~np.isnan(presence).all(axis=1)
    return Records(np.array(names)[made].tolist(), times[made], presence[made], dated)


def _check_known(project: Project, name: str) -> None:
    if name not in project.surveys:
        raise InputError(f"there is no survey {quoted(name)}{suggestion(name, project.surveys)}")
