"""A report, as text and as HTML."""

import html
import textwrap
from dataclasses import dataclass, field

from jaxrec.errors import Problem, Wording

Rows = list[tuple[str, ...]]


@dataclass
class Report:
    """A title, blocks of aligned rows, then warnings and notes."""

    title: str
    blocks: list[Rows]
    warnings: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def _remarks(self, wording: Wording | None = None) -> list[tuple[str, str]]:
        kinds = {"Warning": self.warnings, "Note": self.notes}
        return [(kind, problem.text(wording)) for kind, own in kinds.items() for problem in dict.fromkeys(own)]

    def text(self, wording: Wording | None = None) -> str:
        parts = [self.title]
        for rows in filter(None, self.blocks):
            widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
            parts.append("\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows))
        parts += [textwrap.fill(f"{kind}: {text}", 100) for kind, text in self._remarks(wording)]
        return "\n\n".join(parts)

    def html(self) -> str:
        def table(rows: Rows) -> str:
            cells = ("".join(f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in row) for row in rows)
            return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"

        remarks = "".join(f"<p><b>{kind}:</b> {html.escape(text)}</p>" for kind, text in self._remarks())
        return f"<div><b>{html.escape(self.title)}</b>{''.join(map(table, filter(None, self.blocks)))}{remarks}</div>"
