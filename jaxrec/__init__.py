"""Stress-strength reliability and survival from record values and samples.

Importing jaxrec switches JAX to float64.
"""

from jaxrec import datasets, plan, plot, special
from jaxrec.bayes.losses import GeneralEntropy, Linex, SquaredError
from jaxrec.data.intervals import IntervalSample
from jaxrec.data.peaks import Peaks
from jaxrec.data.ranked import RankedSet, RecordRankedSet
from jaxrec.data.records import LowerRecords, UpperRecords
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme, stack
from jaxrec.errors import DataError, FitError, JaxrecWarning
from jaxrec.families.base import Family
from jaxrec.families.chen import Chen, ExponentiatedInverseChen, Gompertz, InverseChen
from jaxrec.families.competing import Competing
from jaxrec.families.copula import Copula
from jaxrec.families.defective import Defective
from jaxrec.families.exponent import ProportionalHazard, ProportionalReversedHazard
from jaxrec.families.extreme import GEV, GeneralizedPareto
from jaxrec.families.from_numpyro import from_numpyro
from jaxrec.families.gamma import Gamma
from jaxrec.families.gumbel import Gumbel, GumbelMin
from jaxrec.families.location import LogNormal, Normal
from jaxrec.families.loglogistic import LogLogistic
from jaxrec.families.mixture import Mixture
from jaxrec.families.one_line import family
from jaxrec.families.parameters import Between, parameter
from jaxrec.families.pareto import BurrXII, ExponentiatedPareto, ParetoI, ParetoII, ParetoIV, PowerFunction
from jaxrec.families.relation import Formula
from jaxrec.families.weibull import Exponential, ExponentiatedWeibull, InverseWeibull, PowerHazard, Rayleigh, Weibull
from jaxrec.files import read_columns
from jaxrec.models.compare import compare
from jaxrec.models.lifetime import Lifetime
from jaxrec.models.stress_strength import StressStrength, failure_probability, reliability
from jaxrec.numerics.batching import batch
from jaxrec.programs.keeping import enable_cache
from jaxrec.results.intervals import Interval
from jaxrec.results.model_checks import record_count_test
from jaxrec.study.scenario import Scenario
from jaxrec.study.study import Study

__all__ = [
    "GEV", "Between", "BurrXII", "Chen", "Competing", "Copula", "DataError", "Defective", "Exponential",
    "ExponentiatedInverseChen",
    "ExponentiatedPareto", "ExponentiatedWeibull", "Family", "FitError", "Formula", "Gamma", "GeneralEntropy",
    "GeneralizedPareto", "Gompertz", "Gumbel", "GumbelMin", "Interval", "IntervalSample", "InverseChen",
    "InverseWeibull", "JaxrecWarning", "Lifetime", "Linex", "LogLogistic", "LogNormal", "LowerRecords", "Mixture",
    "Normal", "ParetoI", "ParetoII", "ParetoIV", "Peaks", "PowerFunction", "PowerHazard", "ProportionalHazard",
    "ProportionalReversedHazard", "RankedSet", "Rayleigh", "RecordRankedSet", "Sample", "Scenario", "Scheme",
    "SquaredError", "StressStrength", "Study", "UpperRecords", "Weibull", "batch", "compare", "datasets",
    "enable_cache", "failure_probability", "family", "from_numpyro", "parameter", "plan", "plot", "read_columns",
    "record_count_test", "reliability", "special", "stack",
]  # fmt: skip
