"""The tables of a report's appendix, with whatever repeats summed up in a line."""

from collections import defaultdict
from dataclasses import replace

from skerry.core.editing.doubts import source_table
from skerry.core.editing.words import timeline_tables
from skerry.core.errors import listed
from skerry.core.io.exporting.numbers import link_table
from skerry.core.io.exporting.patches import patch_table
from skerry.core.io.exporting.report_blocks import Listing
from skerry.core.system.system import System
from skerry.core.tables import Table, column_texts

MOST_ROWS, FIRST_ROWS = 30, 20  # a table with more than the most shows only its first
MOST_COMPARED = 20_000  # rows; a longer table is only cut short
FEWEST_ALIKE, LEAST_SHARE = 5, 0.2  # rows that are alike become a line once they are this many, and this share
MOST_NAMED = 5
_PLACES = ("id", "Patch", "from", "to", "From", "To")


def model_tables(system: System) -> list[Table]:
    """What went into the model."""
    project, family = system.project, system.family
    values: dict[str, object] = dict(system.values.parameters)
    for field in family.settings:
        value = system.values.setting(field.name)
        if value is not None:
            values[f"{field.caption(project)} "] = value if field.numeric else str(value).lower()
    if decay := system.values.decay():
        values[f"Kernel: {decay.shape}, mean distance ({project.distance_unit})"] = decay.scale
    for name, fields in project.classes.items():
        values |= {f"{name}: {key}": value for key, value in fields.items()}
    for matrix in project.matrices:
        values[f"Matrix {matrix.name}: patches"] = ", ".join(matrix.patches) or "none"
        values[f"Matrix {matrix.name}: weight as a year"] = matrix.weight
    if project.environment:
        for state, changed in project.environment.states.items():
            values |= {f"In {state}: {name}": value for name, value in changed.items()}
        values |= {f"Switch {switch.source} → {switch.target}": switch.rate for switch in project.environment.switches}
    tables = [
        Table("Parameters and settings", {"Name": list(values), "Value": list(values.values())}),
        source_table(project),
        *timeline_tables(project),
    ]
    if family.link_field and len(project.links):
        count = len(project.patches)
        complete = ", from every patch to every other" if len(project.links) == count * (count - 1) else ""
        tables.append(replace(link_table(project, family.link_field.default), title=f"Links{complete}"))
    return [*tables, patch_table(system)]


def listing(table: Table, caption: str, *, whole: bool = False) -> Listing:
    """With `whole`, no row is left out."""
    compared = whole or len(table) <= MOST_COMPARED
    rows, lines = list(range(len(table) if compared else FIRST_ROWS)), list[str]()
    texts = {heading: column_texts(table, heading, rows) for heading in table.columns}
    if compared:
        texts = {heading: cells for at, (heading, cells) in enumerate(texts.items()) if at == 0 or any(cells)}
    labels = [heading for at, heading in enumerate(texts) if at == 0 or heading in _PLACES]
    if compared and len(table) > 2:
        same = {name: cells[0] for name, cells in texts.items() if name not in labels and len(set(cells)) == 1}
        texts = {heading: cells for heading, cells in texts.items() if heading not in same}
        if same:
            lines.append(f"In all {len(table):,} rows: {_said(same)}.")
        if len(texts) == len(labels) and same and "Rank" not in labels:
            lines.append(f"They are {_names(texts, labels, rows)}.")
            rows = []
        else:
            rows = _without_repeats(texts, labels, lines)
    left = len(rows) if compared else len(table)
    if left > MOST_ROWS and not whole:
        rows = rows[:FIRST_ROWS]
        lines.append(f"Shown below: the first {FIRST_ROWS} of {left:,} rows.")
    numeric = [not any(isinstance(cell, str) for cell in table.columns[heading][:MOST_ROWS]) for heading in texts]
    return Listing(caption, list(texts), [[cells[row] for cells in texts.values()] for row in rows], numeric, lines)


def _without_repeats(texts: dict[str, list[str]], labels: list[str], lines: list[str]) -> list[int]:
    """The rows that stay. Each large group of rows that are alike is added to `lines` instead."""
    headings, count = [heading for heading in texts if heading not in labels], len(texts[labels[0]])
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in range(count):
        groups[tuple(texts[heading][row] for heading in headings)].append(row)
    kept = []
    for cells, rows in groups.items():
        if any(cells) and len(rows) >= max(FEWEST_ALIKE, LEAST_SHARE * count):
            alike = _said(dict(zip(headings, cells, strict=True)))
            lines.append(f"In {len(rows):,} rows ({_names(texts, labels, rows)}): {alike}.")
        else:
            kept += rows
    return sorted(kept)


def _said(cells: dict[str, str]) -> str:
    return "; ".join(f"{heading} = {cell}" for heading, cell in cells.items() if cell)


def _names(texts: dict[str, list[str]], labels: list[str], rows: list[int]) -> str:
    places = [heading for heading in labels if heading in _PLACES]
    names = [" → ".join(texts[heading][row].strip() for heading in places or labels) for row in rows]
    return listed(names, MOST_NAMED if places else MOST_ROWS)
