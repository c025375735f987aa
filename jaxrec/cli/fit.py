"""The command `jaxrec fit`, which fits one family and reports its quantities."""

import dataclasses
import math
from argparse import Namespace
from typing import Any

from jaxrec.cli import asking, check_option, families, inputs, json_output, laws, plot_option
from jaxrec.cli.wording import WORDING
from jaxrec.errors import Action, Problem
from jaxrec.files.cells import folded
from jaxrec.files.source import file_name
from jaxrec.models.ranking import name_of
from jaxrec.results import findings, relations, reports
from jaxrec.results.analysis import model_of
from jaxrec.results.doubts import Screens


def run(given: Namespace, warnings: list[Problem]) -> str:
    """Fit the model and return the report or the JSON. The caller is collecting warnings in `warnings`."""
    notes: list[Problem] = []
    is_bayesian = given.bayes or bool(given.prior)
    family, asked = families.read_family(given), asking.read_questions(given)
    request, priors = asking.read_request(given, is_bayesian), laws.priors(given.prior)
    if given.plot is not None:
        plot_option.check_destination(given.plot)
    populations = inputs.read_populations(given, notes)
    model = inputs.model_of(given, populations, family, families.read_shared(given))
    stated = asking.read_conditions(given, populations)
    result: Any = model.posterior(_under_their_names(priors, model)) if is_bayesian else model.fit()
    headlines = findings.headlines(result, stated)
    asked = findings.under(asked, stated) or headlines * bool(stated)
    questions = asked or headlines
    answers = findings.answers(result, [*questions, *headlines * given.json], request, warnings)
    parameters, checking = findings.parameter_answers(result, request.level, warnings), None
    notes += relations.notes(model_of(result), stated)
    first = next(iter(questions), None)
    if given.check:
        checking = check_option.start(model, None if is_bayesian else result, populations, first, request, notes)
    if given.plot is not None:
        plot_option.save(given, result, populations, questions, request)
    screens = Screens(result)
    doubts = screens.doubts({one: answers[one] for one in questions}, inputs.sources(populations, result))
    notes += screens.notes
    checked = checking() if checking else check_option.Checked([], None)
    if given.json:
        estimates = {one.name: parameters[one.name].estimate for one in model_of(result).unknowns}
        content = json_output.answers(answers, asked) | {
            "family": name_of(family),
            "status": result.status.name,
            "parameters": estimates if is_bayesian else {name: float(one) for name, one in result.parameters.items()},
            "parameter_intervals": {name: dataclasses.asdict(one) for name, one in parameters.items()},
            "posterior": result.method if is_bayesian else None,
            "log_likelihood": math.nan if is_bayesian else float(result.log_likelihood),
            "aic": math.nan if is_bayesian else float(result.aic),
            "checks": list(map(json_output.check, checked.tests)),
            "coverage": json_output.coverage(checked.coverage),
        }
        own = reports.of_marginals(result, request.level).notes if is_bayesian else result.notes
        return json_output.document(content, populations, warnings, [*notes, *own], doubts)
    inner = model_of(result)
    report = (
        reports.of_marginals(result, request.level)
        if is_bayesian
        else reports.of_estimates(result, inner, parameters, [])
    )
    read = reports.inputs(
        inner, dict(zip(inner.populations, (one.describe() for one in populations.values()), strict=True))
    )
    how = [("posterior", f"computed by the {result.method} method")] if is_bayesian else report.blocks[0][len(read) :]
    report.title = "" if is_bayesian and questions else report.title
    report.blocks[0] = [("file", file_name(given.file)), *read, *inputs.unused_row(populations), *how]
    report.blocks += checked.blocks(first)
    report.warnings, report.notes = [*warnings, *report.warnings], [*notes, *report.notes]
    report.doubts = doubts
    after_check = {Action.CHECK_COVERAGE: "raise --level if the coverage above falls short"} if checked.coverage else {}
    return reports.with_answers(report, answers, parameters.values()).text({**WORDING, **after_check})


def _under_their_names(priors: dict[str, Any] | str, model: Any) -> dict[str, Any] | str:
    """The priors under the model's own spelling of each name, such as mu.Intercept for mu.intercept."""
    if isinstance(priors, str):
        return priors
    names = {folded(name): name for one in model_of(model).unknowns for name in (one.name, one.bare_name)}
    return {names.get(folded(name), name): law for name, law in priors.items()}
