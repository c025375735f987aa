"""The command `jaxrec compare`, which ranks families by AIC and gives the envelope of their intervals."""

import dataclasses
import functools
import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxrec.cli import asking, causes, families, inputs
from jaxrec.errors import FitError, Problem
from jaxrec.families.competing import Competing
from jaxrec.families.words import variant_of
from jaxrec.models import envelope, ranking
from jaxrec.models.ranking import Candidate, name_of, rank
from jaxrec.models.sharing import shared_by_each
from jaxrec.report.answers import METHODS, Answer, Question
from jaxrec.report.page import Report, Rows, worded
from jaxrec.results import json_form, relations, reports
from jaxrec.results.findings import MEDIAN, RELIABILITY
from jaxrec.results.origin import data_record, unused_row
from jaxrec.results.parts import model_of, observed_data


def run(given: Namespace, warnings: list[Problem]) -> tuple[Report, Report]:
    """Rank the families, and return a report to read and one for JSON.

    The caller is collecting warnings in `warnings`.
    """
    notes: list[Problem] = []
    choices, asked, request = families.read_candidates(given), asking.read_questions(given), asking.read_request(given)
    shared = shared_by_each(choices, families.read_shared(given))
    populations = inputs.read_populations(given, notes)
    if given.cause:
        choices = [Competing(dict.fromkeys(causes.names_in(populations), one)) for one in choices]
    stated = asking.read_conditions(given, populations)
    headline = MEDIAN if "lifetime" in populations else RELIABILITY
    asked = asking.placed(given, asked or [headline] * bool(stated), stated, populations)
    candidates = rank(
        _with_progress(ranking.with_copulas(choices, families.read_copulas(given))),
        lambda one, copula: inputs.model_of(given, populations, one, shared(one), copula),
        request,
        asked,
        stated,
    )
    best = candidates[0]
    if best.fit is None:
        raise FitError(" ".join(["No family could be fitted.", *worded(_remarks(candidates), flags=True)]))
    notes += relations.notes(model_of(best.fit), stated)
    none = dict.fromkeys(best.answers, Answer(level=request.level, side=request.side))
    questions = list(dict.fromkeys(asked)) or list(best.answers)
    envelopes = [ranking.envelope_of(candidates, one) for one in questions]
    origins = inputs.by_position(populations)
    doubts = ranking.doubts_about(candidates, questions, origins)
    warnings += ranking.gaps_in(candidates, envelopes)
    measures = ranking.measures_of_fit(candidates) if given.check else [{}] * len(candidates)
    rows = [
        {"family": one.name, "status": one.status, "aic": one.aic, "delta_aic": one.aic - best.aic}
        | measured
        | json_form.answers(none | one.answers, asked)
        | {"warnings": list(dict.fromkeys(one.messages))}
        for one, measured in zip(candidates, measures, strict=True)
    ]
    content = {"families": rows, "envelope": envelopes} | json_form.data(best.fit, origins)
    plain = Report("", [], list(warnings), list(notes), doubts=doubts, content=lambda _: content)
    headings = (heading for one in questions for heading in (one.label, none[one].kind, "method"))
    table: Rows = [("family", "AIC", "above best", *headings, "status")]
    table += [_row(one, best.aic, questions) for one in candidates]
    data: Rows = [(side, one.describe()) for side, one in populations.items()]
    data += unused_row(origins)
    if len(populations) == 2:
        data.append(("shared", _shared(candidates)))
    rank_held = "has the lowest AIC" if any(one.fit for one in candidates[1:]) else "is the one family that was fitted"
    title = [_sentence(question, found, none[question]) for question, found in zip(questions, envelopes, strict=True)]
    title.append(" ".join([f"{best.name} {rank_held}.", *(best.answers[one].sentence(one) for one in questions[:1])]))
    if close := [one.name for one in candidates[1:] if one.aic - best.aic < envelope.CLOSE]:
        cause = f"The data do not tell {best.name} from {' or '.join(close)}"
        notes.append(Problem(f"{cause}: their AICs differ by under {envelope.CLOSE:g}."))
    if any(len(one["families"]) > 1 for one in envelopes):
        cause = f"The envelope spans the intervals of the families whose AIC is within {envelope.WITHIN:g} of the best."
        advice = "Quote it, since one family's interval ignores that the family was chosen."
        notes.append(Problem.of(cause, advice * all(one.kind != "misfit" for one in doubts)))
    if any(one["low"] < 0 for one in envelopes) and all(one.data.values.min() >= 0 for one in populations.values()):
        cause = "The envelope reaches below 0, since a family in it allows negative values."
        notes.append(Problem.of(cause, "If they are impossible here, leave that family out."))
    notes += [Problem(f"{name_of(one)} is the distribution {variant_of(one)}.") for one in choices if variant_of(one)]
    if given.check:
        cause = "KS is the Kolmogorov-Smirnov statistic, and AD the Anderson-Darling. A small p-value rejects a family."
        notes.append(Problem(f"{cause} The p-values are simulated, and so allow for the estimated parameters."))
    used = (one.answers.get(question, Answer()).method for one in candidates for question in questions)
    methods = {name: METHODS[name] for name in used if name}
    remarks = [*warnings, *_remarks(candidates)]
    blocks = [data, table, _table_of_fit(candidates, measures) if given.check else []]
    record = functools.partial(data_record, observed_data(best.fit))
    report = Report("\n".join(filter(None, title)), blocks, remarks, notes, methods, doubts, record=record)
    # In the JSON each family has its own warnings, and the notes on how to read the table are left out.
    return report, plain


