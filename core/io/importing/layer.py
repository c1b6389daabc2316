"""What every reader of a GIS format gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from skerry.core.arrays import Array


@dataclass
class GisLayer:
    shapes: Array
    """Shapely geometries, with None where a feature has none."""
    headers: list[str]
    columns: Sequence[Sequence[Any]]
    crs: str | None
    has_own_ids: bool = False
    """Whether the last column holds the ids that the format keeps beside the attributes."""
    why_no_crs: str = ""
    guessed_encoding: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Notes and warnings are clauses that follow the file's name."""
