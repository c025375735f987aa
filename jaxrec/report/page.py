"""A report, as text, as HTML and as plain data."""

import datetime
import html
import math
import os
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

from jaxrec.errors import Problem, collecting
from jaxrec.report import document

Rows = list[tuple[str, ...]]
FORMAT_VERSION = 1
"""The version of the JSON. It rises only when a key is removed or changes its meaning."""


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
    content: Callable[[list[Problem]], dict[str, Any]] | None = field(default=None, repr=False, compare=False)
    """A function that gives the numbers for `to_dict`, which has more than the text. It adds any warnings to a list."""
    subject: Any = field(default=None, repr=False, compare=False)
    """What was asked of which fit, for the figure."""
    record: Callable[[], Rows] = field(default_factory=lambda: list, repr=False, compare=False)
    """A function that gives the rows by which a saved report can be traced to its data."""

    def _opening(self, flags: bool = False) -> list[list[str]]:
        """The title and the doubts, as paragraphs of lines."""
        lines, doubts = self.title.splitlines(), [[f"Doubt: {one.problem.text(flags)}"] for one in self.doubts]
        return list(filter(None, [lines[:1], *doubts, lines[1:]] if doubts else [lines]))

    def _remarks(self, flags: bool = False) -> list[tuple[str, str]]:
        doubted = {one.problem for one in self.doubts}
        kinds = {"Warning": [one for one in self.warnings if one not in doubted], "Note": self.notes}
        remarks = [(kind, problem.text(flags)) for kind, own in kinds.items() for problem in dict.fromkeys(own)]
        return [*((f"Method ({name})", text) for name, text in self.methods.items()), *remarks]

    def text(self, flags: bool = False) -> str:
        """The report as plain text.

        Args:
            flags: Whether the remedies name the command's flags, and not Python's calls.
        """
        parts = ["\n".join(map(_wrapped, lines)) for lines in self._opening(flags)]
        for rows in filter(None, self.blocks):
            widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
            parts.append("\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows))
        parts += [_wrapped(f"{kind}: {text}") for kind, text in self._remarks(flags)]
        return "\n\n".join(parts)

    def to_dict(self, flags: bool = False) -> dict[str, Any]:
        """The report as plain data: what the command prints with `--json`. An infinite or missing number is None.

        Args:
            flags: Whether the remedies name the command's flags, and not Python's calls.

        >>> fit = rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit()
        >>> round(fit.report(quantities=[fit.mean_life]).to_dict()["quantities"][0]["estimate"], 6)
        4.0
        """
        warnings = list(self.warnings)
        found = {"version": FORMAT_VERSION, **(self.content(warnings) if self.content else {})}
        found |= {"notes": worded(self.notes, flags), "warnings": worded(warnings, flags)}
        found["doubts"] = [{"kind": one.kind, "message": one.problem.text(flags)} for one in self.doubts]
        return dict(_finite(found, flags))

    def __str__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return self.html()

    def html(self) -> str:
        """The report as a fragment of HTML."""
        remarks = "".join(document.paragraph(text, kind) for kind, text in self._remarks())
        opening = "".join(f"<p><b>{html.escape(' '.join(lines))}</b></p>" for lines in self._opening())
        return f"<div>{opening}{''.join(map(document.table, filter(None, self.blocks)))}{remarks}</div>"

    def save(self, path: str | os.PathLike[str], label: str = "value", flags: bool = False) -> None:
        """Save the report as one HTML file, which needs no network and prints well. Its pictures need the extra `plot`.

        It has the answer, the doubts, the pictures, the tables and the methods. It ends with a summary and a checksum
        of the data, the version of jaxrec and the date.

        Args:
            path: The name of the file, which ends with .html.
            label: What the values are, such as "hours", for the axes.
            flags: Whether the remedies name the command's flags, and not Python's calls.
        """
        file = document.destination(path)
        with collecting(self.warnings):
            figure = document.figure_for(self.subject, str(label))
        remarks = [(kind.partition(" ")[0], document.paragraph(text, kind)) for kind, text in self._remarks(flags)]
        doubts = [document.paragraph(one.problem.text(flags), "Doubt") for one in self.doubts]
        made = f"jaxrec {metadata.version('jaxrec')} with JAX {metadata.version('jax')}"
        record = [*self.record(), ("made by", made), ("date", datetime.date.today().isoformat())]
        sections = {
            "Answer": list(map(document.paragraph, self.title.splitlines())),
            "Doubts": doubts + [text for kind, text in remarks if kind == "Warning"],
            "Pictures": [] if figure is None else [document.picture(figure)],
            "Results": list(map(document.table, filter(None, self.blocks))),
            "Method and notes": [text for kind, text in remarks if kind != "Warning"],
            "Record": [document.table(record)],
        }
        document.write(file, sections)


def worded(problems: Iterable[Problem], flags: bool) -> list[str]:
    return [problem.text(flags) for problem in dict.fromkeys(problems)]


def _finite(value: Any, flags: bool) -> Any:
    """The value with each problem in words, and None for each NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _finite(entry, flags) for key, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry, flags) for entry in value]
    if isinstance(value, Problem):
        return value.text(flags)
    return None if isinstance(value, float) and not math.isfinite(value) else value
