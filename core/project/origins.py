"""Where single values came from. A place is "parameters/NAME", or a model's, as in "levins/settings/extinction"."""

from dataclasses import replace

from skerry.core.project.columns import Source, Value
from skerry.core.project.parts import Origin
from skerry.core.project.project import Project

PARAMETER = "parameters/"


def source_at(project: Project, place: str, value: object) -> Source:
    """Where the value that now stands at this place came from."""
    origin = project.origins.get(place)
    return origin.source if origin and origin.value == value else "typed"


def source_of_parameter(project: Project, name: str) -> Source:
    return source_at(project, PARAMETER + name, project.parameters[name])


def with_source(project: Project, place: str, value: Value, source: Source) -> Project:
    origins = {other: origin for other, origin in project.origins.items() if other != place}
    if source != "typed":
        origins[place] = Origin(source=source, value=value)
    return replace(project, origins=origins)


def mark_parameter(project: Project, name: str, source: Source) -> Project:
    return with_source(project, PARAMETER + name, project.parameters[name], source)
