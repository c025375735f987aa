"""What --json prints."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from jaxrec.cli.check_option import Check
from jaxrec.cli.inputs import Populations, unused_in
from jaxrec.cli.wording import WORDING
from jaxrec.errors import Problem
from jaxrec.report.answers import Answer, Question
from jaxrec.report.page import Doubt
from jaxrec.results.findings import FAILURE, MEDIAN, RELIABILITY
from jaxrec.results.intervals import Coverage

FORMAT_VERSION = 1
"""The version of the JSON. It rises only when a key is removed or changes its meaning."""
_KEYS = {RELIABILITY: "reliability", FAILURE: "failure_probability", MEDIAN: "median"}


def answers(found: Mapping[Question, Answer], asked: Sequence[Question]) -> dict[str, Any]:
    """The JSON of the answers: R, 1 - R and the median under keys of their own, and those asked for in a list.

    With several sets of conditions, a key of its own has the answer at the first.
    """
    own: dict[str, Any] = {}
    for question, one in found.items():
        if key := _KEYS.get(question._replace(conditions=())):
            own.setdefault(key, dataclasses.asdict(one))
    listed = [one._asdict() | {"conditions": dict(one.conditions)} | dataclasses.asdict(found[one]) for one in asked]
    return own | {"quantities": listed}


def coverage(found: Coverage | None) -> dict[str, Any] | None:
    if found is None:
        return None
    shares = {name: float(getattr(found, name)) for name in ("coverage", "miss_low", "miss_high", "mc_se", "level")}
    return {**shares, "failures": int(found.failures), "replications": found.replications}


def check(one: Check) -> dict[str, Any]:
    numbers = {"statistic": float(one.test.statistic), "pvalue": float(one.test.pvalue)}
    return {"check": one.name, "subject": one.subject, **numbers, "method": one.test.method}


def worded(problems: Sequence[Problem]) -> list[str]:
    return [problem.text(WORDING) for problem in dict.fromkeys(problems)]


def document(
    content: dict[str, Any],
    populations: Populations,
    warnings: list[Problem],
    notes: list[Problem],
    doubts: list[Doubt],
) -> str:
    data = {
        side: {"column": one.column, "scheme": one.scheme, "size": len(one.data)}
        | {"failures": one.failures, "skipped": one.skipped}
        for side, one in populations.items()
    }
    whole = {"version": FORMAT_VERSION, **content, "notes": worded(notes), "data": data, "warnings": worded(warnings)}
    whole["unused_columns"] = unused_in(populations)
    whole["doubts"] = [{"kind": one.kind, "message": one.problem.text(WORDING)} for one in doubts]
    return json.dumps(_finite(whole), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """The value with None for each NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