def _sentence(question: Question, found: Mapping[str, Any], request: Answer) -> str:
    """The envelope in words; nothing if no contender has an interval."""
    if not (names := found["families"]):
        return ""
    span = dataclasses.replace(request, low=found["low"], high=found["high"])
    which = f" of the {len(names)} best families ({', '.join(names)})" if names[1:] else f", which has {names[0]} alone"
    return f"In the envelope{which}, with {span.belief} {question.noun} {span.claim}."


def _shared(candidates: list[Candidate]) -> str:
    """What each family that was fitted estimates once for both sides."""
    names = defaultdict(list)
    for one in (one for one in candidates if one.fit is not None):
        names[reports.shared_in_words(model_of(one.fit))].append(one.name)  # type: ignore[arg-type]
    return "; ".join(shared + (f" in {', '.join(own)}" if len(names) > 1 else "") for shared, own in names.items())


def _with_progress(choices: Sequence[Any]) -> Iterable[Any]:
    """The families, with a progress bar on a terminal, since each takes seconds to compile."""
    from tqdm import tqdm

    return tqdm(choices, unit="family", leave=False, disable=None)


def _row(one: Candidate, least: float, questions: Sequence[Question]) -> tuple[str, ...]:
    if one.fit is None:
        return one.name, *[""] * (2 + 3 * len(questions)), one.status
    answers = (one.answers.get(question, Answer()) for question in questions)
    cells = (cell for own in answers for cell in (own.shown(own.estimate), own.limits, own.method or ""))
    return one.name, f"{one.aic:.2f}", f"{one.aic - least:.2f}", *cells, one.status


def _table_of_fit(candidates: Sequence[Candidate], measures: Sequence[Mapping[str, float]]) -> Rows:
    def heading(name: str) -> str:
        *side, own = name.replace("log_", "log-").split("_")
        return "p-value" if own == "pvalue" else " ".join([*side, own.upper() if len(own) < 4 else own])

    def cell(name: str, value: float) -> str:
        form = ".2f" if name in ("log_likelihood", "aic", "bic") else ".3f" if name.endswith("pvalue") else "#.3g"
        return "" if math.isnan(value) else format(value, form)

    rows = [(one.name, *map(cell, own, own.values())) for one, own in zip(candidates, measures, strict=True) if one.fit]
    return [("family", *map(heading, measures[0])), *rows]


def _remarks(candidates: list[Candidate]) -> list[Problem]:
    """The candidates' warnings, each given once, after the names of the families that it is about."""
    about = defaultdict(list)
    for one in candidates:
        for message in dict.fromkeys(one.messages):
            about[message].append(one.name)
    return [one.at(", ".join(names)) if len(names) < len(candidates) else one for one, names in about.items()]
