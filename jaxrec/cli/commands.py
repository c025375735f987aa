"""The two commands. Each returns what to print: a report, or JSON."""

import dataclasses
import functools
import json
import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from jaxrec.cli import inputs, plot_option
from jaxrec.cli.check_option import Check, check_coverage, run_checks
from jaxrec.cli.inputs import Populations
from jaxrec.cli.names import SCHEMES
from jaxrec.cli.wording import WORDING
from jaxrec.errors import FitError, Problem
from jaxrec.families.base import Family
from jaxrec.models.compare import Answer, Candidate, headline, name_of, rank
from jaxrec.report.numbers import number
from jaxrec.report.page import Report, Rows
from jaxrec.results.intervals import Coverage

FORMAT_VERSION = 1
"""It rises only when a key of the JSON is removed or changes its meaning."""


def fit(given: Namespace, warnings: list[Problem]) -> str:
    """`warnings` is the list in which the caller is collecting them."""
    family, populations = inputs.read_family(given), inputs.read_populations(given)
    if given.plot is not None:
        plot_option.check_destination(given.plot)
    fitted: Any = inputs.model_of(populations, family).fit()
    checks = run_checks(fitted, populations) if given.check else []
    notes: list[Problem] = []
    coverage = check_coverage(fitted, populations, given.level, notes) if given.check else None
    if given.plot is not None:
        plot_option.save(given.plot, fitted, populations, given.level)
    if not given.json:
        report = fitted.report(given.level)
        report.blocks += [_check_rows(checks), _coverage_rows(coverage)]
        report.notes += notes
        return _text(report, warnings)
    answers = {_headline_key(populations): Answer.of(headline(fitted), given.level, warnings)}
    if "reliability" in answers and answers["reliability"].estimate > 0.9999:
        answers["failure_probability"] = Answer.of(fitted.failure_probability, given.level, [])
    content = {
        **{key: _answer(answer, given.level) for key, answer in answers.items()},
        "family": name_of(family),
        "status": fitted.status.name,
        "parameters": {name: float(value) for name, value in fitted.parameters.items()},
        "log_likelihood": float(fitted.log_likelihood),
        "aic": float(fitted.aic),
        "checks": [_check_entry(check) for check in checks],
        "coverage": None if coverage is None else _coverage_entry(coverage),
        "notes": _worded([*fitted.notes, *notes]),
    }
    return _json(content, populations, warnings)


def compare(given: Namespace, warnings: list[Problem]) -> str:
    families, populations = inputs.read_candidates(given), inputs.read_populations(given)
    candidates = rank(_with_progress(families), functools.partial(inputs.model_of, populations), given.level)
    best, key = candidates[0], _headline_key(populations)
    if best.fit is None:
        raise FitError(" ".join(["No family could be fitted.", *_worded(_remarks(candidates))]))
    if given.json:
        rows = [
            {
                "family": one.name,
                "status": one.status,
                "aic": one.aic,
                "delta_aic": one.aic - best.aic,
                key: _answer(one.answer, given.level),
                "warnings": _worded(one.messages),
            }
            for one in candidates
        ]
        return _json({"families": rows}, populations, warnings)
    is_pair = key == "reliability"
    table: Rows = [
        ("family", "AIC", "above best", "R" if is_pair else key, f"{100 * given.level:g}% interval", "method", "status")
    ]
    table += [_candidate_row(one, best.aic) for one in candidates]
    data: Rows = [(side, one.data.describe()) for side, one in populations.items()]
    title = "Families ranked by AIC, best first" + ", with R = P(strength > stress)" * is_pair
    cause = "The data do not tell apart families within about 2 of the best."
    notes = [Problem.of(cause, "Test the one chosen with jaxrec fit --check.")]
    return _text(Report(title, [data, table], _remarks(candidates), notes), warnings)


def _with_progress(families: list[Family]) -> Iterable[Family]:
    """Each family takes seconds to compile, so a terminal gets a bar."""
    from tqdm import tqdm

    return tqdm(families, unit="family", leave=False, disable=None)


def _headline_key(populations: Populations) -> str:
    return "median" if "lifetime" in populations else "reliability"


def _candidate_row(one: Candidate, least: float) -> tuple[str, ...]:
    if one.fit is None:
        return one.name, "", "", "", "", "", one.status
    answer = one.answer
    interval = (f"({number(answer.low)}, {number(answer.high)})", answer.method) if answer.method else ("", "")
    return one.name, f"{one.aic:.2f}", f"{one.aic - least:.2f}", number(answer.estimate), *interval, one.status


def _remarks(candidates: list[Candidate]) -> list[Problem]:
    """Each message once, after the families that it is about."""
    about = defaultdict(list)
    for one in candidates:
        for message in one.messages:
            about[message].append(one.name)
    return [one.at(", ".join(names)) if len(names) < len(candidates) else one for one, names in about.items()]


def _check_rows(checks: list[Check]) -> Rows:
    rows: Rows = [
        (check.label, number(check.test.pvalue, 3), "rejected" if check.rejects else "not rejected") for check in checks
    ]
    return [("check", "p-value", ""), *rows] if rows else []


def _coverage_rows(found: Coverage | None) -> Rows:
    if found is None:
        return []
    rows: Rows = [
        (f"coverage of the {100 * found.level:g}% interval", f"in {found.replications:,} repeats of this design"),
        ("held the truth", f"{found.coverage:.1%}  (Monte Carlo error {found.mc_se:.1%})"),
        ("wholly below it", f"{found.miss_low:.1%}"),
        ("wholly above it", f"{found.miss_high:.1%}"),
    ]
    return [*rows, ("no answer", f"{found.failures / found.replications:.1%}")] if found.failures else rows


def _coverage_entry(found: Coverage) -> dict[str, Any]:
    shares = {name: float(getattr(found, name)) for name in ("coverage", "miss_low", "miss_high", "mc_se", "level")}
    return {**shares, "failures": int(found.failures), "replications": found.replications}


def _check_entry(check: Check) -> dict[str, Any]:
    numbers = {"statistic": float(check.test.statistic), "pvalue": float(check.test.pvalue)}
    return {"check": check.name, "subject": check.subject, **numbers, "method": check.test.method}


def _answer(answer: Answer, level: float) -> dict[str, Any]:
    return {**dataclasses.asdict(answer), "level": level}


def _text(report: Report, warnings: list[Problem]) -> str:
    return dataclasses.replace(report, warnings=warnings + report.warnings).text(WORDING)


def _worded(problems: list[Problem]) -> list[str]:
    return [problem.text(WORDING) for problem in problems]


def _json(content: dict[str, Any], populations: Populations, warnings: list[Problem]) -> str:
    scheme_names = {scheme: name for name, scheme in SCHEMES.items()}
    data = {
        side: {"column": one.column, "scheme": scheme_names[type(one.data)], "size": len(one.data)}
        for side, one in populations.items()
    }
    whole = {"version": FORMAT_VERSION, **content, "data": data, "warnings": _worded(warnings)}
    return json.dumps(_finite(whole), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has neither NaN nor infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
