"""Bring a project from an earlier file format up to date."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from itertools import pairwise

from skerry.core.families import family_named
from skerry.core.project.origins import mark_parameter
from skerry.core.project.project import Project
from skerry.core.project.surveys import year_in


def from_format_1(project: Project) -> Project:
    """Format 1 kept no sources. Its importer tied each unknown rate to a parameter of the same name, at the default."""
    settings = {model: shelf.settings for model, shelf in project.other_models.items()}
    for model, given in {**settings, project.model: project.settings}.items():
        for field in family_named(model).settings:
            tied = given.get(field.name) == field.name
            if field.stand_in and tied and project.parameters.get(field.name) == field.default:
                project = mark_parameter(project, field.name, "placeholder")
    return project


def survey_order(records: Iterable[Mapping[str, object]]) -> list[str]:
    """One order of the surveys that agrees with every patch's own. Format 1 left out a survey that missed a patch.

    Where the patches leave the order open, the years in the names decide, and then the order of first mention.
    """
    orders = dict.fromkeys(tuple(record) for record in records)
    names = list(dict.fromkeys(name for order in orders for name in order))
    sorter = TopologicalSorter[str](dict.fromkeys(names, ()))
    for order in orders:
        for earlier, later in pairwise(order):
            sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError:
        return names
    ready: list[tuple[float, int, str]] = []
    merged = []
    while sorter.is_active():
        for name in sorter.get_ready():
            heappush(ready, (year_in(name) or 0, names.index(name), name))
        merged.append(heappop(ready)[2])
        sorter.done(merged[-1])
    return merged
