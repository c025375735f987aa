"""What --plot saves."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from jaxrec import plot
from jaxrec.cli.inputs import Populations
from jaxrec.data.records import Records
from jaxrec.errors import DataError, FitError, warn
from jaxrec.files.source import file_name
from jaxrec.plot.canvas import LITERAL, pyplot

_FORMATS = (".png", ".pdf", ".svg")


def check_destination(path: str) -> None:
    """Refuse before the fit what would fail after it."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise DataError(f"--plot {file_name(path)} has no known format.", "End its name with .png, .pdf or .svg.")
    if not Path(path).parent.is_dir():
        raise DataError(f"The folder of --plot {file_name(path)} does not exist.", "Create it, or choose another.")
    pyplot()


@contextlib.contextmanager
def _or_left_out(ax: Any) -> Iterator[Any]:
    """A panel that cannot be drawn must not cost the user the answer."""
    try:
        yield ax
    except (DataError, FitError) as error:
        ax.set_visible(False)
        warn(f"Part of the plot was left out. {error.problem.cause}", *error.problem.remedies)


def save(path: str, fit: Any, populations: Populations, level: float) -> None:
    """The fitted distributions and the probability plot, with any records under them."""
    from matplotlib.figure import Figure

    records = {side: one for side, one in populations.items() if isinstance(one.data, Records)}
    figure = Figure(figsize=(11, 8 if records else 4.5), layout="constrained")
    layout: list[Any] = [["fitted", "probability"]]
    if records:
        sides = list(records)
        layout.append([sides[0], sides[-1]])
    panels = figure.subplot_mosaic(layout)
    with _or_left_out(panels["fitted"]) as ax:
        if "lifetime" in populations:
            plot.survival(fit, level=level, ax=ax).set_xlabel(populations["lifetime"].column, **LITERAL)
        else:
            plot.densities(fit, ax=ax)
    with _or_left_out(panels["probability"]) as ax:
        plot.probability(fit, ax=ax)
    for side, (column, data, series) in records.items():
        ax = plot.records(cast(Records, data), series, ax=panels[side])
        ax.set_ylabel(column, **LITERAL)
        ax.set_title(f"{side.capitalize()}: " * (side != "lifetime") + ax.get_title())
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise DataError(f"--plot {file_name(path)} cannot be written ({error.strerror}).", "Choose another.") from None
