"""Plots. Each but `report` takes `ax=None` and returns the matplotlib Axes. They need the extra `plot`."""

from jaxrec.plot.chain_trace import trace
from jaxrec.plot.covariate_plot import life_stress, trend
from jaxrec.plot.density_overlap import densities
from jaxrec.plot.overview import report
from jaxrec.plot.pair_scatter import pairs
from jaxrec.plot.posterior_density import posterior
from jaxrec.plot.probability_plot import probability
from jaxrec.plot.profile_curve import profile
from jaxrec.plot.record_history import records
from jaxrec.plot.return_level_plot import return_level
from jaxrec.plot.study_metric import study
from jaxrec.plot.survival_curve import survival
from jaxrec.plot.threshold_choice import threshold

__all__ = [
    "densities",
    "life_stress",
    "pairs",
    "posterior",
    "probability",
    "profile",
    "records",
    "report",
    "return_level",
    "study",
    "survival",
    "threshold",
    "trace",
    "trend",
]
