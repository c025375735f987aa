"""The groups of points on probability paper that each have a line: the levels of the covariates."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.checks.formula import levels_in
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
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
    """The population whose confidence band goes with the line. A level has none."""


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
        law = fit.at(conditions).distributions[0]
        points = [positions(data.with_fields(covariates=None), law) for data in parts]
        name = conditions_in_words(tuple(conditions.items())) + (
            " (none failed)" if not any(len(one.values) for one in points) else ""
        )
        oldest = max((np.max(data.values) for data in parts if SchemeTraits(data).censors(True)), default=None)
        groups.append(Group(name, law, points, oldest, style))
    return groups
