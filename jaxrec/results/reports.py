"""Assembling the report of a fit and of a posterior."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.sampling import Draws, has_one_reliability
from jaxrec.bayes.target import Prior
from jaxrec.errors import Action, Problem
from jaxrec.families.base import Family
from jaxrec.families.words import variant_of, words_of
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import ROLES, Distributions, Unknown
from jaxrec.report.answers import METHODS, Answer, Question
from jaxrec.report.numbers import number, outward
from jaxrec.report.page import Report, Rows
from jaxrec.results import cautions, diagnostics, findings, relations
from jaxrec.results.analysis import conditions_of, model_of
from jaxrec.results.doubts import Screens
from jaxrec.results.intervals import Interval


def _named(family: Family) -> str:
    return repr(family).replace("()", "") + (f" ({variant})" if (variant := variant_of(family)) else "")


def inputs(model: Model, described: Mapping[int, str] | None = None) -> Rows:
    """A report's rows for the data and the families. `described` replaces each population's own description."""
    labels = ROLES if len(model.families) == 2 else ("data",)
    rows: Rows = []
    for population, (label, family, data_sets) in enumerate(zip(labels, model.families, model.data, strict=True)):
        own = [described[population] if described else data.describe() for data in data_sets]
        rows += [(label, text) for text in own or [f"known: {_named(family)}"]]
    names = [_named(model.families[population]) for population in model.populations]
    is_one = len(set(names)) == 1
    rows.append(("family", names[0]) if is_one else ("families", f"{names[0]} for strength, {names[1]} for stress"))
    return rows + [("shared", shared_in_words(model))] * (len(names) == 2)


def shared_in_words(model: Model) -> str:
    """The parameters that are estimated once for both sides."""
    return ", ".join(one.name for one in model.unknowns if len(one.populations) == 2) or "nothing"


def _span(interval: Interval) -> str:
    return "({}, {})".format(*outward(interval.low, interval.high))


def _parameters(laws: Distributions, model: Model, intervals: Mapping[str, Answer]) -> Rows:
    rows: Rows = []
    for name, quantity in findings.reported_parameters(model).items():
        unknown, found = quantity.target, intervals.get(name, Answer())
        shown = found.shown(unknown.value_in(laws), 5)
        if (
            unknown.is_logged_in(model.families)
            and not unknown.term
            and 700 < abs(log := unknown.stored_in(laws)) < np.inf
        ):
            shown = f"exp({log:.6g})"
        part, own = model.family_of(unknown).part_for(unknown.parameter)
        gloss = "" if unknown.term else words_of(part).glosses.get(own)
        rows.append(found.row(name, f"{shown} ({gloss})" if gloss else shown))
    return rows


def with_answers(report: Report, answers: Mapping[Question, Answer], others: Iterable[Answer] = ()) -> Report:
    """The report with the answers added: as opening sentences, as rows under its first block, and by their methods."""
    title = [one.sentence(question) for question, one in answers.items() if question.name != findings.FAILURE.name]
    title += report.title.splitlines()
    below = set(report.warnings) - {one.problem for one in report.doubts}
    title += ["Read the warnings below before you rely on this."] * bool(below)
    first, *rest = report.blocks
    methods = {one.method: METHODS[one.method] for one in (*answers.values(), *others) if one.method}
    blocks: list[Rows] = [first, [one.row(question.label) for question, one in answers.items()], *rest]
    return Report("\n".join(title), blocks, report.warnings, report.notes, methods, report.doubts)


def fitted_laws(fit: Any) -> Distributions:
    """A fit's distributions with their relations to the covariates, and not at any conditions."""
    laws: Distributions = fit._solution.distributions  # noqa: SLF001
    return laws


def of_estimates(fit: Any, model: Model, parameters: Mapping[str, Answer], warnings: list[Problem]) -> Report:
    """A fit's report without the answers: its data, families, formulas, parameters, warnings and notes."""
    height = f"maximum log-likelihood {fit.log_likelihood:.4f}, AIC {fit.aic:.2f}"
    laws, first = fitted_laws(fit), [*inputs(model), ("fit", height)]
    blocks = [first + relations.equations(model, laws), _parameters(laws, model, parameters)]
    return Report("\n".join(relations.effects(model, laws)), blocks, warnings, fit.notes)


