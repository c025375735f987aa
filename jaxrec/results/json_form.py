"""A report's content as plain data, which is what the command's JSON holds."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from jaxrec.data.scheme import Scheme
from jaxrec.data.units import Units
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.report.answers import Answer, Question
from jaxrec.results.battery import Checked
from jaxrec.results.findings import FAILURE, MEDIAN, RELIABILITY
from jaxrec.results.origin import Origins, failures_in, unused_in
from jaxrec.results.parts import observed_data

_KEYS = {RELIABILITY: "reliability", FAILURE: "failure_probability", MEDIAN: "median"}


def answers(found: Mapping[Question, Answer], asked: Sequence[Question]) -> dict[str, Any]:
    """R, 1 - R and the median under keys of their own, and the answers that were asked for in a list.

    With several sets of conditions, a key of its own has the answer at the first.
    """
    own: dict[str, Any] = {}
    for question, one in found.items():
        if key := _KEYS.get(question._replace(conditions=())):
            own.setdefault(key, dataclasses.asdict(one))
    listed = [_asked(one) | dataclasses.asdict(found[one]) for one in asked]
    return own | {"quantities": listed}


def _asked(question: Question) -> dict[str, Any]:
    own = {"name": question.name, "at": question.at, "conditions": dict(question.conditions)}
    rare = {"against": dict(question.against), "without": list(question.without)}
    return own | {key: one for key, one in rare.items() if one}


def checks(checked: Checked) -> dict[str, Any]:
    tests = [
        {"check": name, "subject": subject, "statistic": float(test.statistic), "pvalue": float(test.pvalue)}
        | {"method": test.method}
        for name, subject, test in checked.tests
    ]
    if (found := checked.coverage) is None:
        return {"checks": tests, "coverage": None}
    shares = {name: float(getattr(found, name)) for name in ("coverage", "miss_low", "miss_high", "mc_se", "level")}
    return {
        "checks": tests,
        "coverage": {**shares, "failures": int(found.failures), "replications": found.replications},
    }


def data(result: Any, origins: Origins) -> dict[str, Any]:
    observed = observed_data(result)
    sides = {
        ROLES[at] if len(observed) == 2 else "lifetime": {
            "column": origins[at].column if at in origins else None,
            "scheme": " and ".join(dict.fromkeys(map(_scheme, data_sets))),
            "size": sum(map(len, data_sets)),
            "failures": sum(map(failures_in, data_sets)),
            "skipped": origins[at].skipped if at in origins else 0,
        }
        for at, data_sets in enumerate(observed)
        if data_sets
    }
    return {"data": sides, "unused_columns": unused_in(origins)}


def _scheme(data: Scheme) -> str:
    return "sample" if isinstance(data, Units) else hyphenated(type(data).__name__)


def hyphenated(name: str) -> str:
    """A class's name as the command spells it, such as inverse-chen."""
    return re.sub("(?<=[a-z])(?=[A-Z])", "-", name).lower()
