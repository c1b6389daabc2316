"""What to import and how. The dialog and the command line both fill in this one request."""

from dataclasses import dataclass, field
from pathlib import Path

from skerry.core.errors import InputError
from skerry.core.project.project import Project


@dataclass(frozen=True)
class Request:
    """An empty choice is taken from the file where that is clear, and asked for where it is not."""

    model: str
    patches: Path | str | None = None
    """A file, or pasted text."""
    links: Path | str | None = None
    surveys: Path | str | None = None
    into: Project | None = None
    """Merge into this project by id."""
    columns: tuple[tuple[str, str], ...] = ()
    """Roles with their headers. The role "ignore" keeps a column from being guessed."""
    length_unit: str = ""
    area_unit: str = ""
    mean_dispersal: str = ""
    dispersal_rate: float = 0.1
    link_values: str = ""
    """rate or distance."""
    link_layout: str = ""
    """list, pairs (each holds both ways), from-rows or from-columns."""
    between: str = "centroids"
    layout: str = ""
    """conefor or metalandsim, for tables read by position."""
    encoding: str = ""
    decimal: str = ""
    """point or comma."""
    sheet: str = ""
    crs: str = ""
    skip_incomplete: bool = False


@dataclass(frozen=True)
class Imported:
    project: Project
    notes: list[str] = field(default_factory=list)
    """What was assumed, converted, skipped or dropped."""


class Ambiguous(InputError):
    """The file can be read in several ways. `option` is the field of the request that settles it."""

    def __init__(self, cause: str, option: str = "", flag: str = "") -> None:
        super().__init__(f"{cause}; settle it with {flag}")
        self.cause, self.option = cause, option
