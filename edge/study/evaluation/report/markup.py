"""The pieces of the page. Each takes plain text and escapes it."""

import html
import re
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from edge.study.evaluation.report.plots import data_url
from edge.study.evaluation.table import Table


def escape(text: str) -> str:
    """Text as HTML, with each number kept on one line with its unit."""
    return html.escape(re.sub(r"(?<=\d) (?=%|(s|cm/s|km|Hz)\b)", "\u00a0", text))


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>'


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def definitions(pairs: Iterable[tuple[str, str]]) -> str:
    return (
        "<dl>" + "".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in pairs) + "</dl>"
    )


def card(value: str, title: str, *details: str) -> str:
    small = "".join(f"<small>{escape(detail)}</small>" for detail in details if detail)
    return f'<div class="card"><b>{escape(value)}</b><span>{escape(title)}</span>{small}</div>'


def grid(style: str, pieces: Iterable[str]) -> str:
    return f'<div class="{style}">{"".join(pieces)}</div>'


def plot(figure: Figure, title: str, caption: str) -> str:
    return (
        f'<figure><h3>{escape(title)}</h3><img alt="Plot: {escape(title)}" src="{data_url(figure)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def tables(parts: Sequence[Table], style: str = "") -> str:
    """Tables with the same columns, as one."""

    def row(cells: list[str]) -> str:
        inset = ' class="inset"' if cells[0].startswith(" ") else ""
        values = "".join(f"<td>{escape(cell)}</td>" for cell in cells[1:])
        return f'<tr><th scope="row"{inset}>{escape(cells[0])}</th>{values}</tr>'

    def group(table: Table) -> str:
        header = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in table.header)
        return f"<tbody><tr>{header}</tr>{''.join(map(row, table.rows))}</tbody>"

    body = "".join(group(table) for table in parts if table.rows)
    return f'<div class="scroll" tabindex="0"><table class="{style}">{body}</table></div>' if body else ""


def folded(title: str, table: Table, style: str = "") -> str:
    if not table.rows:
        return ""
    return (
        f"<details><summary>{escape(title)} ({len(table.rows)})</summary>{tables([table], style)}</details>"
    )
