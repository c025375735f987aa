"""The command `jaxrec fit`, which fits one family and reports its quantities."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from jaxrec.cli import asking, causes, families, inputs, laws
from jaxrec.cli.names import look_up
from jaxrec.errors import DataError, Problem
from jaxrec.files.cells import folded
from jaxrec.files.source import file_name
from jaxrec.frequentist.solution import ESTIMATORS
from jaxrec.plot import overview
from jaxrec.plot.canvas import pyplot
from jaxrec.report.page import Report
from jaxrec.results import findings, groups, reports
from jaxrec.results.parts import model_of


def run(given: Namespace, warnings: list[Problem]) -> Report:
    """Fit the model and return its report. The caller is collecting warnings in `warnings`."""
    notes: list[Problem] = []
    is_bayesian = given.bayes or bool(given.prior)
    family, asked = None if given.cause else families.read_family(given), asking.read_questions(given)
    request, priors = asking.read_request(given, is_bayesian), laws.priors(given.prior)
    if (estimator := look_up(given.estimator, ESTIMATORS, "--estimator").name) != "mle" and is_bayesian:
        raise DataError("A posterior has no --estimator.", "Leave out one of the two.")
    if given.plot is not None:
        _check_destination(given.plot)
    if given.report is not None:
        pyplot()
    populations = inputs.read_populations(given, notes)
    family = family or causes.read_family(given, causes.names_in(populations))
    (copula,) = families.read_copulas(given) or [None]
    model = inputs.model_of(given, populations, family, families.read_shared(given), copula)
    stated = asking.read_conditions(given, populations)
    asked = asking.placed(given, asked, stated, populations)
    result: Any = model.posterior(_under_their_names(priors, model)) if is_bayesian else model.fit(estimator=estimator)
    if given.by is not None:
        groups.groups_in(model_of(result), given.by)
    quantities = {one: findings.quantity_of(result, one) for one in asked}
    subject = findings.Subject(result, quantities, stated, request, inputs.by_position(populations), given.by)
    draw = None if given.plot is None else lambda: _save_plot(given, subject)
    report = reports.assemble(subject, given.check, warnings, notes, meanwhile=draw)
    report.blocks[0].insert(0, ("file", file_name(given.file)))
    return report


def _under_their_names(priors: dict[str, Any] | str, model: Any) -> dict[str, Any] | str:
    """The priors under the model's own spelling of each name, such as mu.Intercept for mu.intercept."""
    if isinstance(priors, str):
        return priors
    names = {folded(name): name for one in model_of(model).unknowns for name in (one.name, one.bare_name)}
    return {names.get(folded(name), name): law for name, law in priors.items()}


def _check_destination(path: str) -> None:
    """Refuse, before the fit, a plot that could not be saved: a wrong suffix, no folder or no matplotlib."""
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise DataError(f"--plot {file_name(path)} has no known format.", "End its name with .png, .pdf or .svg.")
    if not Path(path).parent.is_dir():
        raise DataError(f"The folder of --plot {file_name(path)} does not exist.", "Create it, or choose another.")
    pyplot()


def axis_label(given: Namespace, subject: findings.Subject) -> str:
    headers = ", ".join(one.column for one in subject.origins.values())
    return "age" if given.until else given.value or ("value" if given.group else headers)


def _save_plot(given: Namespace, subject: findings.Subject) -> None:
    try:
        overview.figure_of(subject, axis_label(given, subject)).savefig(given.plot, dpi=200)
    except OSError as error:
        cause = f"--plot {file_name(given.plot)} cannot be written ({error.strerror})."
        raise DataError(cause, "Choose another.") from None
