"""The pieces of a report, which its HTML and PDF forms each set in their own way."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.core.figures.figure import Figure
from skerry.core.tables import Table

MOST_ROWS = 40


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["h1", "h2", "p", "strong", "equation"] = "p"
    """An HTML tag, or "equation", whose text is HTML of our own."""


Block: TypeAlias = Text | Table | Figure


def table_caption(table: Table) -> str:
    return table.title + (f" (the first {MOST_ROWS} of {len(table):,} rows)" if len(table) > MOST_ROWS else "")
