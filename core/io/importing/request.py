"""What to import and how. The dialog and the command line both fill in this one request."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import cycle
from pathlib import Path
from typing import Any, Literal, TypeAlias

from skerry.core.errors import InputError
from skerry.core.project.project import Project

ImportPart: TypeAlias = Literal["patches", "links", "surveys"]
PARTS: tuple[ImportPart, ...] = ("patches", "links", "surveys")
NO_COLUMN = "none"
"""Stands for a header, to say that no column has a role."""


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
    """Roles with their headers. The role "ignore" keeps a column from being guessed.

    A role may name its table, as in "surveys.id". Otherwise it goes to the tables that have that role and header.
    """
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
    distance_unit: str = ""
    """Of the table of distances."""
    where: str = ""
    """HEADER=VALUE: use only these rows of the links or surveys."""
    visits: str = ""
    """merge or separate: what becomes of several visits in one year."""
    links_sheet: str = ""
    surveys_sheet: str = ""
    """Where they differ from `sheet`."""
    stage_matrix: Path | None = None
    stage_layout: str = ""
    """from-columns or from-rows. If empty the columns are the source, and a matrix that looks transposed is refused."""
    habitat: str = ""
    """The classes of a raster, as "41,42", or its least suitability, as ">=0.5"."""
    neighbours: str = ""
    """4 or 8."""
    min_area: str = ""
    capacity: str = ""
    """area, or quality for the sum of each cell's area times its value."""
    costs: str = ""
    """As "41=1,21=500,11=barrier", or the path of a table."""
    resistance: Path | None = None
    land_cover: Path | None = None
    """The raster that `costs` are for, when the patches come from another file."""
    crop: str = ""
    """Left, bottom, right and top, in the raster's coordinates."""
    coarsen: str = ""
    """So many cells each way become one."""

    def with_role(self, part: ImportPart, role: str, header: str) -> "Request":
        """Give a column of one table a role. The other tables keep theirs."""
        key = f"{part}.{role}"
        shared = role in ("ignore", "survey") and header != NO_COLUMN
        kept = [
            (other, known)
            for other, known in self.columns
            if not (other == key and (not shared or known == NO_COLUMN))
            and not (other.startswith(f"{part}.") and known == header != NO_COLUMN)
        ]
        return replace(self, columns=(*kept, (key, header)))


@dataclass(frozen=True)
class Question:
    """Something that the files leave open."""

    text: str
    """One plain sentence."""
    option: str
    """The field of the request that answers it."""
    choices: tuple[tuple[str, str], ...] = ()
    """Answers with their labels. Without any, the answer is typed."""
    proposed: str = ""
    """The answer in use. Empty if no guess is safe."""
    evidence: str = ""
    part: ImportPart = "patches"
    role: str = ""
    """With the option "columns": the roles that the answer's columns get, in turn. Empty if there are no choices."""

    @property
    def key(self) -> str:
        """The same each time that this question comes up."""
        return f"{self.part}.{self.role}" if self.option == "columns" else self.option

    def answered(self, request: Request, answer: str) -> Request:
        if self.option == "columns":
            roles, headers = self.role.split(), answer.split("\t")
            earlier = {f"{self.part}.{role}" for role in roles}
            request = replace(request, columns=tuple(pair for pair in request.columns if pair[0] not in earlier))
            for role, header in zip(cycle(roles), headers):
                request = request.with_role(self.part, role, header)
            return request
        change: dict[str, Any] = {self.option: bool(answer) if self.option == "skip_incomplete" else answer}
        return replace(request, **change)


@dataclass(frozen=True)
class Imported:
    project: Project
    notes: list[str] = field(default_factory=list)
    """What was converted, skipped or dropped."""
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt the import."""
    questions: list[Question] = field(default_factory=list)
    """The guesses that were made. Each has a warning until the request answers it."""
    placed: bool = True
    """False if the patches are only laid out for display."""


class Ambiguous(InputError):
    """The file can be read in several ways, and no guess is safe. `option` is the request's field that settles it."""

    def __init__(
        self,
        cause: str,
        option: str = "",
        flag: str = "",
        *,
        ask: str = "",
        choices: Iterable[tuple[str, str]] = (),
        part: ImportPart = "patches",
        role: str = "",
    ) -> None:
        super().__init__(f"{cause}; settle it with {flag}")
        self.cause, self.option = cause, option
        self.question = Question(ask or f"{cause}.", option, tuple(choices), "", cause if ask else "", part, role)
