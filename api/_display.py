"""How a result shows itself in a notebook, and as text."""

from collections.abc import Sequence
from html import escape

from sbuv.schemas.conventions import printable

Rows = Sequence[tuple[str, str]]


def html(title: str, rows: Rows) -> str:
    """Return titled pairs of a name and a text as HTML, with every text escaped."""
    left = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'
    body = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(printable(text))}</td></tr>"
        for name, text in rows
    )
    # The classes stop a notebook from reading dollar signs in a name as mathematics.
    heading = f"<p><b>{escape(printable(title))}</b></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}<table>{body}</table></div>'


def text(title: str, rows: Rows) -> str:
    """Return the same as plain lines."""
    width = max(len(name) for name, _ in rows)
    return "\n".join(map(printable, [title, *(f" {name:{width}}  {text}" for name, text in rows)]))
