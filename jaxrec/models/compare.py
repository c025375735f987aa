"""`compare`, which ranks families on the same data and gives the envelope of their intervals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxrec.covariates.table import Covariates
from jaxrec.data.scheme import Scheme
from jaxrec.errors import DataError, collecting, warn
from jaxrec.families.copula import Copula
from jaxrec.families.relation import columns_of
from jaxrec.models import ranking
from jaxrec.models.lifetime import Lifetime
from jaxrec.models.pairing import as_pairs
from jaxrec.models.ranking import Candidate, Choice, measures_of_fit, members
from jaxrec.models.sharing import shared_by_each
from jaxrec.models.stress_strength import Side, StressStrength
from jaxrec.models.validation import as_data, as_family, as_side
from jaxrec.numerics.arrays import Key, as_count, as_key
from jaxrec.report.answers import Conditions, Question
from jaxrec.report.tables import DataFrame
from jaxrec.results import options, relations
from jaxrec.results.estimate import Estimate, as_one_estimate
from jaxrec.results.findings import Request, answer

Data = Scheme | Sequence[Scheme]
_EXAMPLE = "lambda fit: fit.quantile(0.01)"


def compare(
    families: Iterable[Choice],
    *,
    strength: Side | None = None,
    stress: Side | None = None,
    data: Data | None = None,
    shared: str | Sequence[str] | None = None,
    copula: Copula | str | Sequence[Copula | str | None] | None = None,
    level: float = 0.95,
    at: Mapping[str, Any] | None = None,
    quantity: Callable[[Any], Estimate] | None = None,
    goodness_of_fit: bool = False,
    key: Key = 0,
    resamples: int = 1000,
) -> DataFrame:
    """Fit several families to the same data and rank them by AIC, to see how far the answer depends on the choice.

    The result is a DataFrame with a row for each family. It has R as `reliability`, or the `median`, or the `estimate`
    of your `quantity`; `low`, `high` and `method` are its default interval. `status` is "converged", "boundary" or
    "failed". A failure does not stop the rest: its reason, and any warning, is in `message`. `print(table.to_string())`
    shows every column in full.

    The best family's interval is too short, since it ignores that the family was chosen. Quote the envelope instead,
    which spans the intervals of all families whose `delta_aic` is at most 4. `attrs["envelope"]` is a list that holds
    its `name`, `at`, `low`, `high` and `families`. `attrs["doubts"]` has a `kind` and a `message` for each doubt, as in
    a fit's report, and there is a warning if none of the families fits.

    Args:
        families: The candidates. For two populations, a candidate may be a pair of families.
        strength: The data on the strength, or its known distribution or value.
        stress: The same for the stress.
        data: The data on one population, in place of `strength` and `stress`.
        shared: The parameters that strength and stress have in common, in each family that has them.
        copula: For paired data, a copula or a list of them, each of which is tried with every family. None in the list
            stands for independence.
        level: The confidence, such as 0.95.
        at: For families with formulas, a dict with a value for each covariate.
        quantity: A function of a fit that gives what to estimate, such as `lambda fit: fit.quantile(0.01)`.
        goodness_of_fit: Whether to add `log_likelihood`, `bic`, and the Kolmogorov-Smirnov and Anderson-Darling
            statistics `ks` and `ad`, with `ks_pvalue` and `ad_pvalue`. For two sides they are `strength_ks` and so on.
        key: The seed or the JAX random key for those p-values.
        resamples: How many simulated data sets are refitted for them, which allows for the estimated parameters.

    >>> table = rec.compare(
    ...     [rec.Exponential(), rec.Rayleigh(), rec.ParetoI(scale=2)],
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]),
    ... )
    >>> print(table[["delta_aic", "reliability", "status"]].round(2).to_string(index_names=False))
                      delta_aic  reliability     status
    Rayleigh               0.00         0.90  converged
    Exponential            1.96         0.75  converged
    ParetoI(scale=2)        NaN          NaN     failed
    >>> table.attrs["envelope"][0]["families"]
    ['Rayleigh', 'Exponential']
    """
    import pandas as pd

    if not isinstance(families, Iterable) or isinstance(families, str) or not (choices := list(families)):
        raise DataError(f"compare needs a list of families, such as [rec.Weibull(), rec.Gumbel()]; got {families!r}.")
    for choice in choices:
        for family in members(choice) if data is None else [choice]:
            as_family(family)
    if copula is not None:
        if data is not None or strength is None or stress is None:
            raise DataError("copula is for a strength and a stress.", "Give both, or leave it out.")
        strength, stress = as_pairs(strength, stress)
    model = _model_for(strength, stress, data, shared, choices)
    request, stated = Request(float(options.as_level(level))), _read_at(at, choices)
    if quantity is not None and not callable(quantity):
        raise DataError(f"quantity is a function of a fit, such as {_EXAMPLE}; got {quantity!r}.")
    count, key = as_count(resamples, "resamples", 2), as_key(key) if goodness_of_fit else key
    candidates = ranking.rank(
        ranking.with_copulas(choices, copula), model, request, conditions=None if quantity else stated
    )
    for candidate in (one for one in candidates if quantity and one.fit is not None):
        _ask(candidate, quantity, stated, request)
    measures = measures_of_fit(candidates, key, count) if goodness_of_fit else [{"aic": one.aic} for one in candidates]
    column = "estimate" if quantity else "reliability" if data is None else "median"
    rows = [
        {
            **measured,
            "delta_aic": one.aic - candidates[0].aic,
            column: one.answer.estimate,
            "low": one.answer.low,
            "high": one.answer.high,
            "method": one.answer.method or "",
            "status": one.status,
            "message": " ".join(map(str, one.messages)),
        }
        for one, measured in zip(candidates, measures, strict=True)
    ]
    table = pd.DataFrame(rows, index=pd.Index([one.name for one in candidates], name="family"))
    questions = list(dict.fromkeys(question for one in ranking.contenders(candidates) for question in one.answers))
    envelopes = [ranking.envelope_of(candidates, one) for one in questions]
    doubts = ranking.doubts_about(candidates, questions) if candidates[0].fit is not None else []
    for problem in (*(one.problem for one in doubts if one.kind == "misfit"), *ranking.gaps_in(candidates, envelopes)):
        warn(problem)
    table.attrs = {"envelope": envelopes, "doubts": [{"kind": one.kind, "message": one.message} for one in doubts]}
    return table


def _ask(candidate: Candidate, quantity: Any, stated: Sequence[Conditions], request: Request) -> None:
    """Give a candidate its answer for a user's quantity. An error in that function is no family's failure."""
    fit: Any = candidate.fit
    with collecting(candidate.messages):
        found = as_one_estimate(quantity, fit.at(dict(stated[0])) if stated else fit)
        name = "reliability" if found.label == "R" else found.label.removeprefix("the ").replace(" ", "_")
        candidate.answers = {
            Question(name, None, stated[0] if stated else ()): answer(found, request, candidate.messages)
        }


def _read_at(at: Any, choices: Sequence[Choice]) -> list[Conditions]:
    if at is None:
        return []
    table = Covariates(at, "conditions")
    if table.unusable or any(map(np.ndim, table.columns.values())):
        raise DataError("compare takes one number or label for each covariate in at.")
    used = columns_of(*(family for choice in choices for family in members(choice)))
    if unused := [name for name in table.columns if name not in used]:
        raise DataError(f"None of these families depends on {unused[0]!r}.", "Leave it out, or use it in a Formula.")
    return relations.listed(table)


def _model_for(
    strength: Side | None, stress: Side | None, data: Data | None, shared: Any, choices: Sequence[Choice]
) -> Callable[[Any, Copula | None], Any]:
    """A function that builds the model for a family and a copula.

    Faulty data are refused here, since they are no family's failure.
    """
    if data is not None and strength is None and stress is None:
        if shared:
            raise DataError("shared is for a strength and a stress.", "Leave it out.")
        one = as_data(data, "data")
        return lambda family, _: Lifetime(one, family)
    if data is None and strength is not None and stress is not None:
        as_side(strength, "strength"), as_side(stress, "stress")
        names = shared_by_each(choices, shared)
        return lambda family, copula: StressStrength(
            strength=strength, stress=stress, family=family, shared=names(family), copula=copula
        )
    raise DataError("compare needs either strength= and stress=, or data= alone for one population.")
