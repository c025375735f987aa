"""The figure that goes with a report: the pictures that suit its model and its questions."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from jaxrec.data.peaks import Peaks
from jaxrec.data.records import Records
from jaxrec.data.traits import SchemeTraits
from jaxrec.errors import DataError, FitError, warn
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.plot.canvas import LITERAL, name_axis, percent, pyplot
from jaxrec.plot.covariate_plot import life_stress, numeric_columns, trend
from jaxrec.plot.density_overlap import densities
from jaxrec.plot.pair_scatter import pairs
from jaxrec.plot.posterior_density import posterior
from jaxrec.plot.probability_plot import probability
from jaxrec.plot.record_history import records
from jaxrec.plot.return_level_plot import return_level
from jaxrec.plot.survival_curve import survival
from jaxrec.plot.threshold_choice import threshold
from jaxrec.report.answers import Question
from jaxrec.report.document import figure_for
from jaxrec.report.page import Report
from jaxrec.results.findings import Request, Subject, quantity_of
from jaxrec.results.fit import LifetimeFit
from jaxrec.results.parts import model_of, observed_data
from jaxrec.results.posterior import Posterior


def report(report: Report, label: str = "value") -> Any:
    """The figure that the command's `--plot` saves: the pictures that suit a report's model and its quantities.

    It is a matplotlib Figure, as wide as a page's text. Save it with `savefig`.

    Args:
        report: The report of a fit or a posterior.
        label: What the values are, such as "hours", for the axes.

    >>> fit = rec.Lifetime(rec.Sample([2.1, 3.4, 4.0, 5.2]), rec.Exponential()).fit()
    >>> len(rec.plot.report(fit.report(quantities=[fit.quantile(0.1)]), "hours").axes)
    2
    """
    if not isinstance(report, Report) or report.subject is None:
        raise DataError(
            "plot.report needs the report of a fit or a posterior that has an answer.", "Give fit.report()."
        )
    return figure_of(report.subject, str(label))


@contextlib.contextmanager
def _or_left_out(ax: Any) -> Iterator[Any]:
    """Hide a panel that cannot be drawn, with a warning, so that the user still gets the answer."""
    try:
        yield ax
    except (DataError, FitError) as error:
        ax.set_visible(False)
        warn(f"Part of the plot was left out. {error.problem.cause}", *error.problem.remedies)


def _panels(result: Any, column: str, questions: Mapping[Question, Any], level: float) -> list[Callable[[Any], object]]:
    """A function that draws on an Axes, for each picture that suits the result and the questions."""

    def across(draw: Callable[..., Any], of: Any = None, **settings: Any) -> Callable[[Any], object]:
        return lambda ax: draw(of or result, **settings, ax=ax).set_xlabel(column, **LITERAL)

    shares, periods = (
        list(dict.fromkeys(one.at for one in questions if one.name == name and not one.without))
        for name in ("quantile", "return_level")
    )
    is_pair = len(result.data_sets) == 2
    if stated := [dict(one) for one in dict.fromkeys(one.conditions for one in questions) if one]:
        result = result.at(stated[0])
    if isinstance(result, Posterior):
        marginals: list[Any] = [
            functools.partial(_posterior, own, one, level) for one, own in list(questions.items())[:2]
        ]
        return marginals if is_pair else [*marginals, across(survival, level=level)][:2]
    if not is_pair and not model_of(result).failures(0):
        return [across(survival, level=level)]
    paper = across(probability, level=level, quantiles=shares)
    if is_pair:
        return [across(densities) if model_of(result).copula is None else lambda ax: pairs(result, ax=ax), paper]
    if model_of(result).has_covariates:
        every = result.at({name: [one[name] for one in stated] for name in stated[0]}) if stated else result
        paper = across(probability, every, level=level, quantiles=shares)
        return _against_covariate(every, column, paper, shares, periods, level)
    if periods:
        return [lambda ax: return_level(result, periods, level=level, ax=ax).set_ylabel(column, **LITERAL), paper]
    return [paper, across(survival, level=level)]


def _against_covariate(
    fit: Any, column: str, paper: Callable[[Any], object], shares: list[Any], periods: list[Any], level: float
) -> list[Callable[[Any], object]]:
    """The probability paper, with a trend for a series or for return levels, or else with life against stress."""
    if not numeric_columns(fit):
        return [paper]
    if periods or SchemeTraits(fit.data_sets[0][0]).is_sequence:
        return [lambda ax: trend(fit, periods, level=level, ax=ax).set_ylabel(column, **LITERAL), paper]
    lines = list(dict.fromkeys([*shares, 0.5])) if set(shares) - {0.5} else [0.5, 0.1, 0.9]
    return [paper, lambda ax: life_stress(fit, quantiles=lines, level=level, ax=ax).set_ylabel(column, **LITERAL)]


def _posterior(quantity: Any, question: Question, level: float, ax: Any) -> None:
    name_axis(posterior(quantity, level=level, ax=ax), "Posterior", question.label)


@figure_for.register
def figure_of(subject: Subject, label: str) -> Any:
    """One or two pictures of the answer and the fit. Under them go any records, or the answer against a threshold."""
    pyplot()
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    result, request, quantities = subject.result, subject.request, subject.quantities
    # A one-sided 95% bound is drawn as the edge of a two-sided 90% band.
    level = request.level if request.side == "two-sided" or request.level <= 0.5 else 2 * request.level - 1
    drawings, has_covariates = _panels(result, label, quantities, level), model_of(result).has_covariates
    firsts = {at: own[0] for at, own in enumerate(observed_data(result)) if own}
    # The picture of a trend has its records in it.
    has_trend = has_covariates and len(result.data_sets) == 1
    series = {at: data for at, data in firsts.items() if isinstance(data, Records) and not has_trend}
    followed = [one for one in quantities if hasattr(LifetimeFit, one.name)][:1]
    has_peaks = isinstance(result, LifetimeFit) and isinstance(firsts[0], Peaks) and followed
    layout: list[Any] = [["first", "second" if len(drawings) > 1 else "first"]]
    if has_peaks:
        layout.append(["threshold"] * 2)
    if series:
        layout.append([ROLES[min(series)], ROLES[max(series)]])
    with rc_context({"font.size": 8, "legend.fontsize": 7, "axes.titlesize": 9}):
        figure = Figure(
            figsize=(7.2, 3.3 * len(layout) + (0.5 if has_covariates or model_of(result).competing else 0)),
            layout="constrained",
        )
        panels = figure.subplot_mosaic(layout)
        for name, draw in zip(("first", "second"), drawings, strict=False):
            with _or_left_out(panels[name]) as ax:
                draw(ax)
                _explain_level(ax, level, request)
                _name_sides(ax, subject)
        for at, data in series.items():
            origin = subject.origins.get(at)
            ax = records(data, origin and origin.series, ax=panels[ROLES[at]])
            ax.set_ylabel(origin.column if origin else label, **LITERAL)
            if len(result.data_sets) == 2:
                ax.set_title(f"{ROLES[at].capitalize()}: {ax.get_title()}")
        if has_peaks:
            with _or_left_out(panels["threshold"]) as ax:
                threshold(result, lambda fit: quantity_of(fit, followed[0]), level=level, ax=ax)
                ax.set_ylabel(followed[0].label)
        # Ticks are made when they are first drawn, and must get this size of type too.
        for ax in figure.axes:
            ax.tick_params(labelsize=8)
    return figure


def _name_sides(ax: Any, subject: Subject) -> None:
    """Put the names that the two sides have in their file in place of "strength" and "stress"."""
    names = {ROLES[at]: one.column for at, one in subject.origins.items() if len(subject.result.data_sets) == 2}
    is_paired = model_of(subject.result).copula is not None and ax.get_ylabel() == ROLES[0]
    texts = [*(ax.get_legend().get_texts() if ax.get_legend() else []), *[ax.xaxis.label, ax.yaxis.label] * is_paired]
    for text in texts if names else []:
        named = re.sub(
            r"^(strength|stress)\b|(?<== )stress$", lambda found: names.get(found[0], found[0]), text.get_text()
        )
        text.set(text=named, **LITERAL)


def _explain_level(ax: Any, level: float, request: Request) -> None:
    """Say in the legend why a one-sided bound is drawn as a band or an interval of another level."""
    for text in ax.get_legend().get_texts() if ax.get_legend() and level != request.level else []:
        if text.get_text().startswith(f"{percent(level)} "):
            text.set_text(f"{text.get_text()}:\neach edge is a {percent(request.level)} bound")
