"""Which picture of a project the map and the trajectory show."""

from typing import Literal, TypeAlias

from skerry.core.analysis.forecast import rates_are_known
from skerry.core.project.project import Project
from skerry.core.project.workspace import Workspace, part_of

Picture: TypeAlias = Literal["forecast", "without-chance", "data"]
PICTURES: dict[Picture, str] = {"forecast": "Forecast", "without-chance": "Without chance", "data": "Your data"}


def chosen_picture(workspace: Workspace) -> Picture | None:
    """The one that the user, or the author of an example, has chosen."""
    chosen = part_of(workspace, "showing").get("picture")
    return next((picture for picture in PICTURES if picture == chosen), None)


def usual_picture(project: Project) -> Picture:
    """The forecast; but while it would rest on placeholders, whatever was imported."""
    imported = project.surveys or any(column.came_from("imported").any() for column in project.patches.columns.values())
    return "data" if imported and not rates_are_known(project) else "forecast"
