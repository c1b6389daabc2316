"""The report as one self-contained HTML file."""

import base64
from html import escape

from skerry.core import jobs
from skerry.core.io.exporting.drawing import Page, render
from skerry.core.io.exporting.report_blocks import Banner, Block, Listing, Plate, Text, title_of
from skerry.core.studies.answer import TONE_COLORS
from skerry.core.tables import Table, shown


def table_html(table: Table, limit: int, digits: int = 6) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in table.columns)
    rows = (
        "".join(
            f"<td align={'left' if isinstance(cell, str) else 'right'}>{escape(shown(cell, digits))}</td>"
            for cell in row
        )
        for row in table.rows(limit)
    )
    return f"<table cellspacing=0 cellpadding=3><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1e21; background: white; max-width: 50rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word }
h1 { margin: 0; line-height: 1.2 } h2 { font-size: 1.2rem; border-bottom: 1px solid #ccd; margin: 1.2rem 0 .4rem }
h2, h3 { break-after: avoid } h3 { font-size: 1em; margin: 1.2rem 0 .2rem } p { margin: .4rem 0 }
figure { margin: .8rem 0; break-inside: avoid } img { display: block; margin: auto; max-width: 100% }
figcaption, .small { font-size: .87em; color: #50555c } .strong { font-weight: bold }
.item { padding-left: 1.5em; text-indent: -1.5em } .warning { border-left: 3px solid #b04500; padding-left: .6em }
.banner { color: white; padding: .6rem 1rem; margin: .6rem 0; print-color-adjust: exact }
.banner b { display: block; font-size: 1.4em } hr { border: 0; margin: 2rem 0; break-after: page }
.table { overflow-x: auto } table { border-collapse: collapse; font-size: .87em; font-variant-numeric: tabular-nums }
td, th { padding: 2px 10px; border-bottom: 1px solid #e3e5e8; text-align: left } .number { text-align: right }
.equation { font: 1.2em/1.7 serif; margin-left: 2rem }
@media print { body { font-size: 9.5pt; margin: 0 } img { max-height: 85mm } hr { margin: 0 } }
"""


def _listing(listing: Listing) -> str:
    def line(tag: str, cells: list[str]) -> str:
        kinds = (' class="number"' if numeric else "" for numeric in listing.numeric)
        return "<tr>" + "".join(f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))

    parts = [f"<h3>{escape(listing.caption)}</h3>", *(f"<p>{escape(text)}</p>" for text in listing.lines)]
    if listing.rows:
        rows = "\n".join([line("th", listing.headings), *(line("td", row) for row in listing.rows)])
        parts.append(f'<div class="table"><table>{rows}</table></div>')
    return "\n".join(parts)


def _block(block: Block) -> str:
    match block:
        case Plate():
            picture = base64.b64encode(render(block.figure, "svg", Page(190, 95, 150, 9))).decode()
            image = f'<img alt="{escape(block.figure.title)}" src="data:image/svg+xml;base64,{picture}">'
            return f"<figure>{image}<figcaption>{escape(block.caption)}</figcaption></figure>"
        case Listing():
            return _listing(block)
        case Banner():
            words = f"<b>{escape(block.headline)}</b>{escape(block.line)}"
            return f'<div class="banner" style="background: {TONE_COLORS[block.tone]}">{words}</div>'
        case Text(style="h1" | "h2"):
            return f"<{block.style}>{escape(block.text)}</{block.style}>"
        case Text():
            return f'<p class="{block.style}">{block.text if block.style == "equation" else escape(block.text)}</p>'
    return "<hr>"


def html_report(blocks: list[Block]) -> str:
    parts = []
    for index, block in enumerate(blocks):
        jobs.progress(index / len(blocks))
        parts.append(_block(block))
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title_of(blocks))}</title><style>{_STYLE}</style>\n{body}\n</html>\n"
    )
