"""Results as CSV and JSON."""

import csv
import io
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core import jobs
from skerry.core.editing.doubts import warnings_of
from skerry.core.figures.figure import Band, Figure, Image, Line, Marks, Points, Spans
from skerry.core.io.files import write_text
from skerry.core.project.project import Project
from skerry.core.studies.study import Result
from skerry.core.tables import Table


def plain(value: Any) -> Any:
    """The value with only what JSON has. A number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell_text(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if (number := plain(value)) is None else repr(number).removesuffix(".0")


def table_text(table: Table, delimiter: str = ",") -> str:
    text = io.StringIO()
    if table.warnings and len(table):  # a column, since a line of comment would keep the table from being read back
        table = replace(
            table, columns={**table.columns, "Warnings": [" ".join(table.warnings), *[""] * (len(table) - 1)]}
        )
    csv.writer(text, delimiter=delimiter).writerows(
        map(cell_text, row) for row in [tuple(table.columns), *table.rows()]
    )
    return text.getvalue()


def write_csv(table: Table, path: Path) -> None:
    write_text(path, table_text(table), "utf-8-sig")  # Excel needs the mark to read UTF-8


def figure_table(figure: Figure) -> Table:
    """The numbers behind a figure, one observation a row."""
    if figure.numbers is not None:
        return replace(figure.numbers, warnings=figure.warnings)
    rows: list[tuple[Any, ...]] = []
    for layer in figure.layers:
        if isinstance(layer, Line | Points):
            rows += [(layer.name or layer.label, x, y, None) for x, y in zip(layer.x, layer.y, strict=True) if x == x]
        elif isinstance(layer, Band):
            for end, values in (("low", layer.low), ("high", layer.high)):
                rows += [
                    (f"{layer.name or layer.label}, {end}", x, y, None) for x, y in zip(layer.x, values, strict=True)
                ]
        elif isinstance(layer, Spans):
            for end, values in (("begins", layer.starts), ("ends", layer.ends)):
                rows += [(f"{layer.label} {end}", x, None, None) for x in values]
        elif isinstance(layer, Marks):
            rows += [(layer.name or layer.label, x, None, None) for x in layer.x]
        elif isinstance(layer, Image):
            for (row, column), value in np.ndenumerate(layer.values):
                shown = layer.categories[int(value)][0] if layer.categories and value == value else value
                rows.append((layer.label, layer.x[column], layer.y[row], shown))
    headings = list(dict.fromkeys(["series", figure.x_label, figure.y_label]))
    headings = (headings if len(headings) == 3 else ["series", "x", "y"]) + (
        ["value"] if any(row[3] is not None for row in rows) else []
    )
    columns = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
    return Table(figure.title, columns, warnings=figure.warnings)


def link_table(project: Project, default: Any) -> Table:
    ids, links = project.patches.ids, project.links
    ends = {"from": [ids[row] for row in links.source], "to": [ids[row] for row in links.target]}
    return Table(
        "Links", {**ends, "rate": links.column().filled(default).values()}, warnings=tuple(warnings_of(project))
    )


def result_data(result: Result) -> dict[str, Any]:
    with jobs.part(1, 1):
        data = result.more_data() if result.more_data else result.data
    return plain({**data, "summary": result.headline, "notes": result.notes, "warnings": result.warnings})
