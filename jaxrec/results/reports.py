"""Assembling the report of a fit and of a posterior."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.sampling import Draws, has_one_reliability
from jaxrec.bayes.target import Prior
from jaxrec.errors import Action, DataError, Problem, collecting
from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.families.words import name_of, variant_of
from jaxrec.frequentist.solution import ESTIMATORS, MAXIMUM_LIKELIHOOD
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import ROLES, Distributions, Unknown
from jaxrec.report.answers import METHODS, Answer, Question
from jaxrec.report.numbers import number, outward
from jaxrec.report.page import Report, Rows
from jaxrec.results import battery, cautions, diagnostics, findings, groups, json_form, modes, pairing, relations
from jaxrec.results.battery import Checked
from jaxrec.results.doubts import Screens
from jaxrec.results.findings import Request, Subject
from jaxrec.results.intervals import Interval
from jaxrec.results.origin import Origins, data_record, unused_row
from jaxrec.results.parts import model_of, observed_data, solution_of


def _named(family: Family) -> str:
    if causes := Traits(family).causes:
        return "competing causes: " + ", ".join(f"{name} ({_named(part)})" for name, part in causes.items())
    return name_of(family) + (f" ({variant})" if (variant := variant_of(family)) else "")


def inputs(model: Model, origins: Origins) -> Rows:
    """A report's rows for the data and the families."""
    labels = ROLES if len(model.margins) == 2 else ("data",)
    rows: Rows = []
    for population, (label, family, data_sets) in enumerate(zip(labels, model.margins, model.data, strict=True)):
        own = [origins.get(population, data).describe() for data in data_sets]
        rows += [(label, text) for text in own or [f"known: {_named(family)}"]]
    names = [_named(model.families[population]) for population in model.populations]
    is_one = len(set(names)) == 1
    rows.append(("family", names[0]) if is_one else ("families", f"{names[0]} for strength, {names[1]} for stress"))
    if len(names) == 2:
        rows.append(("shared", shared_in_words(model)))
    if model.copula is not None:
        rows.append(("paired", f"each row is one unit, and a {model.copula.name} copula joins its two values"))
    return rows + unused_row(origins)


def shared_in_words(model: Model) -> str:
    """The parameters that are estimated once for both sides."""
    return ", ".join(one.name for one in model.shared_unknowns) or "nothing"


def _span(interval: Interval) -> str:
    return "({}, {})".format(*outward(interval.low, interval.high))


def _parameters(laws: Distributions, model: Model, intervals: Mapping[str, Answer]) -> Rows:
    rows: Rows = []
    for name, quantity in findings.reported_parameters(model).items():
        unknown, found = quantity.target, intervals.get(name, Answer())
        shown = found.shown(unknown.value_in(laws), 5)
        if unknown.is_logged and not unknown.term and 700 < abs(log := unknown.stored_in(laws)) < np.inf:
            shown = f"exp({log:.6g})"
        part, own = unknown.owner_in(model.families)
        gloss = "" if unknown.term else Traits(part).words.glosses.get(own)
        rows.append(found.row(name, f"{shown} ({gloss})" if gloss else shown))
    return rows


def fitted_laws(fit: Any) -> Distributions:
    """A fit's distributions with their relations to the covariates, and not at any conditions."""
    laws: Distributions = fit.__jaxrec_parts__().source.distributions
    return laws


