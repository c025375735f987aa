"""The reports of a fit and of a posterior, as text and as HTML."""

import html
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.sampling import Draws
from jaxrec.bayes.target import Prior
from jaxrec.errors import DataError, FitError
from jaxrec.likelihood.model import ROLES, Model, Unknown
from jaxrec.models import messages, options, routes
from jaxrec.models.fit import Fit, StressStrengthFit
from jaxrec.models.posterior import Posterior, StressStrengthPosterior
from jaxrec.models.results import Interval, number

METHOD_NAMES = {
    "rstar": "rstar, a higher-order likelihood method",
    "profile": "profile likelihood, approximate",
    "widened_profile": "widened profile likelihood, approximate",
}

Rows = list[tuple[str, ...]]


@dataclass
class Report:
    """A title, blocks of aligned rows, then warnings and notes."""

    title: str
    blocks: list[Rows]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def _remarks(self) -> list[tuple[str, str]]:
        return [("Warning", text) for text in self.warnings] + [("Note", text) for text in self.notes]

    def text(self) -> str:
        parts = [self.title]
        for rows in filter(None, self.blocks):
            widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
            parts.append("\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows))
        parts += [textwrap.fill(f"{kind}: {text}", 100) for kind, text in self._remarks()]
        return "\n\n".join(parts)

    def html(self) -> str:
        def table(rows: Rows) -> str:
            cells = ("".join(f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in row) for row in rows)
            return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"

        remarks = "".join(f"<p><b>{kind}:</b> {html.escape(text)}</p>" for kind, text in self._remarks())
        return f"<div><b>{html.escape(self.title)}</b>{''.join(map(table, filter(None, self.blocks)))}{remarks}</div>"


def _inputs(model: Model) -> Rows:
    labels = ROLES if len(model.families) == 2 else ("data",)
    rows: Rows = [(label, data.describe()) for label, sets in zip(labels, model.data, strict=True) for data in sets]
    if model.shared or len(model.families) == 1:
        return [*rows, ("family", repr(model.families[0]))]
    return [*rows, ("families", f"{model.families[0]!r} for strength, {model.families[1]!r} for stress")]


def _span(interval: Interval) -> str:
    return f"({number(interval.low, interval._digits)}, {number(interval.high, interval._digits)})"


def _headline(label: str, estimate: Any, level: float, warnings: list[str], notes: list[str]) -> Rows:
    try:
        interval, caution = estimate._interval_with_caution("auto", level, "two-sided")
    except (DataError, FitError) as error:
        notes.append(str(error))
        return [(f"{label} = {number(estimate.estimate)}",)]
    warnings += [caution] if caution else []
    method = METHOD_NAMES.get(interval.method, interval.method)
    headline = f"{label} = {number(estimate.estimate, interval._digits)}"
    return [(headline,), (f"{100 * level:g}% interval {_span(interval)}, method: {method}",)]


def _parameters(fit: Fit) -> Rows:
    model, distributions = fit._model, fit._solution.distributions
    rows: Rows = []
    for unknown in model.unknowns:
        fitted: Any = distributions[unknown.populations[0]]
        shown = number(fit._estimates[unknown.name], 5)
        if model.is_rate(unknown):
            shown = f"exp({fitted.log_rate:.6g})" if 700 < abs(fitted.log_rate) < np.inf else shown
            shown += "".join(
                f"  ({name} {number(getattr(fitted, name), 5)})"
                for name in fitted.accepted_parameters().keys() - fitted.declared_parameters().keys()
            )
        rows.append((unknown.name, shown))
    return [*rows, ("log-likelihood", f"{fit.log_likelihood:.4f}  (AIC {fit.aic:.2f})")]


def of_fit(fit: Fit, level: float = 0.95) -> Report:
    options.as_level(level)
    model = fit._model
    warnings, notes = messages.fit_warnings(fit._solution, model), messages.fit_notes(model)
    if failure := messages.FAILURES.get(int(fit._solution.outcome)):  # type: ignore[call-overload]
        return Report("A fit with no answer", [_inputs(model)], [failure])
    if isinstance(fit, StressStrengthFit):
        title = "Stress-strength reliability, R = P(strength > stress), by maximum likelihood"
        tiny = fit.reliability.estimate > 0.9999
        results = [_headline("R", fit.reliability, level, warnings, notes)]
        results += [_headline("1 - R", fit.failure_probability, level, [], [])] if tiny else []
    else:
        lifetime: Any = fit
        title = "Lifetime distribution, by maximum likelihood"
        results = [_headline("median", lifetime.quantile(0.5), level, warnings, notes)]
    return Report(title, [_inputs(model), _parameters(fit), *results], warnings, notes)


def _describe_prior(model: Model, unknown: Unknown, prior: Prior | None) -> str:
    if prior is None:
        low, high = model.family_of(unknown).declared_parameters()[unknown.parameter].range
        return "flat" if low is None or high is not None else f"1 / {unknown.parameter}"
    if prior.gamma is not None:
        return f"Gamma({prior.gamma[0]:g}, {np.exp(prior.gamma[1]):g})"
    law = prior.distribution
    values = (getattr(law, name, None) for name in law.arg_constraints)
    return f"{type(law).__name__}({', '.join(f'{float(value):g}' for value in values if value is not None)})"


def of_posterior(posterior: Posterior, level: float = 0.95) -> Report:
    model, route = posterior._model, posterior._route
    title = f"Posterior, method: {posterior.method}"
    if posterior.status != "converged":
        return Report(title, [_inputs(model)], [f"There is no answer: the status is {posterior.status}."])
    priors = route.located.target.priors
    rows = {
        one.name: (posterior.parameter(one.name), _describe_prior(model, one, priors.get(one.name)))
        for one in model.unknowns
    }
    if isinstance(posterior, StressStrengthPosterior):
        rows["reliability"] = posterior.reliability, ""
    table: Rows
    if isinstance(route, Lindley):
        table = [("", "prior", "mean"), *((name, prior, number(law.mean)) for name, (law, prior) in rows.items())]
        return Report(title, [_inputs(model), table], posterior._warnings())
    table = [("", "prior", "median", f"{100 * level:g}% equal-tailed interval")]
    table += [
        (name, prior, number(law.median), _span(law.interval(level=level))) for name, (law, prior) in rows.items()
    ]
    blocks: list[Rows] = [_inputs(model), table]
    if isinstance(posterior, StressStrengthPosterior):
        blocks.append([(f"R = P(strength > stress) has the posterior mean {number(posterior.reliability.mean)}",)])
    if isinstance(route, Draws):
        chains, draws = route.diverging.shape
        checks = routes.diagnose(posterior.draws).items()
        blocks.append([("", "R-hat", "effective sample size", "Monte Carlo error of the mean")])
        blocks[-1] += [
            (name, f"{row['r_hat']:.3f}", f"{row['ess']:.0f}", f"{row['mc_se']:.2g}") for name, row in checks
        ]
        blocks.append([(f"{chains} chains of {draws} draws, {posterior.divergences} divergences",)])
    notes = []
    if not priors and model.others and any(model.events(population) < 10 for population in model.populations):
        notes.append(
            "With so few observations and an unknown shape, credible intervals under the default prior cover less "
            "often than their level. For a confidence interval, use fit()."
        )
    return Report(title, blocks, posterior._warnings(), notes)
