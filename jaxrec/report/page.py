"""A report, as text and as HTML."""

import html
import textwrap
from dataclasses import dataclass, field

from jaxrec.errors import Problem, Wording

Rows = list[tuple[str, ...]]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)


@dataclass(frozen=True)
class Doubt:
    """A reason to distrust a report's answer.

    Its `kind` is "misfit", "sharing", "dependence", "pooled", "trend" or "extrapolation".
    """

    kind: str
    problem: Problem = field(repr=False)
    message: str = field(init=False)
    """What was seen, and what would mend it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", str(self.problem))


@dataclass
class Report:
    """A report on a fit or a posterior. Print it, or let a notebook display it.

    `doubts` lists the reasons to distrust the answer, each with a `kind` and a `message`. `warnings` and `notes` list
    the other remarks, and `methods` explains each interval method that was used.
    """

    title: str
    blocks: list[Rows]
    warnings: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    methods: dict[str, str] = field(default_factory=dict)
    """An explanation of each interval method that was used, by its name."""
    doubts: list[Doubt] = field(default_factory=list)
    """They stand under the first line of the title."""

    def _opening(self, wording: Wording | None = None) -> list[list[str]]:
        """The title and the doubts, as paragraphs of lines."""
        lines, doubts = self.title.splitlines(), [[f"Doubt: {one.problem.text(wording)}"] for one in self.doubts]
        return list(filter(None, [lines[:1], *doubts, lines[1:]] if doubts else [lines]))

    def _remarks(self, wording: Wording | None = None) -> list[tuple[str, str]]:
        doubted = {one.problem for one in self.doubts}
        kinds = {"Warning": [one for one in self.warnings if one not in doubted], "Note": self.notes}
        remarks = [(kind, problem.text(wording)) for kind, own in kinds.items() for problem in dict.fromkeys(own)]
        return [*((f"Method ({name})", text) for name, text in self.methods.items()), *remarks]

    def text(self, wording: Wording | None = None) -> str:
        """The report as plain text.

        Args:
            wording: The command's own words for the remedies. Leave it out in Python.
        """
        parts = ["\n".join(map(_wrapped, lines)) for lines in self._opening(wording)]
        for rows in filter(None, self.blocks):
            widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
            parts.append("\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows))
        parts += [_wrapped(f"{kind}: {text}") for kind, text in self._remarks(wording)]
        return "\n\n".join(parts)

    def html(self) -> str:
        """The report as a fragment of HTML."""

        def table(rows: Rows) -> str:
            cells = ("".join(f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in row) for row in rows)
            return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"

        remarks = "".join(f"<p><b>{kind}:</b> {html.escape(text)}</p>" for kind, text in self._remarks())
        opening = "".join(f"<p><b>{html.escape(' '.join(lines))}</b></p>" for lines in self._opening())
        return f"<div>{opening}{''.join(map(table, filter(None, self.blocks)))}{remarks}</div>"
