"""Plots. Each takes `ax=None` and returns the matplotlib Axes. They need the extra `plot`."""

from jaxrec.report.plots_data import probability, records
from jaxrec.report.plots_fit import densities, survival
from jaxrec.report.plots_quantity import posterior, profile, trace
from jaxrec.report.plots_study import study

__all__ = ["densities", "posterior", "probability", "profile", "records", "study", "survival", "trace"]