def assemble(
    subject: Subject,
    check: bool = False,
    warnings: Sequence[Problem] = (),
    notes: Sequence[Problem] = (),
    meanwhile: Callable[[], None] | None = None,
) -> Report:
    """The report on a fit or a posterior, which opens with any earlier `warnings` and `notes`.

    `meanwhile` is other work to do while the coverage is simulated. Its warnings join the report's.
    """
    result, request = subject.result, subject.request
    model, solution = model_of(result), solution_of(result)
    read = inputs(model, subject.origins)
    if solution is not None and (failure := cautions.failure(solution)):
        return Report("A fit with no answer", [read], [failure])
    if solution is None and result.status != "converged":
        return Report("A posterior with no answer", [read], [Problem(f"Its status is {result.status}.")])
    warned = [*warnings, *(result.warnings if solution is None else cautions.fit_warnings(solution, model))]
    noted = [*notes, *relations.notes(model, subject.conditions)]
    has_intervals = not _is_lindley(result)
    if subject.asked and not has_intervals:
        raise DataError("Lindley's approximation gives no intervals to report.", "Use the default posterior().")
    quantities = subject.quantities if has_intervals else {}
    with collecting(warned):
        answers = findings.answers(result, quantities, request, warned)
        parameters = findings.parameter_answers(result, request.level, warned) if has_intervals else _means(result)
        compared, causes = groups.comparisons(subject, warned), modes.summary(result) if has_intervals else []
        finish_checks = battery.start(subject, quantities, noted) if check else Checked
        if meanwhile:
            meanwhile()
        screens = Screens(result)
        doubts = screens.doubts({one: answers[one] for one in quantities}, subject.origins)
        doubts += groups.common_shape(screens.solution, subject.by) if subject.by and screens.has_fit else []
        checked = finish_checks()
    own = _of_posterior(subject) if solution is None else _of_fit(result, request, parameters)
    if checked.coverage:
        warned = [_after_check(one) for one in warned]
    noted += [modes.INDEPENDENCE] if any(one.without for one in quantities) else []
    title = [one.sentence() for one in compared]
    title += [one.sentence(question) for question, one in answers.items() if question in quantities]
    if (solution is not None or not answers) and not (compared and answers):
        title += own.title.splitlines()
    if set(warned) - {one.problem for one in doubts}:
        title.append("Read the warnings below before you rely on this.")
    first, *rest = own.blocks
    answered: Rows = [one.row(question.label) for question, one in answers.items()]
    blocks = [read + first, answered + pairing.rows(result, parameters), *rest]
    blocks[2:2] = filter(None, [modes.rows(result, causes)])
    more = {"comparisons": [one.to_dict() for one in compared], "causes": causes}
    used = (*(one.answer for one in compared), *answers.values(), *parameters.values())
    return Report(
        "\n".join(title),
        blocks + checked.blocks(next(iter(quantities), None)),
        list(dict.fromkeys(warned)),
        [*noted, *screens.notes, *own.notes],
        {one.method: METHODS[one.method] for one in used if one.method},
        doubts,
        functools.partial(
            _content, subject, answers, parameters, checked, {key: one for key, one in more.items() if one}
        ),
        subject,
        functools.partial(data_record, observed_data(result)),
    )


def _is_lindley(result: Any) -> bool:
    """Whether this is Lindley's approximation, which gives means and no intervals."""
    return isinstance(result.__jaxrec_parts__().source, Lindley)


def _means(posterior: Any) -> dict[str, Answer]:
    return {one.name: Answer(float(posterior.parameter(one.name).mean)) for one in model_of(posterior).unknowns}


def _after_check(problem: Problem) -> Problem:
    check, then = Action.CHECK_COVERAGE(), Action.RAISE_LEVEL("if the coverage above falls short")
    return problem._replace(remedies=tuple(then if one == check else one for one in problem.remedies))


