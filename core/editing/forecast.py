"""Edits of how a project's forecast is made."""

from dataclasses import replace

from skerry.core.errors import InputError
from skerry.core.project.project import MOST_RUNS, Project

LONGEST_HORIZON = 1_000_000


def with_horizon(project: Project, horizon: float) -> Project:
    if not 0 < horizon <= LONGEST_HORIZON:
        raise InputError(f"the horizon must be above 0, and at most {LONGEST_HORIZON:,}")
    return replace(project, horizon=horizon)


def with_too_few(project: Project, level: float | None) -> Project:
    if level is not None and level < 0:
        raise InputError("the level must be 0 or more")
    return replace(project, too_few=level)


def with_runs(project: Project, runs: float | None) -> Project:
    """None leaves the number to the model."""
    if runs is not None and not (1 <= runs <= MOST_RUNS and runs == int(runs)):
        raise InputError(f"the number of runs must be a whole number from 1 to {MOST_RUNS:,}")
    return replace(project, runs=None if runs is None else int(runs))
