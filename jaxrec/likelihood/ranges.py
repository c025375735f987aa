"""The values at which an unknown may be estimated, given its declaration, any `Between`, and the data."""

from jaxrec.families.parameters import Range, common_range
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Distributions, Unknown


def range_given(model: Model, unknown: Unknown) -> Range:
    """The edges of the user's `Between`; None where there is no edge."""
    return common_range(*(Traits(model.families[at]).range_given(unknown.parameter) for at in unknown.populations))


def range_for_data(model: Model, unknown: Unknown, families: Distributions | None = None) -> Range:
    """The values of an endpoint that keep the data inside the support.

    A dependent endpoint needs `families` that hold the other unknowns' values.
    """
    families = families or model.families
    if unknown not in model.dependent_endpoints:
        return Traits(families[unknown.populations[0]]).range_for_data(unknown.parameter, *model.extremes(unknown))
    own = [(families[at], model.extremes(unknown.of_populations(at))) for at in unknown.populations]
    return common_range(*(Traits(family).range_for_data(unknown.parameter, *extremes) for family, extremes in own))


def range_of(model: Model, unknown: Unknown) -> Range:
    """The values that meet every limit on an unknown, except a limit that depends on other unknowns."""
    if unknown.is_slope:
        return None, None
    part, name = unknown.owner_in(model.families)
    bounded = Traits(part).bounded_within.get(name, (None, None))
    allowed = common_range(unknown.declared.range, bounded, range_given(model, unknown))
    if unknown in model.endpoints and unknown not in model.dependent_endpoints:
        return common_range(range_for_data(model, unknown), allowed)
    return allowed
