"""A trial import for the dialog: the first rows of each table, the open questions, and the result or the error."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from skerry.core.errors import InputError
from skerry.core.io.importing.findings import ColumnRole, ImportFindings, Proposal
from skerry.core.io.importing.gis import GIS_FILES
from skerry.core.io.importing.importer import import_project, is_ramas, usual_model
from skerry.core.io.importing.memory import Memory, remembering
from skerry.core.io.importing.ramas.project import WHOLE
from skerry.core.io.importing.request import Ambiguous, Imported, ImportPart, Question, Request

ROWS, COLUMNS = 50, 200
SURVEY_MODEL = "incidence"
_NAMED: dict[ImportPart, str] = {
    "links": "link|dist|conn|matrix",
    "surveys": "survey|census|occup|presence|visit",
}


@dataclass(frozen=True)
class Glimpse:
    headers: list[str] = field(default_factory=list)
    rows: list[tuple[str, ...]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    roles: dict[int, ColumnRole] = field(default_factory=dict)
    """By column."""
    offered: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def of(table: Proposal) -> "Glimpse":
        sheet = table.sheet
        rows = [row[:COLUMNS] for row in sheet.rows[:ROWS]]
        return Glimpse(sheet.headers[:COLUMNS], rows, sheet.lines[:ROWS], table.roles, table.offered)


@dataclass(frozen=True)
class Trial:
    model: str
    outcome: Imported | InputError
    glimpses: dict[ImportPart, Glimpse] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    """The guesses, and last the question that stopped the import, if one did."""


def try_import(request: Request, memory: Memory) -> Trial:
    """A request without a model gets the one that suits its files: with surveys, one that can be fitted to them."""
    with remembering(memory):
        if request.model:
            return _trial(request)
        if is_ramas(request.patches):
            return _trial(replace(request, model=WHOLE))
        if request.surveys is None:
            trial = _trial(replace(request, model=usual_model(request.patches)))
            if not any(role.name == "survey" for each in trial.glimpses.values() for role in each.roles.values()):
                return trial
        return _trial(replace(request, model=SURVEY_MODEL))


def _trial(request: Request) -> Trial:
    findings = ImportFindings()
    outcome: Imported | InputError
    try:
        outcome = import_project(request, findings)
        questions = outcome.questions
    except Ambiguous as error:
        outcome, questions = error, [*findings.questions, error.question]
    except InputError as error:
        outcome, questions = error, findings.questions
    return Trial(request.model, outcome, {part: Glimpse.of(each) for part, each in findings.tables.items()}, questions)


def parts_of(paths: Iterable[Path]) -> dict[ImportPart, Path]:
    """Which of some files dropped together is which, by their names."""
    parts: dict[ImportPart, Path] = {}
    unnamed = []
    for path in paths:
        is_map = path.suffix.lower() in GIS_FILES or is_ramas(path)
        named = [part for part, words in _NAMED.items() if re.search(words, path.stem.lower()) and part not in parts]
        if named and not is_map:
            parts[named[0]] = path
        else:
            unnamed.append(path)
    free: list[ImportPart] = ["patches", *(part for part in _NAMED if part not in parts)]
    return parts | dict(zip(free, unnamed, strict=False))
