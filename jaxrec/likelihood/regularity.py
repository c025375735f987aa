"""The ways in which a model's likelihood may lack one regular peak, judged from its structure alone.

A plateau is a direction in which the likelihood levels off instead of falling, as a Lomax likelihood does toward the
exponential. `docs/architecture.md` defines the other terms.
"""

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Unknown


def plateau_candidates(model: Model) -> tuple[Unknown, ...]:
    """The unknowns along which the family is not known to be regular. A rate runs off only with one of them."""
    cleared = {*model.endpoints, *(one for one in model.restricted if all(one.closed_edges))}
    # A slope that has no finite estimate leaves no fit: see `boundary.endless_slopes`.
    cleared |= {one for one in model.others if one.is_slope}
    return tuple(
        one
        for one in model.others
        if one not in cleared and one.parameter not in Traits(model.family_of(one)).regular_in
    )


def may_simplify(model: Model) -> bool:
    """Whether the likelihood may level off toward a simpler family."""
    has_partial_limit = any(Traits(model.family_of(one)).has_partial_limit for one in model.others)
    return bool(plateau_candidates(model) or model.endpoints) or has_partial_limit


def shared_leading_parameter(model: Model) -> Unknown | None:
    """The leading parameter, if it is a shared unknown; otherwise None.

    The likelihood may then peak near each population's own estimate.
    """
    first = model.first_parameter(model.populations[0])
    return first if len(first.populations) == 2 and first in model.unknowns else None


def mixing_weights(model: Model) -> tuple[Unknown, ...]:
    """The unknowns that belong to a mixture itself, rather than to a component."""
    own = ((one, model.family_of(one)) for one in model.unknowns if one.populations[0] in model.mixed)
    return tuple(one for one, family in own if Traits(family).part_for(one.parameter)[0] is family)


def irregular_unknowns(model: Model) -> tuple[Unknown, ...]:
    """The unknowns, apart from `model.endpoints`, along which there may be a plateau, an edge or a second peak."""
    found = [
        *plateau_candidates(model),
        *(one for one in model.others if Traits(model.family_of(one)).has_partial_limit or model.may_level_off),
        *filter(None, [shared_leading_parameter(model)]),
        *mixing_weights(model),
        *(one for one in model.unknowns if any(one.closed_edges)),
        *model.implicit_endpoints,
    ]
    return tuple(one for one in dict.fromkeys(found) if one not in model.endpoints)


def is_regular(model: Model) -> bool:
    """Whether the likelihood has one regular peak for all data that have a maximum at all."""
    return not (model.endpoints or irregular_unknowns(model) or model.mixed)


def lone_unknown(model: Model, population: int) -> Unknown | None:
    """The one unknown that a population's data would still bound with no failures.

    That is its family's first parameter, which moves the whole law, when no other rests on its data alone without being
    confined to a range. The result is None if there is no such unknown, or if the population is sure to have failures.
    """
    first = model.first_parameter(population)
    own = [unknown for unknown in model.unknowns if unknown.populations == (population,)]
    own = [unknown for unknown in own if unknown == first or not all(unknown.closed_edges)]
    withdrawn = all(SchemeTraits(data).censors(True) for data in model.data[population])
    return first if withdrawn and own == [first] and not model.endpoints else None


def may_lack_failures(model: Model) -> bool:
    """Whether some population may have no failures, and there would still be a confidence bound."""
    return model.has_withdrawals and any(lone_unknown(model, population) for population in model.populations)
