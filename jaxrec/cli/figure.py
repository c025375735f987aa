"""What --plot saves."""

from pathlib import Path
from typing import Any

from jaxrec import plot
from jaxrec.cli.inputs import Populations
from jaxrec.data.records import Records
from jaxrec.errors import DataError, FitError, warn
from jaxrec.files.source import file_name
from jaxrec.report.plots import LITERAL, pyplot

_FORMATS = (".png", ".pdf", ".svg")


def check_destination(path: str) -> None:
    """Refuse before the fit what would fail after it."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise DataError(f"--plot {file_name(path)} has no known format. End its name with {', '.join(_FORMATS)}.")
    if not Path(path).parent.is_dir():
        raise DataError(f"The folder of --plot {file_name(path)} does not exist. Create it, or choose another.")
    pyplot()


def save(path: str, fit: Any, populations: Populations, level: float) -> None:
    """The fitted distributions and the probability plot, with any records under them."""
    from matplotlib.figure import Figure

    records = {side: one for side, one in populations.items() if isinstance(one.data, Records)}
    figure = Figure(figsize=(11, 8 if records else 4.5), layout="constrained")
    fitted, probability, *below = figure.subplot_mosaic(
        [["fitted", "probability"], *([(list(records) * 2)[:2]] if records else [])]
    ).values()
    try:
        if "lifetime" in populations:
            plot.survival(fit, level=level, ax=fitted).set_xlabel(populations["lifetime"].column, **LITERAL)
        else:
            plot.densities(fit, ax=fitted)
        plot.probability(fit, ax=probability)
    except (DataError, FitError) as error:
        warn(f"Part of the plot was left out. {error}")
    for ax, (side, one) in zip(below, records.items(), strict=True):
        data: Any = one.data
        plot.records(data, one.series, ax=ax).set_ylabel(one.column, **LITERAL)
        ax.set_title(f"{side.capitalize()}: " * (side != "lifetime") + ax.get_title())
    for ax in (fitted, probability):
        ax.set_visible(ax.has_data())
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise DataError(f"--plot {file_name(path)} cannot be written ({error.strerror}). Choose another.") from None
