"""The report on A4 pages, as a PDF or as pictures. It is set by matplotlib, so that it needs no display and no Qt."""

import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from skerry.core import jobs
from skerry.core.io.exporting.drawing import styled, words_of
from skerry.core.io.exporting.report_blocks import Banner, Block, Listing, PageBreak, Plate, Text, title_of
from skerry.core.io.exporting.report_type import (
    HEIGHT,
    MARGIN,
    MUTED,
    WIDTH,
    Strip,
    banner_strips,
    listing_strips,
    plate_strips,
    printable,
    put,
    text_strips,
)

ROOM = HEIGHT - 2 * MARGIN
PLOT_HEIGHT, MAP_HEIGHT = 185.0, 270.0
SMALLEST_MAP, LARGEST_MAP = 170.0, 360.0  # on the first page


def _strips(blocks: list[Block], scale: float = 1.0, map_height: float = MAP_HEIGHT) -> list[Strip]:
    strips: list[Strip] = []
    for before, block in zip([None, *blocks], blocks, strict=False):
        match block:
            case Text():
                strips += text_strips(block, scale)
            case Banner():
                strips += banner_strips(block)
            case Plate():
                if strips and isinstance(before, Text):  # a section's opening stays with its first figure
                    strips[-1] = replace(strips[-1], keep=True)
                strips += plate_strips(block, map_height if block.figure.equal_scales else PLOT_HEIGHT)
            case Listing():
                strips += listing_strips(block)
    return strips


def _fitted(blocks: list[Block]) -> list[Strip]:
    """The map takes the room that the text leaves. Text that will not fit even in small type runs on, uncut."""
    for scale in (1.0, 0.9, 0.8):
        spare = ROOM - 1 - sum(strip.height for strip in _strips(blocks, scale, 0.0))
        if spare >= SMALLEST_MAP:
            return _strips(blocks, scale, min(spare, LARGEST_MAP))
    return _strips(blocks, 1.0, SMALLEST_MAP)


def _paginated(strips: list[Strip]) -> list[list[Strip]]:
    groups: list[list[Strip]] = [[]]
    for strip in strips:
        groups[-1].append(strip)
        if not strip.keep or sum(each.height for each in groups[-1]) > ROOM / 2:
            groups.append([])
    pages, left = list[list[Strip]](), 0.0
    for group in filter(None, groups):
        height = sum(strip.height for strip in group)
        if height > left:
            pages.append([group[0].again] if group[0].again else [])
            left = ROOM - sum(strip.height for strip in pages[-1])
        pages[-1] += group
        left -= height
    return pages


def _words(block: Block) -> str:
    match block:
        case Text():
            return block.text
        case Banner():
            return block.headline + block.line
        case Plate():
            return block.caption + words_of(block.figure)
        case Listing():
            return "".join([block.caption, *block.lines, *block.headings, *map("".join, block.rows)])
    return ""


def _each_page(blocks: list[Block], save: Callable[[Any], object], so_far: Callable[[], object] | None = None) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Canvas

    cut = next((at for at, block in enumerate(blocks) if isinstance(block, PageBreak)), 0)
    with styled(printable("".join(map(_words, blocks))), 8.0):
        pages = _paginated(_fitted(blocks[:cut])) + _paginated(_strips(blocks[cut:]))
        for number, strips in enumerate(pages, 1):
            jobs.check()
            page, top = Canvas((WIDTH / 72, HEIGHT / 72)), HEIGHT - MARGIN
            FigureCanvasAgg(page)
            for strip in strips:
                if strip.paint:
                    strip.paint(page, top)
                top -= strip.height
            put(page, 38, WIDTH / 2, f"{number} of {len(pages)}", 8, ha="center", color=MUTED)
            save(page)
            jobs.progress(number / len(pages), so_far)


def pdf_report(blocks: list[Block]) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    data = io.BytesIO()
    # The fonts are written on closing, and must be those of the pages.
    with styled("", 8.0), PdfPages(data, metadata={"Title": printable(title_of(blocks))}) as book:
        _each_page(blocks, partial(book.savefig, dpi=200))
    return data.getvalue()


def page_pictures(blocks: list[Block], dpi: float) -> list[bytes]:
    """The pages of the PDF as PNG files, to preview or print. The pages so far are offered as partial results."""
    pictures: list[bytes] = []

    def save(page: Any) -> None:
        data = io.BytesIO()
        page.savefig(data, format="png", dpi=dpi, pil_kwargs={"compress_level": 1})
        pictures.append(data.getvalue())

    _each_page(blocks, save, pictures.copy)
    return pictures
