"""The report as a PDF on A4 pages. It is set by matplotlib, so that it needs no display and no Qt."""

import io
import re
import textwrap
from typing import Any

from skerry.core import jobs
from skerry.core.figures.figure import Figure
from skerry.core.io.exporting.drawing import draw, styled, words_of
from skerry.core.io.exporting.report_blocks import MOST_ROWS, Block, Text, table_caption
from skerry.core.tables import Table, shown

WIDTH, HEIGHT, MARGIN = 595.0, 842.0, 56.0  # points
FIGURE_HEIGHT = 230.0
_SIZES = {"h1": 17.0, "h2": 12.5, "strong": 10.0, "p": 9.0, "equation": 11.0}
_LETTER = 0.56  # the mean width of a letter, in font sizes


class _Pages:
    def __init__(self, book: Any) -> None:
        self.book, self.y = book, 0.0
        self.page: Any = None

    def room(self, height: float) -> None:
        """Start a new page unless this much fits."""
        from matplotlib.figure import Figure as Canvas

        if self.page is None or self.y - height < MARGIN:
            self.close()
            self.page, self.y = Canvas((WIDTH / 72, HEIGHT / 72)), HEIGHT - MARGIN

    def close(self) -> None:
        if self.page is not None:
            self.page.text(0.5, 30 / HEIGHT, str(self.book.get_pagecount() + 1), ha="center", size=8)
            self.book.savefig(self.page, dpi=200)

    def put(self, x: float, text: str, size: float, **style: Any) -> None:
        self.page.text(x / WIDTH, self.y / HEIGHT, text, size=size, **style)

    def text(self, block: Text, keep_with: float = 0.0) -> None:
        size = _SIZES[block.style]
        if block.style == "equation":
            self.room(2 * size)
            self.y -= 2 * size
            self.put(MARGIN + 20, _mathtext(block.text), size, parse_math=True)
            return
        self.y -= size if block.style == "h2" else 3
        for line in textwrap.wrap(
            block.text, int((WIDTH - 2 * MARGIN) / (size * (_LETTER if block.style == "p" else 0.65)))
        ):
            self.room(1.4 * size + keep_with)
            self.y -= 1.4 * size
            self.put(MARGIN, line, size, weight="normal" if block.style == "p" else "bold")

    def table(self, table: Table) -> None:
        self.y -= 5
        self.text(Text(table_caption(table), "strong"), 40)
        rows = [list(table.columns), *([shown(cell)[:48] for cell in row] for row in table.rows(MOST_ROWS))]
        widths = [1.12 * max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
        size = min(8.0, (WIDTH - 2 * MARGIN) / (sum(widths) * _LETTER))
        for number, row in enumerate(rows):
            self.room(1.5 * size)
            self.y -= 1.5 * size
            for column, cell in enumerate(row):
                self.put(
                    MARGIN + sum(widths[:column]) * size * _LETTER, cell, size, weight="normal" if number else "bold"
                )

    def figure(self, figure: Figure) -> None:
        self.room(FIGURE_HEIGHT + 10)
        self.y -= 16
        self.put(MARGIN, figure.title, 9, style="italic")
        self.y -= FIGURE_HEIGHT - 6
        width = WIDTH - 2 * MARGIN - (165 if figure.legend() and not figure.scale else 50)
        draw(
            figure,
            self.page.add_axes(
                ((MARGIN + 45) / WIDTH, (self.y + 35) / HEIGHT, width / WIDTH, (FIGURE_HEIGHT - 50) / HEIGHT)
            ),
        )


def _mathtext(html: str) -> str:
    """Our equations use only <i>, <sub> and <sup>."""
    tags = {"<i>": r"\mathit{", "<sub>": "_{", "<sup>": "^{", "&nbsp;": r"\ \ ", "∑": r"\Sigma "}
    spaced = re.sub(r"(?<=[a-z,:>]) (?=[a-z]|<i>)", r"\\ ", html)
    return r"$\mathrm{" + re.sub(r"</?\w+>|&nbsp;|∑", lambda tag: tags.get(tag[0], "}"), spaced) + "}$"


def pdf_report(blocks: list[Block]) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    words = (
        b.text
        if isinstance(b, Text)
        else words_of(b)
        if isinstance(b, Figure)
        else f"{list(b.columns)}{b.rows(MOST_ROWS)}"
        for b in blocks
    )
    data = io.BytesIO()
    with styled("".join(words), 8.0), PdfPages(data) as book:
        pages = _Pages(book)
        for index, block in enumerate(blocks):
            jobs.progress(index / len(blocks))
            if isinstance(block, Text):
                before_figure = isinstance(blocks[min(index + 1, len(blocks) - 1)], Figure)
                pages.text(block, (FIGURE_HEIGHT + 10 if before_figure else 40) * (block.style == "h2"))
            elif isinstance(block, Table):
                pages.table(block)
            else:
                pages.figure(block)
        pages.close()
    return data.getvalue()
