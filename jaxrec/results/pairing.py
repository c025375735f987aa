"""What a report says of paired data: Kendall's tau, R under independence, and a doubt about the copula's range."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxrec.checks.screening import Screened
from jaxrec.errors import Action, Problem
from jaxrec.families.copula import Copula, copula_of
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.comparisons import Reliability
from jaxrec.likelihood.quantities import LOGIT, Quantity
from jaxrec.likelihood.unknowns import COPULA, Distributions, dependence_in
from jaxrec.numerics.arrays import Array
from jaxrec.report.answers import Answer
from jaxrec.report.numbers import number, pvalue_in_words
from jaxrec.report.page import Doubt, Rows
from jaxrec.results.parts import bound_to, model_of, solution_of


class _IfIndependent(Quantity):
    """1 - R for the same two distributions with no copula."""

    link = LOGIT

    def linked(self, distributions: Distributions) -> Array:
        return Reliability(False, complement=True).linked(distributions[:COPULA])


def _findings(result: Any, parameters: Mapping[str, Answer]) -> tuple[Answer, float] | None:
    """Kendall's tau, whose limits are those of theta; and 1 - R if the two sides were independent."""
    if (law := model_of(result).copula) is None or (
        solution_of(result) is None and result.method.startswith("lindley")
    ):
        return None
    theta = parameters.get("copula.theta") or Answer(float(law.theta))
    values = np.array([theta.estimate, theta.low, theta.high])
    taus = np.where(np.isinf(values), np.sign(values), Copula(law.name).with_fields(theta=values).kendall_tau)
    failure = bound_to(result, _IfIndependent(), (), "1 - R under independence")
    tau = dataclasses.replace(theta, estimate=float(taus[0]), low=float(taus[1]), high=float(taus[2]))
    return tau, float(failure.median if solution_of(result) is None else failure.estimate)


def rows(result: Any, parameters: Mapping[str, Answer]) -> Rows:
    if (found := _findings(result, parameters)) is None:
        return []
    tau, failure = found
    alone = f"R = {number(1 - failure)} if independent", f"(1 - R = {number(failure)})", ""
    return [alone, tau.row("Kendall's tau")]


def summary(result: Any, parameters: Mapping[str, Answer]) -> dict[str, Any] | None:
    if (found := _findings(result, parameters)) is None:
        return None
    law: Any = model_of(result).copula
    return {"name": law.name, "kendall_tau": dataclasses.asdict(found[0]), "reliability_if_independent": 1 - found[1]}


def out_of_range(solution: Solution) -> list[Doubt]:
    """The doubt that the pairs are more dependent, or less, than the copula can be, or than its known theta says."""
    model, law = solution.model, dependence_in(solution.distributions)
    edges = dict(zip(solution.coordinates.outer, solution.on_edge, strict=True))
    is_free = any(not edges[one] for one in model.dependences)
    if law is None or is_free or (n := float(model.events(0))) < 4:
        return []
    from scipy.stats import kendalltau

    # Counts are thinned to a size at which the test is long decided.
    repeats = np.ceil(model.data[0][0].units * min(1.0, 1e5 / n)).astype(int)
    seen = kendalltau(*(np.repeat(own[0].values, repeats) for own in model.data)).statistic
    fitted = float(copula_of(law).kendall_tau)
    # The variance is that under independence, which dependence only lowers.
    test = Screened.of((seen - fitted) ** 2 * 9 * n * (n - 1) / (4 * n + 10), 1)
    if math.isnan(seen) or not test.rejects:
        return []
    cause = (
        f"The pairs have a Kendall's tau of {seen:.2f}, but the {law.name} copula has {fitted:.2f} here "
        f"({pvalue_in_words(test.pvalue)}). So R may be far off."
    )
    return [Doubt("misfit", Problem.of(cause, Action.OTHER_COPULA() if model.dependences else "Leave theta unknown."))]