def _content(
    subject: Subject,
    answers: Mapping[Question, Answer],
    parameters: Mapping[str, Answer],
    checked: Checked,
    more: Mapping[str, Any],
    warnings: list[Problem],
) -> dict[str, Any]:
    result, model = subject.result, model_of(subject.result)
    headlines = [] if _is_lindley(result) else findings.headlines(result, subject.conditions)
    unanswered = {one: findings.quantity_of(result, one) for one in headlines if one not in answers}
    answers = {**answers, **findings.answers(result, unanswered, subject.request, warnings)}
    fit: dict[str, Any]
    if (solution := solution_of(result)) is None:
        estimates = {one.name: parameters[one.name].estimate for one in model.unknowns}
        fit = {"parameters": estimates, "posterior": result.method}
        fit |= dict.fromkeys(("log_likelihood", "estimator", "aic"))
    else:
        with collecting(warnings):
            estimates = {name: float(one) for name, one in result.parameters.items()}
        fit = {"parameters": estimates, "posterior": None, "log_likelihood": float(result.log_likelihood)}
        fit |= {"estimator": result.estimator, "aic": float(result.aic) if solution.is_likelihood else None}
    names = dict.fromkeys(name_of(model.families[at]) for at in model.populations)
    return {
        **json_form.answers(answers, list(subject.asked) or (headlines if subject.conditions else [])),
        "family": " / ".join(names),
        "copula": pairing.summary(result, parameters),
        "status": result.status.name,
        **fit,
        "parameter_intervals": {name: dataclasses.asdict(one) for name, one in parameters.items()},
        **more,
        **json_form.checks(checked),
        **json_form.data(result, subject.origins),
    }


def _of_fit(fit: Any, request: Request, parameters: Mapping[str, Answer]) -> Report:
    """What is particular to the report of a fit: its height, formulas, parameters and notes."""
    model, laws = model_of(fit), fitted_laws(fit)
    if (estimator := ESTIMATORS[fit.estimator]) is MAXIMUM_LIKELIHOOD:
        height, notes = f"maximum log-likelihood {fit.log_likelihood:.4f}, AIC {fit.aic:.2f}", []
    else:
        height = f"by {estimator.title}, where the log-likelihood is {fit.log_likelihood:.4f}"
        notes = [Problem.of(f"A fit by {estimator.title} has no default interval.", Action.REPORT_BOOTSTRAP())]
    blocks = [[("fit", height), *relations.equations(model, laws)], _parameters(laws, model, parameters)]
    is_told = request.method != "auto"
    return Report("\n".join(relations.effects(model, laws)), blocks, notes=[*([] if is_told else notes), *fit.notes])


def _describe_prior(model: Model, unknown: Unknown, prior: Prior | None) -> str:
    if prior is None and unknown in model.dependences:
        return "uniform in Kendall's tau"
    if prior is None:
        low, high = unknown.declared_to_users.range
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


def _of_posterior(subject: Subject) -> Report:
    """What is particular to the report of a posterior: its priors, marginals, diagnostics and notes."""
    posterior, level = subject.result, subject.request.level
    model, route = model_of(posterior), posterior.__jaxrec_parts__().source
    title = f"Posterior, method: {posterior.method}"
    how: Rows = [("posterior", f"computed by the {posterior.method} method")]
    priors = route.located.target.priors
    rows = {
        one.name: (posterior.parameter(one.name), _describe_prior(model, one, priors.get(one.name)))
        for one in model.unknowns
    }
    has_reliability = has_one_reliability(model)
    if has_reliability:
        rows["reliability"] = posterior.reliability, ""
    table: Rows
    if isinstance(route, Lindley):
        table = [("", "prior", "mean"), *((name, prior, number(law.mean)) for name, (law, prior) in rows.items())]
        return Report(title, [how, table])
    table = [("", "prior", "median", f"{100 * level:g}% equal-tailed interval")]
    table += [
        (name, prior, number(law.median), _span(law.interval(level=level))) for name, (law, prior) in rows.items()
    ]
    blocks = [how, table]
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
    notes = []
    if (peaks := route.located.peaks) and peaks.count > 1:
        cause = (
            f"The posterior has {peaks.count} separate peaks. Its mean and its intervals may lie in the gaps between."
        )
        notes.append(Problem(cause))
    if not priors and model.others and any(model.events(population) < 10 for population in model.populations):
        cause = "credible intervals under the default prior cover less often than their level"
        remedy = Action.USE_FIT("for a confidence interval, use")
        notes.append(Problem.of(f"With so few observations and an unknown shape, {cause}.", remedy))
    return Report(title, blocks, notes=notes)
