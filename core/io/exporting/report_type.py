"""Setting blocks as strips: pieces as wide as the text, which a page cannot break. Lengths are in points."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from skerry.core.figures.figure import Figure
from skerry.core.io.exporting.drawing import draw
from skerry.core.io.exporting.report_blocks import Banner, Listing, Plate, Text, TextStyle
from skerry.core.studies.answer import TONE_COLORS

WIDTH, HEIGHT, MARGIN = 595.0, 842.0, 56.0  # A4
TEXT_WIDTH = WIDTH - 2 * MARGIN
LEADING = 1.4
MUTED, RULE = "#50555c", "#c8ccd4"
CELL_SIZE, CELL_GAP, WIDEST_CELL = 7.5, 10.0, 330.0
SHORT_TABLE = 12  # rows, which stay on one page
_SIZES: dict[TextStyle, float] = {"h1": 17.0, "h2": 12.0, "small": 8.0, "equation": 11.0}


@dataclass(frozen=True)
class Strip:
    height: float
    paint: Callable[[Any, float], object] | None = None
    """Takes the page, and the height of the strip's top above the page's foot."""
    keep: bool = False
    """Whether it must share a page with the next strip."""
    again: "Strip | None" = None
    """Repeated above it if it starts a page."""


@cache
def _advance(letter: str, bold: bool) -> float:
    """In font sizes. A letter from another font is taken to be square."""
    from matplotlib import font_manager

    properties = font_manager.FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal")
    font = font_manager.get_font(font_manager.findfont(properties))
    if not font.get_char_index(ord(letter)):
        return 1.0
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100


def width_of(text: str, size: float, bold: bool = False) -> float:
    return size * sum(_advance(letter, bold) for letter in text)


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def wrapped(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """A word that is wider than a line is broken."""
    lines, line = [], ""
    for word in printable(text).split():
        joined = f"{line} {word}".lstrip()
        if width_of(joined, size, bold) <= width:
            line = joined
            continue
        lines += [line] if line else []
        line = ""
        for letter in word:
            if line and width_of(line + letter, size, bold) > width:
                lines.append(line)
                line = ""
            line += letter
    return [*lines, line] if line else lines


def put(page: Any, top: float, x: float, text: str, size: float, bold: bool = False, **style: Any) -> None:
    page.text(x / WIDTH, (top - 1.05 * size) / HEIGHT, text, size=size, weight="bold" if bold else "normal", **style)


def _box(page: Any, top: float, x: float, width: float, height: float, color: str) -> None:
    from matplotlib.patches import Rectangle

    corner = (x / WIDTH, (top - height) / HEIGHT)
    page.add_artist(Rectangle(corner, width / WIDTH, height / HEIGHT, facecolor=color, linewidth=0, snap=False))


def text_strips(block: Text, scale: float = 1.0) -> list[Strip]:
    style, size = block.style, scale * _SIZES.get(block.style, 9.0)
    if style == "equation":
        return [
            Strip(6),
            Strip(1.8 * size, partial(put, x=MARGIN + 20, text=_mathtext(block.text), size=size, parse_math=True)),
        ]
    bold, indent = style in ("h1", "h2", "strong"), 10.0 if style in ("warning", "item") else 0.0

    def paint(line: str, first: bool, page: Any, top: float) -> None:
        left = MARGIN if style == "item" and first else MARGIN + indent
        put(page, top, left, line, size, bold, color=MUTED if style == "small" else "black")
        if style == "warning":
            _box(page, top, MARGIN, 2.5, LEADING * size, TONE_COLORS["grave"])

    lines = wrapped(block.text, TEXT_WIDTH - indent, size, bold)
    strips = [
        Strip(LEADING * size, partial(paint, line, at == 0), keep=bold or (at == 0 and len(lines) > 1))
        for at, line in enumerate(lines)
    ]
    return [Strip(scale * (12 if style == "h2" else 4), keep=True), *strips]


def _mathtext(html: str) -> str:
    """Our equations use only <b>, <i>, <sub> and <sup>."""
    tags = {"<b>": r"\mathbf{", "<i>": r"\mathit{", "<sub>": "_{", "<sup>": "^{", "&nbsp;": r"\ \ ", "∑": r"\Sigma "}
    spaced = re.sub(r"(?<=[a-z,:>]) (?=[a-z]|<i>)", r"\\ ", html)
    return r"$\mathrm{" + re.sub(r"</?\w+>|&nbsp;|∑", lambda tag: tags.get(tag[0], "}"), spaced) + "}$"


def banner_strips(banner: Banner) -> list[Strip]:
    pad = 9.0
    lines = [
        (line, size, bold)
        for text, size, bold in ((banner.headline, 15.0, True), (banner.line, 9.0, False))
        for line in wrapped(text, TEXT_WIDTH - 2 * pad, size, bold)
    ]
    height = 2 * pad + LEADING * sum(size for _, size, _ in lines)

    def paint(page: Any, top: float) -> None:
        _box(page, top, MARGIN, TEXT_WIDTH, height, TONE_COLORS[banner.tone])
        top -= pad
        for line, size, bold in lines:
            put(page, top, MARGIN + pad, line, size, bold, color="white")
            top -= LEADING * size

    return [Strip(8), Strip(height, paint), Strip(3)]


def plate_strips(plate: Plate, height: float) -> list[Strip]:
    *caption, last = text_strips(Text(plate.caption, "small"))
    picture = Strip(height, partial(_draw_within, plate.figure, height), keep=True)
    return [Strip(8, keep=True), picture, *(replace(strip, keep=True) for strip in caption), replace(last, keep=False)]


def _draw_within(figure: Figure, height: float, page: Any, top: float) -> None:
    """Draw, then shrink and centre the axes until their labels, legend and colour bar lie inside the strip."""
    from matplotlib.transforms import Bbox, BboxTransform

    room = Bbox.from_bounds(MARGIN / WIDTH, (top - height) / HEIGHT, TEXT_WIDTH / WIDTH, height / HEIGHT)
    earlier = len(page.axes)
    draw(figure, page.add_axes(room.shrunk(0.8, 0.8).bounds))
    axes = page.axes[earlier:]

    def extent() -> Any:
        return Bbox.union([each.get_tightbbox() for each in axes]).transformed(page.transFigure.inverted())

    outer, inner = extent(), Bbox.union([each.get_position() for each in axes])
    overhang = outer.get_points() - inner.get_points()
    limit = 0.33 * np.array(room.size)  # a very long label may stick out, but must not crush the plot
    target = Bbox(room.get_points() - overhang.clip([-limit, -limit], [limit, 1.4 * limit]))
    move = BboxTransform(Bbox.union([each.get_position(original=True) for each in axes]), target)
    for each in axes:
        each.set_position(each.get_position(original=True).transformed(move))
    if figure.equal_scales:
        shift = room.intervalx.mean() - extent().intervalx.mean()
        for each in axes:
            each.set_position(each.get_position(original=True).translated(shift, 0))


def listing_strips(listing: Listing) -> list[Strip]:
    strips = [Strip(6, keep=True), *text_strips(Text(listing.caption, "strong"))]
    for line in listing.lines:
        strips += text_strips(Text(line, "small"))
    if not listing.rows:
        return strips
    strips = [replace(strip, keep=True) for strip in strips]
    widths = [_column_width(listing, column) for column in range(len(listing.headings))]
    widths[0] = min(widths[0], 0.45 * TEXT_WIDTH)
    widths = [widths[0], *(min(width, TEXT_WIDTH - widths[0]) for width in widths[1:])]
    parts = [[0]]  # a table that is too wide is continued below, with its first column repeated
    for column in range(1, len(widths)):
        if sum(widths[each] for each in parts[-1]) + widths[column] > TEXT_WIDTH + 1e-6:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        row = partial(_row_strip, [(column, widths[column], listing.numeric[column]) for column in part])
        head = row(listing.headings, True)
        body = [replace(row(cells, False), again=head) for cells in listing.rows]
        together = len(body) - 1 if len(body) <= SHORT_TABLE else 2
        body[:together] = [replace(each, keep=True) for each in body[:together]]
        strips += [Strip(4, keep=True), head, *body]
    return strips


def _column_width(listing: Listing, column: int) -> float:
    heading = width_of(listing.headings[column], CELL_SIZE, True)
    words = [width_of(word, CELL_SIZE, True) for word in listing.headings[column].split()]
    cells = [width_of(row[column], CELL_SIZE) for row in listing.rows]
    return min(max(min(heading, 100.0), *words, *cells), WIDEST_CELL) + CELL_GAP + 0.1


def _row_strip(columns: list[tuple[int, float, bool]], cells: list[str], bold: bool) -> Strip:
    texts = [wrapped(cells[column], width - CELL_GAP, CELL_SIZE, bold) for column, width, _ in columns]
    height = LEADING * CELL_SIZE * max(1, *map(len, texts)) + 1

    def paint(page: Any, top: float) -> None:
        left = MARGIN
        for lines, (_, width, numeric) in zip(texts, columns, strict=True):
            x, side = (left + width - CELL_GAP, "right") if numeric else (left, "left")
            for number, line in enumerate(lines):
                put(page, top - number * LEADING * CELL_SIZE, x, line, CELL_SIZE, bold, ha=side)
            left += width
        if bold:
            _box(page, top - height + 0.6, MARGIN, left - MARGIN - CELL_GAP, 0.6, RULE)

    return Strip(height, paint, keep=bold)
