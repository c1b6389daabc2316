"""A table of stages by stages, as the main matrix of a project."""

from pathlib import Path

import numpy as np

from skerry.core.arrays import Array
from skerry.core.editing.life_cycle import marked, with_projection
from skerry.core.editing.stage_matrix import MOST_STAGES, Transposed, births_in, matrix_of, open_to_doubt
from skerry.core.errors import InputError, listed
from skerry.core.io.importing.cells import read_cells
from skerry.core.io.importing.findings import ImportFindings
from skerry.core.io.importing.request import Ambiguous, Request
from skerry.core.project.project import Project


def with_stage_matrix(project: Project, path: Path, request: Request, findings: ImportFindings) -> Project:
    options = Request(request.model, path, encoding=request.encoding, sheet=request.sheet)
    cells = read_cells(path, options, 10 * MOST_STAGES)
    try:
        table = matrix_of(cells.rows)
        numbers = table.numbers.T if request.stage_layout == "from-rows" else table.numbers
        project = with_projection(project, numbers, table.names, as_given=bool(request.stage_layout))
    except Transposed as error:
        raise Ambiguous(f"{cells.name}: {error}", "stage_layout", "--stage-layout from-rows or from-columns") from None
    except InputError as error:
        raise InputError(f"{cells.name}: {error}") from None
    names, births, doubtful = table.names or tuple(project.classes), births_in(numbers), open_to_doubt(numbers)

    def named(mask: Array) -> str:
        return listed((f"{names[source]} → {names[target]}" for target, source in np.argwhere(mask)), 12)

    findings.notes += cells.notes
    findings.warn(*cells.warnings)
    if births.any():
        findings.notes.append(f"In {cells.name} these are fecundities, and the rest survivals: {named(births)}.")
    else:
        findings.warn(f"{cells.name}: no entry looks like a fecundity, so nobody is born.")
    for kind, mask in (("fecundity", doubtful & births), ("survival", doubtful & ~births)):
        if mask.any():
            findings.warn(
                f"{cells.name} does not say which entries are births. Taken as {kind}: {named(mask)}. "
                "The growth factor is the same either way, but the risk is not."
            )
    return marked(project, "imported")