def of_fit(fit: Any, model: Model, solution: Solution, level: float) -> Report:
    if failure := cautions.failure(solution):
        return Report("A fit with no answer", [inputs(model)], [failure])
    warnings, stated = cautions.fit_warnings(solution, model), relations.listed(conditions_of(fit))
    answers = findings.answers(fit, findings.headlines(fit, stated), findings.Request(level), warnings)
    # A formula's coefficients, or the share that can fail, are themselves what many readers have come for.
    parameters = findings.parameter_answers(fit, level, warnings) if model.has_covariates or model.shares else {}
    report = of_estimates(fit, model, parameters, warnings)
    report.notes += relations.notes(model, stated)
    report.doubts = Screens(fit).doubts(answers)
    return with_answers(report, answers, parameters.values())


def _describe_prior(model: Model, unknown: Unknown, prior: Prior | None) -> str:
    if prior is None:
        low, high = model.declared_to_users(unknown).range
        return "flat" if low is None or high is not None else f"1 / {unknown.parameter}"
    if prior.is_jeffreys:
        return "Jeffreys"
    if prior.gamma is not None:
        return f"Gamma({prior.gamma[0]:g}, {np.exp(prior.gamma[1]):g})"
    law = prior.distribution
    values = [value for name in law.arg_constraints if (value := getattr(law, name, None)) is not None]
    if not values or any(map(np.ndim, values)):
        return type(law).__name__
    return f"{type(law).__name__}({', '.join(f'{float(value):g}' for value in values)})"


def of_posterior(posterior: Any, level: float) -> Report:
    report = of_marginals(posterior, level)
    if posterior.status == "converged":
        asked = findings.headlines(posterior, relations.listed(conditions_of(posterior)))
        # Lindley's approximation gives a mean, and no interval.
        asked = [] if posterior.method.startswith("lindley") else asked
        answers = {
            one: findings.answer(findings.quantity_of(posterior, one), findings.Request(level), []) for one in asked
        }
        report.doubts = (screens := Screens(posterior)).doubts(answers)
        report.notes += screens.notes
    return report


def of_marginals(posterior: Any, level: float) -> Report:
    """A posterior's report without the doubts."""
    model, route = model_of(posterior), posterior._route  # noqa: SLF001
    title = f"Posterior, method: {posterior.method}"
    if posterior.status != "converged":
        return Report(title, [inputs(model)], [Problem(f"There is no answer: the status is {posterior.status}.")])
    priors = route.located.target.priors
    rows = {
        one.name: (posterior.parameter(one.name), _describe_prior(model, one, priors.get(one.name)))
        for one in model.unknowns
    }
    has_reliability, stated = has_one_reliability(model), relations.listed(conditions_of(posterior))
    if has_reliability:
        rows["reliability"] = posterior.reliability, ""
    for question in findings.under([findings.headline(posterior)], stated) if any(stated) else ():
        rows[question.label] = findings.quantity_of(posterior, question), ""
    table: Rows
    if isinstance(route, Lindley):
        table = [("", "prior", "mean"), *((name, prior, number(law.mean)) for name, (law, prior) in rows.items())]
        return Report(title, [inputs(model), table], posterior.warnings)
    table = [("", "prior", "median", f"{100 * level:g}% equal-tailed interval")]
    table += [
        (name, prior, number(law.median), _span(law.interval(level=level))) for name, (law, prior) in rows.items()
    ]
    blocks: list[Rows] = [inputs(model), table]
    if has_reliability:
        blocks.append([(f"R = P(strength > stress) has the posterior mean {number(posterior.reliability.mean)}",)])
    if isinstance(route, Draws):
        chains, draws = route.diverging.shape
        checks = diagnostics.diagnose(posterior.draws).items()
        blocks.append([("", "R-hat", "effective sample size", "Monte Carlo error of the mean")])
        blocks[-1] += [
            (name, f"{row['r_hat']:.3f}", f"{row['ess']:.0f}", f"{row['mc_se']:.2g}") for name, row in checks
        ]
        blocks.append([(f"{chains} chains of {draws} draws, {posterior.divergences} divergences",)])
    notes = relations.notes(model, stated)
    if (peaks := route.located.peaks) and peaks.count > 1:
        cause = (
            f"The posterior has {peaks.count} separate peaks. Its mean and its intervals may lie in the gaps between."
        )
        notes.append(Problem(cause))
    if not priors and model.others and any(model.events(population) < 10 for population in model.populations):
        cause = "credible intervals under the default prior cover less often than their level"
        remedy = Action.USE_FIT("for a confidence interval, use")
        notes.append(Problem.of(f"With so few observations and an unknown shape, {cause}.", remedy))
    return Report(title, blocks, posterior.warnings, notes)
