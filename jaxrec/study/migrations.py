"""Reading the checkpoints of earlier releases, whose format was 1.

They hold no truths, since every row was scored against what the scenario stated, or else against R. And in them one
family shared every unknown but its leading one, unless the scenario said otherwise.
"""

import copy
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.families.words import own_name
from jaxrec.models.sharing import as_names
from jaxrec.study.metrics import Truths
from jaxrec.study.scenario import Scenario


class FirstFormat(NamedTuple):
    """What is needed to read a study's chunks of format 1."""

    values: set[str]
    """The digests of the scenarios' values under which it may have been saved."""
    truths: list[Truths]
    had_unsaid_sharing: bool
    """Whether the same program then fitted another model."""

    @staticmethod
    def of(
        scenarios: Sequence[Scenario], digest: Callable[[Sequence[Scenario]], str], truths: list[Truths]
    ) -> "FirstFormat":
        unsaid = [_without_shared(one) if _names(one) == _once_shared(one) else one for one in scenarios]
        has_changed = any(one.shared is None and _once_shared(one) for one in scenarios)
        return FirstFormat({digest(scenarios), digest(unsaid)}, truths, has_changed)

    def upgraded(self, record: dict[str, Any], identity: dict[str, Any], part: str) -> dict[str, Any]:
        """A chunk as it is now written. It takes the study's `part` with the scenarios' values if it is the study's."""
        if record["study"].get(part) not in self.values:
            return record
        truths = [repr(self.truths[record["scenario"]].of(method)) for method, _ in record["labels"]]
        return record | {"study": record["study"] | {part: identity[part]}, "truth": truths}


def _names(scenario: Scenario) -> set[str]:
    family = scenario.family
    names = as_names(scenario.shared)
    return (
        {own_name(family, name) for name in names} & {*Traits(family).unknown_names}
        if isinstance(family, Family)
        else set()
    )


def _once_shared(scenario: Scenario) -> set[str] | None:
    family = scenario.family
    if len(scenario.distributions) == 1 or scenario.known or not isinstance(family, Family):
        return None
    return set(Traits(family).unknown_names) - {Traits(family).leading_name}


def _without_shared(scenario: Scenario) -> Scenario:
    found = copy.copy(scenario)
    found.shared = None
    return found
