"""The report as one self-contained HTML file."""

import base64
from html import escape

from skerry.core import jobs
from skerry.core.figures.figure import Figure
from skerry.core.io.exporting.drawing import Page, render
from skerry.core.io.exporting.report_blocks import MOST_ROWS, Block, Text, table_caption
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
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1e21; max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 1px solid #ccd; margin-top: 2rem }
h3 { font-size: 1rem; margin-bottom: .3rem } p { margin: .4rem 0 }
img { max-width: 100% } table { border-collapse: collapse; font-size: 13px }
td, th { padding: 2px 10px; border-bottom: 1px solid #e3e5e8 }
strong { display: block; margin: .4rem 0 }
.equation { font: 18px/1.7 serif; margin-left: 2rem }
"""


def html_report(blocks: list[Block]) -> str:
    parts = []
    for index, block in enumerate(blocks):
        jobs.progress(index / len(blocks))
        if isinstance(block, Figure):
            picture = base64.b64encode(render(block, "svg", Page(190, 115, 150, 10))).decode()
            parts.append(
                f'<h3>{escape(block.title)}</h3><img alt="{escape(block.title)}" '
                f'src="data:image/svg+xml;base64,{picture}">'
            )
        elif isinstance(block, Table):
            parts.append(f"<h3>{escape(table_caption(block))}</h3>{table_html(block, MOST_ROWS)}")
        elif block.style == "equation":
            parts.append(f'<p class="equation">{block.text}</p>')
        else:
            parts.append(f"<{block.style}>{escape(block.text)}</{block.style}>")
    title = escape(next(block.text for block in blocks if isinstance(block, Text)))
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en"><meta '
        f'charset="utf-8"><title>{title}</title><style>{_STYLE}</style>\n{body}\n</html>\n'
    )
