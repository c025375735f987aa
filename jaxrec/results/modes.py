"""What a report says of competing causes."""

from typing import Any

from jaxrec.errors import Problem
from jaxrec.families.traits import Traits
from jaxrec.families.words import name_of
from jaxrec.likelihood.causes import failures_by_cause
from jaxrec.report.numbers import percent
from jaxrec.report.page import Rows
from jaxrec.results.estimate import Estimate
from jaxrec.results.parts import model_of

INDEPENDENCE = Problem("The life without a cause assumes that the causes are independent, which the data cannot show.")


def summary(result: Any) -> list[dict[str, Any]]:
    """For each cause of one population: its family, its failures in the data, and its share of all that will fail."""
    model = model_of(result)
    if len(model.margins) > 1 or len(causes := Traits(model.families[0]).causes) < 2:
        return []
    return [
        {"cause": name, "family": name_of(causes[name]), "failures": int(count), "share": _share(result, name)}
        for name, count in failures_by_cause(model, 0).items()
    ]


def _share(result: Any, name: str) -> float:
    found = result.incidence(name)
    return float(found.estimate if isinstance(found, Estimate) else found.median)


def rows(result: Any, causes: list[dict[str, Any]]) -> Rows:
    if not causes:
        return []
    found: Rows = [("cause", "failures so far", "share of all failures in the end")]
    found += [(one["cause"], f"{one['failures']:,}", percent(one["share"])) for one in causes]
    unknown = model_of(result).events(0) - sum(one["failures"] for one in causes)
    return [*found, ("not known", f"{unknown:,.0f}", "")] if unknown else found
