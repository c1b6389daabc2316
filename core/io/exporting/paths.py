"""Least-cost paths as lines for a GIS."""

from pathlib import Path
from typing import Any

import numpy as np

from skerry.core.editing.doubts import warnings_of
from skerry.core.errors import InputError, counted, quoted
from skerry.core.figures.cost_paths import paths_of
from skerry.core.io.exporting.patches import DRIVERS, write_layer
from skerry.core.project.project import Project
from skerry.core.tables import Table


def write_paths(project: Project, path: Path) -> list[str]:
    """Gives notes for the user."""
    import shapely

    if path.suffix.lower() not in DRIVERS:
        raise InputError(f"paths are exported as .gpkg or .geojson, not {quoted(path.suffix)}")
    paths = paths_of(project)
    if not paths:
        cause = "no two patches are within reach" if project.cost_distances else "its distances are not least-cost"
        raise InputError(f"the project has no least-cost paths: {cause}")
    columns: dict[str, Any] = {
        "from": [each.source for each in paths],
        "to": [each.target for each in paths],
        "cost distance": np.array([each.cost for each in paths]),
        "path length": np.array([each.length for each in paths]),
        "cost unit": [project.distance_unit] * len(paths),
        "length unit": [project.units.length] * len(paths),
    }
    lines = np.array([shapely.LineString(each.points) for each in paths])
    table = Table("Paths", columns, warnings=tuple(warnings_of(project)))
    notes = write_layer(project, path, "paths", lines, "LineString", table)
    return [f"{counted(len(paths), 'least-cost path')} between neighbouring patches.", *notes]
