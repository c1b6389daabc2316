"""Variants of a project that advice compares: some patches lost, a link cut, or other values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from skerry.core.analysis.drawn_values import FittedValues, uncertain_slots
from skerry.core.analysis.uncertainty import sample_ranges
from skerry.core.editing.addresses import with_values
from skerry.core.editing.links import set_links
from skerry.core.editing.patches import fresh_name, still_leaving
from skerry.core.families import is_valid
from skerry.core.project.columns import Column
from skerry.core.project.dates import ON_PATCHES
from skerry.core.project.parts import Event
from skerry.core.project.project import Project
from skerry.core.system.system import System

Variant: TypeAlias = Callable[[Project], Project]
"""It must be picklable, so that it can be sent to other processes."""


def unchanged(project: Project) -> Project:
    return project


@dataclass(frozen=True)
class Losing:
    """These patches are gone from the start and for good. Migrants to them are lost, and all else stays as it is."""

    rows: tuple[int, ...]

    def __call__(self, project: Project) -> Project:
        gone = tuple(project.patches.ids[row] for row in self.rows)
        timeline = [_sparing(event, project, set(gone)) for event in project.timeline]
        name = fresh_name(
            "Lost", [event.name for event in project.timeline] + [each.name for each in project.catastrophes]
        )
        return replace(project, timeline=(Event(name=name, kind="lose", patches=gone), *filter(None, timeline)))


def _sparing(event: Event, project: Project, gone: set[str]) -> Event | None:
    """An event that makes or restores patches must leave out those that are gone."""
    if event.kind not in ON_PATCHES:
        return event
    left = tuple(name for name in event.patches or project.patches.ids if name not in gone)
    return event.model_copy(update={"patches": left}) if left else None


@dataclass(frozen=True)
class Cutting:
    """The migrants that took this link still leave, and are lost."""

    source: int
    target: int

    def __call__(self, project: Project) -> Project:
        source, target = np.array([self.source]), np.array([self.target])
        return set_links(still_leaving(project, source), source, target, Column.of([0.0]))


def fitted_draws(system: System, count: int, seed: Sequence[int]) -> list[Project]:
    """They come in opposite pairs, so that even a few are centred on the fit."""
    values = FittedValues(system)
    normals = np.random.default_rng(seed).standard_normal(((count + 1) // 2, len(values.centre)))
    return [values.project_with(each) for each in values.values_at(np.vstack([normals, -normals])[:count])]


def plausible_projects(system: System, count: int, seed: int, *, fit: bool) -> list[Project]:
    """The project with its values drawn from their stated ranges, and with `fit` from the uncertainty of the fit.

    The list is empty if no value is uncertain. A draw that the model refuses is left out.
    """
    project, fit = system.project, fit and bool(uncertain_slots(system.project))
    if not (fit or project.uncertainty):
        return []
    projects = fitted_draws(system, count, (seed, 3)) if fit else [project] * count
    if project.uncertainty:
        points = sample_ranges(project, project.uncertainty, count, seed).tolist()
        values = [dict(zip(project.uncertainty, point, strict=True)) for point in points]
        projects = [with_values(each, drawn) for each, drawn in zip(projects, values, strict=True)]
    return list(filter(is_valid, projects))
