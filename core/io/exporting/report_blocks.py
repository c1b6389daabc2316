"""The pieces of a report, which its HTML and paged forms each set in their own way."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.core.figures.figure import Figure
from skerry.core.studies.answer import Tone

TextStyle: TypeAlias = Literal["h1", "h2", "p", "strong", "small", "item", "warning", "equation"]


@dataclass(frozen=True)
class Text:
    text: str
    style: TextStyle = "p"
    """The text of an equation is HTML of our own. Any other is plain."""


@dataclass(frozen=True)
class Banner:
    """The answer."""

    headline: str
    line: str
    tone: Tone


@dataclass(frozen=True)
class Plate:
    """A figure with its caption."""

    figure: Figure
    caption: str


@dataclass(frozen=True)
class Listing:
    """A table as it is printed."""

    caption: str
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    """Which columns are set flush right."""
    lines: list[str]
    """Sentences that stand for what was taken out of the rows."""


@dataclass(frozen=True)
class PageBreak:
    """Ends the summary, which is made to fit on one page."""


Block: TypeAlias = Text | Banner | Plate | Listing | PageBreak


def title_of(blocks: list[Block]) -> str:
    return next(block.text for block in blocks if isinstance(block, Text))
