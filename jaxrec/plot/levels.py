"""The groups of points on probability paper that each have a line: the levels of the covariates, or the causes."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.checks.formula import levels_in
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.likelihood.causes import failures_by_cause, for_cause
from jaxrec.plot.positions import Positions, positions
from jaxrec.report.answers import conditions_in_words
from jaxrec.results import relations
from jaxrec.results.fit import Fit
from jaxrec.results.parts import model_of

_MOST_LEVELS = 8


class Group(NamedTuple):
    """A fitted line, with the points that belong to it."""

    name: str
    law: Family
    points: list[Positions]
    oldest: float | None
    """The greatest value, if some units were still running."""
    style: int
    population: int | None = None
    """The population whose confidence band goes with the line. A level has none, unless it was asked for."""
    fit: Any = None
    """The fit at the group's conditions."""


def by_level(fit: Fit) -> list[Group]:
    """A group for each level of one population's covariates; none unless the levels are few and have several units."""
    model = model_of(fit)
    data_sets: Any = model.data[0]
    if len(model.families) > 1 or not model.columns or any(SchemeTraits(data).is_sequence for data in data_sets):
        return []
    levels = levels_in(data_sets)
    present = np.unique(np.concatenate([own[data.units > 0] for data, own in zip(data_sets, levels, strict=True)]))
    if len(present) > min(_MOST_LEVELS, sum(data.size for data in data_sets) / 2):
        return []
    groups = []
    for style, level in enumerate(present, 1):
        chosen = ((data, (own == level) & (data.units > 0)) for data, own in zip(data_sets, levels, strict=True))
        parts = [jax.tree.map(lambda column, rows=rows: column[rows], data) for data, rows in chosen if rows.any()]
        conditions = relations.typical(parts[0].covariates)
        law = (own_fit := fit.at(conditions)).distributions[0]
        points = [positions(data.with_fields(covariates=None), law) for data in parts]
        name = conditions_in_words(tuple(conditions.items())) + (
            " (none failed)" if not any(len(one.values) for one in points) else ""
        )
        oldest = max((np.max(data.values) for data in parts if SchemeTraits(data).censors(True)), default=None)
        groups.append(Group(name, law, points, oldest, style, None, own_fit))
    return groups


def by_cause(fit: Fit) -> list[Group]:
    """A group for each competing cause of one population. If some failure's cause is unknown, they have no points."""
    model = model_of(fit)
    if len(model.margins) > 1 or not model.competing:
        return []
    is_known = sum(failures_by_cause(model, 0).values()) == model.events(0)
    named = [data for data in model.data[0] if is_known and data.weights().causes is not None]
    return [
        Group(name, law, [positions(for_cause(data, name), law) for data in named], None, style)
        for style, (name, law) in enumerate(Traits(fit.distributions[0]).causes.items(), 1)
    ]
