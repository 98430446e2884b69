"""The pieces of a notebook's view. All text is escaped here."""

import base64
from collections.abc import Iterable
from html import escape

_CELL = 'style="text-align:left;vertical-align:top"'


def table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    body = "".join(
        f"<tr><th {_CELL}>{escape(name)}</th><td {_CELL}>{escape(value)}</td></tr>"
        for name, value in rows
    )
    return f"<p><b>{escape(title)}</b></p><table>{body}</table>"


def text(content: str) -> str:
    return f'<pre style="white-space:pre-wrap">{escape(content)}</pre>'


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{text(content)}</details>"


def picture(svg: str, description: str) -> str:
    """As an image, so that its styles and the notebook's leave each other alone."""
    data = base64.b64encode(svg.encode()).decode()
    return (
        f'<img style="max-width:100%" alt="{escape(description)}" '
        f'src="data:image/svg+xml;base64,{data}">'
    )
