"""What goes into the report of a fit and of a posterior."""

from typing import Any

import numpy as np

from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.sampling import Draws
from jaxrec.bayes.summaries import Route
from jaxrec.bayes.target import Prior
from jaxrec.errors import DataError, FitError, Problem, collecting
from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import ROLES, Unknown
from jaxrec.report.numbers import digits_between, number
from jaxrec.report.page import Report, Rows
from jaxrec.results import cautions, diagnostics
from jaxrec.results.intervals import Interval

METHOD_NAMES = {
    "rstar": "rstar, a higher-order likelihood method",
    "profile": "profile likelihood, approximate",
    "widened_profile": "widened profile likelihood, approximate",
    "restricted_profile": "profile likelihood within the range given",
}


def _inputs(model: Model) -> Rows:
    labels = ROLES if len(model.families) == 2 else ("data",)
    rows: Rows = []
    for label, family, data_sets in zip(labels, model.families, model.data, strict=True):
        rows += [(label, data.describe()) for data in data_sets] or [(label, f"known: {family!r}")]
    names = [repr(model.families[population]) for population in model.populations]
    shared = [unknown.name for unknown in model.unknowns if len(unknown.populations) == 2]
    if model.shared.alike or len(names) == 1:
        return [*rows, ("family", names[0])]
    rows.append(("families", f"{names[0]} for strength, {names[1]} for stress"))
    return [*rows, ("shared", ", ".join(shared))] if shared else rows


def _span(interval: Interval) -> str:
    digits = digits_between(interval.low, interval.high)
    return f"({number(interval.low, digits)}, {number(interval.high, digits)})"


def _headline(label: str, estimate: Any, level: float, warnings: list[Problem], notes: list[Problem]) -> Rows:
    try:
        with collecting(warnings):
            interval = estimate.interval(level=level)
    except (DataError, FitError) as error:
        notes.append(error.problem)
        return [(f"{label} = {number(estimate.estimate)}",)]
    method = METHOD_NAMES.get(interval.method, interval.method)
    headline = f"{label} = {number(estimate.estimate, digits_between(interval.low, interval.high))}"
    return [(headline,), (f"{100 * level:g}% interval {_span(interval)}, method: {method}",)]


def _parameters(fit: Any, model: Model) -> Rows:
    rows: Rows = []
    for unknown in model.unknowns:
        fitted = fit.distributions[unknown.populations[0]].part_for(unknown.parameter)[0]
        shown = number(unknown.value_in(fit.distributions), 5)
        if unknown.is_logged_in(model.families):
            shown = f"exp({fitted.log_rate:.6g})" if 700 < abs(fitted.log_rate) < np.inf else shown
            shown += "".join(
                f"  ({name} {number(getattr(fitted, name), 5)})"
                for name in fitted.accepted_parameters().keys() - fitted.declared_parameters().keys()
            )
        rows.append((unknown.name, shown))
    return [*rows, ("log-likelihood", f"{fit.log_likelihood:.4f}  (AIC {fit.aic:.2f})")]


def of_fit(fit: Any, model: Model, solution: Solution, level: float) -> Report:
    warnings, notes = cautions.fit_warnings(solution, model), fit.notes
    if failure := cautions.failure(solution):
        return Report("A fit with no answer", [_inputs(model)], [failure])
    if len(model.families) == 2:
        title = "Stress-strength reliability, R = P(strength > stress), by maximum likelihood"
        tiny = fit.reliability.estimate > 0.9999
        results = [_headline("R", fit.reliability, level, warnings, notes)]
        results += [_headline("1 - R", fit.failure_probability, level, [], [])] if tiny else []
    else:
        title = "Lifetime distribution, by maximum likelihood"
        results = [_headline("median", fit.quantile(0.5), level, warnings, notes)]
    return Report(title, [_inputs(model), _parameters(fit, model), *results], warnings, notes)


def _describe_prior(model: Model, unknown: Unknown, prior: Prior | None) -> str:
    if prior is None:
        low, high = model.declared(unknown).range
        return "flat" if low is None or high is not None else f"1 / {unknown.parameter}"
    if prior.gamma is not None:
        return f"Gamma({prior.gamma[0]:g}, {np.exp(prior.gamma[1]):g})"
    law = prior.distribution
    values = (getattr(law, name, None) for name in law.arg_constraints)
    return f"{type(law).__name__}({', '.join(f'{float(value):g}' for value in values if value is not None)})"


def of_posterior(posterior: Any, model: Model, route: Route, level: float) -> Report:
    title = f"Posterior, method: {posterior.method}"
    if posterior.status != "converged":
        return Report(title, [_inputs(model)], [Problem(f"There is no answer: the status is {posterior.status}.")])
    priors = route.located.target.priors
    rows = {
        one.name: (posterior.parameter(one.name), _describe_prior(model, one, priors.get(one.name)))
        for one in model.unknowns
    }
    if len(model.families) == 2:
        rows["reliability"] = posterior.reliability, ""
    table: Rows
    if isinstance(route, Lindley):
        table = [("", "prior", "mean"), *((name, prior, number(law.mean)) for name, (law, prior) in rows.items())]
        return Report(title, [_inputs(model), table], posterior.warnings)
    table = [("", "prior", "median", f"{100 * level:g}% equal-tailed interval")]
    table += [
        (name, prior, number(law.median), _span(law.interval(level=level))) for name, (law, prior) in rows.items()
    ]
    blocks: list[Rows] = [_inputs(model), table]
    if len(model.families) == 2:
        blocks.append([(f"R = P(strength > stress) has the posterior mean {number(posterior.reliability.mean)}",)])
    if isinstance(route, Draws):
        chains, draws = route.diverging.shape
        checks = diagnostics.diagnose(posterior.draws).items()
        blocks.append([("", "R-hat", "effective sample size", "Monte Carlo error of the mean")])
        blocks[-1] += [
            (name, f"{row['r_hat']:.3f}", f"{row['ess']:.0f}", f"{row['mc_se']:.2g}") for name, row in checks
        ]
        blocks.append([(f"{chains} chains of {draws} draws, {posterior.divergences} divergences",)])
    notes = []
    if not priors and model.others and any(model.events(population) < 10 for population in model.populations):
        cause = "credible intervals under the default prior cover less often than their level"
        remedy = "For a confidence interval, use fit()."
        notes.append(Problem.of(f"With so few observations and an unknown shape, {cause}.", remedy))
    return Report(title, blocks, posterior.warnings, notes)
