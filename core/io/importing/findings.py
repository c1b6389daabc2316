"""What an import has found out so far: its tables with their roles, and its notes, guesses and doubts."""

from dataclasses import dataclass, field

from skerry.core.io.importing.request import ImportPart, Question
from skerry.core.io.importing.sheet import Sheet
from skerry.core.project.parts import Doubt
from skerry.core.raster.grid import Raster


@dataclass(frozen=True)
class ColumnRole:
    name: str
    evidence: str


@dataclass(frozen=True)
class Proposal:
    """A table, and what its columns are taken to hold."""

    sheet: Sheet
    roles: dict[int, ColumnRole]
    """By column. The others are not imported."""
    offered: dict[str, str]
    """The roles that a column may be given, with their labels. A matrix has none."""


@dataclass
class ImportFindings:
    tables: dict[ImportPart, Proposal] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    raster: Raster | None = None
    """As soon as it is read, so that a preview can show it before any habitat is chosen."""

    def warn(self, *sentences: str) -> None:
        self.doubts += [Doubt(about="import", text=text) for text in sentences]

    def guess(self, question: Question, doubt: Doubt | str) -> None:
        """Go on with the proposed answer, and keep a doubt about it."""
        self.questions = [*(other for other in self.questions if other.key != question.key), question]
        self.doubts.append(Doubt(about="import", text=doubt) if isinstance(doubt, str) else doubt)
