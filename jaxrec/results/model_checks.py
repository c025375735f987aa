"""The checks of a model, as users call them."""

import itertools

import numpy as np

from jaxrec.checks import formula, goodness, record_count, sharing
from jaxrec.covariates.terms import MOST_TERMS
from jaxrec.data.records import Records
from jaxrec.errors import DataError
from jaxrec.families.relation import codings_of
from jaxrec.families.traits import Traits
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.redrawing import for_simulation
from jaxrec.numerics.arrays import Array, Key, as_count, has_nan, is_concrete
from jaxrec.numerics.compilation import compiled
from jaxrec.results import options
from jaxrec.results.intervals import HypothesisTest

_distances = compiled(goodness.distances)
_calibrate_goodness = compiled(goodness.calibrate)
_calibrate_sharing = compiled(sharing.calibrate)
_calibrate_formula = compiled(formula.calibrate)


def _bootstrap_test(found: tuple[Array, Array, Array], method: str, resamples: int, remedy: str) -> HypothesisTest:
    statistic, pvalue, failures = found
    options.require_answer(pvalue, f"The {method} test has no answer for these data.", remedy)
    options.report_failures(failures, resamples)
    return HypothesisTest(statistic, pvalue, method, failures=failures)


def tests_of_fit(
    solution: Solution, model: Model, key: Key, statistics: tuple[str, ...], resamples: int
) -> dict[tuple[str, int], HypothesisTest]:
    """A test by each statistic for each population, all from one parametric bootstrap."""
    options.require_failures(model, "A test of fit")
    count, places = as_count(resamples, "resamples", 2), itertools.product(statistics, model.populations)
    found = _calibrate_goodness(solution, statistics, for_simulation(model), options.seed(key), count)
    remedy = "It needs at least two records in each series, and more inspection times than unknowns."
    return {place: _bootstrap_test(one, place[0], count, remedy) for place, one in zip(places, found, strict=True)}


def goodness_of_fit(
    solution: Solution, model: Model, key: Key, statistic: str, method: str, resamples: int
) -> list[HypothesisTest]:
    options.require_failures(model, "A test of fit")
    options.choice(statistic, goodness.STATISTICS, "statistic")
    if options.choice(method, ("bootstrap", "plug_in"), "method") == "bootstrap":
        return list(tests_of_fit(solution, model, key, (statistic,), resamples).values())
    from scipy.stats import kstwo

    plain = len(model.data_sets) == len(model.populations) and not model.may_level_off
    plain = plain and all(getattr(data, "censored", None) is None for data in model.data_sets)
    if statistic != "kolmogorov_smirnov" or not plain or not is_concrete(solution):
        raise DataError(
            "The plug-in p-value is for statistic='kolmogorov_smirnov', one uncensored data set for each "
            "population, and a call outside jit.",
            "Otherwise use method='bootstrap'.",
        )
    distances = _distances(solution, statistic)
    options.require_answer(distances, "The test needs at least two records in each series.")
    sizes = [int(data.size) - isinstance(data, Records) for data in model.data_sets]
    return [
        HypothesisTest(distance, kstwo.sf(distance, size), "kolmogorov_smirnov_plug_in")
        for distance, size in zip(distances, sizes, strict=True)
    ]


def shared_parameters(solution: Solution, model: Model, key: Key, resamples: int) -> HypothesisTest:
    if not model.shared_unknowns:
        cause = "This model estimates nothing for both populations at once, so there is nothing to test."
        raise DataError(cause, options.to_share(model) or "Fit one family with an unknown shape, and share that.")
    options.require_likelihood(solution, "This test")
    options.require_failures(model, "This test")
    count = as_count(resamples, "resamples", 2)
    found = _calibrate_sharing(solution, for_simulation(model), options.seed(key), count)
    return _bootstrap_test(found, "likelihood_ratio", count, "Each population needs enough data to be fitted alone.")


def formulas(model: Model, key: Key, resamples: int) -> dict[int, HypothesisTest]:
    """The test of each population that depends on covariates."""
    if not (populations := model.regressions):
        raise DataError("No parameter of this model depends on a covariate, so there is no formula to test.")
    if not is_concrete(model) or np.ndim(model.data_sets[0].values) > 1:
        raise DataError("test_formula counts the failures at each level, so it cannot run in jit, vmap or a batch.")
    count = as_count(resamples, "resamples", 2)
    return {at: _formula(for_simulation(model.alone(at)), options.seed(key), count) for at in populations}


def _formula(design: Model, key: Key, resamples: int) -> HypothesisTest:
    family, levels = design.families[0], formula.levels_in(design.data[0])
    failures = np.bincount(np.concatenate(levels), np.concatenate([data.weights().failed for data in design.data[0]]))
    count, freed = len(failures), len(codings_of(family))
    common = [name for name in Traits(family).unknown_names if name not in codings_of(family)]
    richer = "Compare its AIC with that of a formula with another term, such as a square."
    if count > MOST_TERMS + 1 or failures.sum() < count * freed + len(common) + 1:
        cause = f"This test needs several failures at each of at most {MOST_TERMS + 1} levels of the covariates"
        raise DataError(f"{cause}, but these data have {failures.sum():,.0f} failures and {count:,} levels.", richer)
    has_enough = failures.min() >= freed + len(common)
    if has_enough and count * (freed + len(common)) > len(design.unknowns):
        found = _calibrate_formula(design, levels, count, True, key, resamples)
        if not has_nan(found[0]):
            return _bootstrap_test(found, "likelihood_ratio", resamples, richer)
    if count * freed + len(common) <= len(design.unknowns):
        few = "" if has_enough else ", and a level has too few failures to free the other parameters"
        raise DataError(f"There is nothing to test: the formula has as many coefficients as there are levels{few}.")
    method = "likelihood_ratio" + (f", with {' and '.join(common)} common to all levels" if common else "")
    return _bootstrap_test(_calibrate_formula(design, levels, count, False, key, resamples), method, resamples, richer)


def record_count_test(
    records: int | Records, trials: int | None = None, *, alternative: str = "greater"
) -> HypothesisTest:
    """Test for a trend, from the number of records that a number of trials has set.

    With no trend, that number is a sum of independent Bernoulli(1 / i) variables, whatever the distribution.

    Args:
        records: The number of records; or records with times, whose length gives the trials.
        trials: The number of trials.
        alternative: "greater" tests for too many records, "less" for too few, and "two-sided" for either.

    >>> print(f"{rec.record_count_test(12, 27).pvalue:.4e}")
    1.4864e-05
    """
    if isinstance(records, Records):
        if records.k > 1:
            raise DataError("This test is for ordinary records.", "Extract them with k=1.")
        if trials is None and records.length is not None:
            trials = int(records.length)
        records = len(records)
    if trials is None:
        raise DataError("The test needs the number of trials.", "Pass trials, or records with times and a length.")
    if not as_count(records, "records") <= as_count(trials, "trials") <= record_count.MOST_TRIALS:
        cause = f"Got {records} records in {trials} trials."
        raise DataError(cause, f"Give the records first, and at most {record_count.MOST_TRIALS:,} trials.")
    pvalue = options.pvalue(*record_count.tails(records, trials), alternative)
    return HypothesisTest(np.int64(records), np.float64(pvalue), "record_count")
