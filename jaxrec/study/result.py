"""The result of a study."""

from collections.abc import Sequence

from jaxrec.report.tables import DataFrame, Table
from jaxrec.study.tables import Row, long_tables, wide_tables


class StudyResult:
    """Every metric of every method in every scenario, with its Monte Carlo error. Print it for a table.

    A number gives `mean`, `bias` and `mse`. An interval gives `coverage`, `length`, `miss_low` (it lay wholly
    below the truth) and `miss_high` (wholly above). A test gives `rejection_rate`. A replication with no answer
    counts in `failures`: it neither covers nor rejects, and is left out of means and lengths.

    >>> scenario = rec.Scenario(
    ...     distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=5, family=rec.Exponential(), truth=1
    ... )
    >>> rec.Study([scenario], {"guess": lambda model, key: 1.5}, replications=10).run()
    10 replications, seed 0. Monte Carlo errors are in brackets.
    <BLANKLINE>
    scenario  method  truth     mean     bias       mse  failures
    n=5       guess       1  1.5 (0)  0.5 (0)  0.25 (0)         0
    """

    def __init__(self, rows: Sequence[Row], replications: int, seed: int, _notes: Sequence[str] = ()) -> None:
        self._notes = tuple(_notes)
        self._rows, self.replications, self.seed = tuple(rows), replications, seed

    def to_frame(self) -> DataFrame:
        """A tidy table with the columns scenario, method, metric, value, mc_se, failures and truth."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=Row._fields)

    def to_csv(self) -> str:
        """`to_frame` as CSV. A name that a spreadsheet would take for a formula gets a leading apostrophe."""
        return Table(Row._fields, self._rows, 3).csv()

    def to_markdown(self, *, wide: bool = False, metrics: Sequence[str] | None = None) -> str:
        """The tables that `print` shows, in Markdown.

        Args:
            wide: Whether to give a row to each scenario and a group of columns to each method, as journals do.
            metrics: The metrics to show. A wide table has by default bias and MSE, coverage and length, or the
                rejection rate, and any failures.
        """
        caption, tables = self._tables(wide, metrics)
        return "\n\n".join([caption, *(table.markdown() for table in tables)])

    def to_latex(self, *, wide: bool = False, metrics: Sequence[str] | None = None) -> str:
        """The tables that `print` shows, as LaTeX `tabular` environments that need the package booktabs.

        Args:
            wide: Whether to give a row to each scenario and a group of columns to each method, as journals do.
            metrics: The metrics to show. A wide table has by default bias and MSE, coverage and length, or the
                rejection rate, and any failures.
        """
        caption, tables = self._tables(wide, metrics)
        return f"% {caption}\n\n" + "\n\n\\bigskip\n".join(table.latex() for table in tables)

    def _repr_html_(self) -> str:
        caption, tables = self._tables()
        return f"<div><p>{caption}</p>{''.join(table.html() for table in tables)}</div>"

    def __repr__(self) -> str:
        caption, tables = self._tables()
        return "\n\n".join([caption, *(table.text() for table in tables)])

    def _tables(self, wide: bool = False, metrics: Sequence[str] | None = None) -> tuple[str, list[Table]]:
        """A caption, and a table each for the estimators, the intervals and the tests."""
        if wide:
            tables, errors = wide_tables(self._rows, metrics)
        else:
            tables, errors = long_tables(self._rows, metrics), "Monte Carlo errors are in brackets."
        size = f"{self.replications:,} replications, seed {self.seed}."
        return " ".join(filter(None, [size, errors, *self._notes])), tables
