"""A report as one HTML file, which needs no network and prints on a few pages."""

import base64
import functools
import html
import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxrec.errors import DataError

_STYLE = """
body { font: 10.5pt/1.4 system-ui, sans-serif; color: #111; background: #fff; max-width: 50em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin: 0 }
h2 { font-size: 1.1em; border-bottom: 1px solid #999; margin: 1.3em 0 0.4em; break-after: avoid }
p { margin: 0.5em 0 }
table { border-collapse: collapse; margin: 0.7em 0; font-size: 0.86em; font-variant-numeric: tabular-nums }
td { padding: 0.1em 1.4em 0.1em 0; vertical-align: top }
td:first-child { overflow-wrap: break-word }
img { width: 100% }
img, table, p { break-inside: avoid }
.answer p:first-of-type { font-size: 1.15em; font-weight: 600 }
.doubts p { border-left: 4px solid #b45309; padding-left: 0.7em }
@page { margin: 18mm }
@media print { body { margin: 0; padding: 0; max-width: none } }
"""


@functools.singledispatch
def figure_for(subject: Any, label: str) -> Any:
    """The matplotlib figure for a report's subject, or None. The plots, which know models, register theirs here."""
    return None


def table(rows: Sequence[Sequence[str]]) -> str:
    cells = ("".join(f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def paragraph(text: str, lead: str = "") -> str:
    return f"<p>{f'<b>{html.escape(lead)}:</b> ' if lead else ''}{html.escape(text)}</p>"


def picture(figure: Any) -> str:
    figure.savefig(drawn := io.BytesIO(), format="svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(drawn.getvalue()).decode()}"
    return f'<img alt="The data and the fit" src="{source}">'


def destination(path: str | os.PathLike[str]) -> Path:
    """The place for a report. Its suffix is checked, so that a slip cannot overwrite the data."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".html", ".htm"):
        cause = f"A report is saved as HTML, but got the name {str(path)!r}."
        raise DataError(cause, "End the name with .html. For a PDF, print that file from a browser.")
    if not (file := Path(path).expanduser()).parent.is_dir():
        raise DataError(f"The folder of the report {str(path)!r} does not exist.", "Create it, or choose another.")
    return file


def write(file: Path, sections: dict[str, list[str]]) -> None:
    """Write the sections that are not empty, each under its heading."""
    body = "\n".join(
        f'<section class="{heading.lower()}"><h2>{heading}</h2>\n{"".join(parts)}</section>'
        for heading, parts in sections.items()
        if parts
    )
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Reliability report</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>Reliability report</h1>\n{body}</body></html>\n"
    )
    try:
        file.write_text(page, "utf-8", "backslashreplace")
    except OSError as error:
        raise DataError(f"The report {str(file)!r} cannot be written ({error.strerror}).", "Choose another.") from None
