"""Which edits of a project make a study's result out of date. The parts are named as the fields of `Project`."""

from collections.abc import Collection
from dataclasses import fields, replace

from skerry.core.project.project import Project

NO_PART_OF_ANY_RESULT = frozenset({"title", "description", "sliders", "background", "other_models", "workspace"})
FOR_SOME_STUDIES = frozenset({"actions", "scenarios", "uncertainty"})
FOR_RANDOM_RUNS = frozenset({"horizon", "too_few", "runs", "fit_taken_as_exact"})


def alike(first: Project, second: Project, *, but_for: Collection[str]) -> bool:
    """It is quick enough for every edit, since the large parts that an edit leaves alone stay the same objects."""
    names = (each.name for each in fields(Project) if each.name not in but_for)
    pairs = ((getattr(first, name), getattr(second, name)) for name in names)
    return all(one is other or one == other for one, other in pairs)


def with_parts_of(project: Project, source: Project, parts: Collection[str]) -> Project:
    """So that adopting a result does not undo the edits made since, which did not make it out of date."""
    return replace(project, **{name: getattr(source, name) for name in parts})
