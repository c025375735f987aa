"""One table as text, Markdown, LaTeX, HTML or CSV. In each, what a cell holds stays text."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame
else:
    DataFrame = Any

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # Brackets and stars in braces, since at the start of a row they would be read as options of the line break.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
# An underscore inside a word has no meaning in Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


class Table(NamedTuple):
    """A header and rows. The first `labels` columns hold names and are set left; the others hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    labels: int
    groups: Sequence[str] = ()
    """For each column, a heading that it shares with its neighbours, or none. Markdown puts it in the header."""

    def _cells(self, escape: Callable[[str], str] = str) -> list[list[str]]:
        """The header and the rows, with line breaks and control characters turned to spaces."""
        return [[escape(_printable(cell)) for cell in row] for row in (self.header, *self.rows)]

    def _aligned(self, escape: Callable[[str], str] = str) -> list[list[str]]:
        rows = self._cells(escape)
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        return [
            [(cell.ljust if place < self.labels else cell.rjust)(widths[place]) for place, cell in enumerate(row)]
            for row in rows
        ]

    def text(self) -> str:
        return "\n".join("  ".join(row).rstrip() for row in self._aligned())

    def markdown(self) -> str:
        if self.groups:
            names = [
                f"{group}: {name}" if group else name for group, name in zip(self.groups, self.header, strict=True)
            ]
            return Table(names, self.rows, self.labels).markdown()
        header, *rows = self._aligned(lambda cell: _MARKDOWN.sub(r"\\\g<0>", cell))
        rule = ["-" * (len(cell) - 1) + ("-" if place < self.labels else ":") for place, cell in enumerate(header)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))

    def latex(self) -> str:
        header, *rows = (" & ".join(row) + r" \\" for row in self._aligned(_in_latex))
        columns = "l" * self.labels + "r" * (len(self.header) - self.labels)
        opening = rf"\begin{{tabular}}{{{columns}}}"
        top = [opening, r"\toprule", *_spanning(self.groups), header]
        return "\n".join([*top, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])

    def html(self) -> str:
        # The classes keep a notebook from typesetting what lies between two dollar signs.
        return str(self._frame().to_html(index=False, border=0, classes="tex2jax_ignore mathjax_ignore"))

    def csv(self) -> str:
        frame = self._frame()
        frame.iloc[:, : self.labels] = frame.iloc[:, : self.labels].map(_in_spreadsheet)
        return str(frame.to_csv(index=False, lineterminator="\n"))

    def _frame(self) -> DataFrame:
        import pandas as pd

        header, *rows = self._cells()
        return pd.DataFrame(rows, columns=header)


def _printable(cell: Any) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(cell))


def _spanning(groups: Sequence[str]) -> list[str]:
    """The LaTeX lines for a row of headings that each span a group of columns, and for a rule under each."""
    cells, rules, first = [], [], 1
    for name, members in itertools.groupby(groups):
        width = len(list(members))
        cells += [rf"\multicolumn{{{width}}}{{c}}{{{_in_latex(_printable(name))}}}"] if name else [""] * width
        if name:
            rules.append(rf"\cmidrule(lr){{{first}-{first + width - 1}}}")
        first += width
    return [" & ".join(cells) + r" \\", " ".join(rules)] if groups else []


def _in_latex(cell: str) -> str:
    return re.sub(r"^-(?=\d)", "$-$", cell.translate(_LATEX))


def _in_spreadsheet(cell: str) -> str:
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
