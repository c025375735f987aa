"""All that the package may know of a family beyond its formulas."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jax.typing import ArrayLike

from jaxrec.families.parameters import Declared, Range
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import Tails
from jaxrec.numerics.trees import Record

Ends = tuple[Array | float, Array | float]
Closed = tuple[bool, bool]


class Motion(NamedTuple):
    """How a family's unknowns move its support."""

    endpoints: tuple[str, ...] = ()
    """The unknowns that set an end, and keep it clear of the data by staying in `range_for_data`."""
    dependent: tuple[str, ...] = ()
    """The `endpoints` whose range depends on other unknowns."""
    implicit: tuple[str, ...] = ()
    """The unknowns that move an end which no range controls. Where it passes an observation, the likelihood is zero."""
    needs_guard: bool = False
    """Whether the family's formulas must be kept from points beyond an end that moves."""


class Words(NamedTuple):
    """What a built-in family says of itself."""

    variant: str = ""
    """Words, such as "of maxima", that tell it from a different law of the same name in other software."""
    synonyms: Mapping[str, str] = {}
    """Other names that users type, each with the parameter that it means."""
    glosses: Mapping[str, str] = {}
    """What a report puts after each of these parameters. It lists them first, and in this order."""
    is_of_excesses: bool = False
    """Whether the law is that of the excesses over a threshold, which is its `loc`."""


class Traits(Record):
    """The traits of a family or of its class, as in `Traits(law).unknown_names`.

    `Family` has a general answer for each, under the same name with an underscore, and a built-in family may know a
    better one. They are not for users' families, which need only formulas.
    """

    multimodal_in: tuple[str, ...]
    """Parameters whose likelihood may have several peaks, so that a fit looks around first."""
    regular_in: tuple[str, ...]
    """Parameters along which the family tends to no simpler one.

    Along any other parameter, the likelihood is searched for such a limit.
    """
    has_partial_limit: bool
    """Whether the family, in spite of `regular_in`, tends to a simpler one on part of its support.

    That limit counts only if all the data lie in that part.
    """
    linear_in: str | None
    """The threshold, if any, whose move only adds a constant to the baseline. See `threshold_behind`."""
    bounded_within: Mapping[str, Range]
    """For each parameter named, the range outside which the density is unbounded. Estimates stay inside it.

    Outside it, the likelihood has no maximum.
    """
    has_finite_mean: bool
    """Whether the family has a finite mean at every value of its parameters."""
    cannot_fit: Mapping[str, str]
    """For a parameter that some data push to the end of its range, a sentence on what such data are like."""
    declared_parameters: Callable[[], dict[str, Declared]]
    """Each parameter's default and range, in order."""
    accepted_parameters: Callable[[], dict[str, Declared]]
    """The declared parameters and any other spellings of them."""
    unknown_names: tuple[str, ...]
    """The parameters that are to be estimated."""
    leading_name: str
    """The parameter that moves the whole distribution, such as a rate or a location."""
    log_of: Callable[[str], Array]
    """The log of a positive parameter, which may be finite where the parameter itself overflows."""
    part_for: Callable[[str], tuple[Any, str]]
    """The family that holds a parameter, and its name there: a mixture passes it on to a component."""
    with_values: Callable[[Mapping[str, ArrayLike]], Any]
    """A copy of the family with these parameters set, unchecked. A rate is given as its log."""
    range_given: Callable[[str], Range]
    """The edges of the `Between` that narrows an unknown; None where there is none."""
    without_ranges: Callable[[], Any]
    """A copy of the family with None in place of each `Between`."""
    spelled_with: Callable[[str], Any]
    """The same family, set to estimate the alternative parameter `name`, such as the scale in place of the rate."""
    mixture_parts: tuple[tuple[Array, Any], ...]
    """The log weight and the family of each mixture component. Any other family is its own one component."""
    causes: Mapping[str, Any]
    """The family of each competing cause, by name. Any other family has none."""
    from_moments: Callable[[Array, Array], dict[str, Array]]
    """The parameters that give this mean and coefficient of variation; none if the family cannot be given so."""
    has_density_alone: bool
    """Whether the family defines only a density, so that its tails come from quadrature."""
    has_costly_tails: bool
    """Whether the family's quantiles take a search or a quadrature, so that integrals should avoid them."""
    closed_mean: Callable[[], Array | None]
    """The mean in closed form; None if it must be found by integration."""
    natural_tail: bool
    """Whether the upper tail is the cheaper one to invert."""
    closed_ends: Closed
    """Whether each end of the support is a possible value, with a finite and positive density."""
    threshold_name: str | None
    """The unknown parameter, if any, that the likelihood pushes against the extreme observation."""
    support_motion: Motion
    """How the unknowns move the support. By default that is read off `support`."""
    widest_support: Ends
    """The ends of a range that contains the support, whatever values the unknowns take."""
    range_for_data: Callable[[str, Array, Array], Range]
    """For an unknown that sets an end of the support, the values that keep such data inside it."""
    threshold_behind: Callable[[Array], Array]
    """The value of `linear_in` under which the present end of the support has this baseline."""
    edge_power: Array | None
    """The a in F ∝ (x - start)^a next to the start of the support, if it can be under 1."""
    has_odds: Callable[[bool], bool]
    """Whether R has a closed form for a stress of the same family, which may share all but the first parameter."""
    log_odds_against: Callable[[Any, bool], Array]
    """The log odds of R in closed form, with this as the strength. It is valid only where `has_odds`."""
    position_of: Callable[[Array], Array]
    """An increasing function of F(x) that is well scaled in both tails."""
    both_tails: Callable[[Array], Tails]
    """log F(x) and log S(x), inside the support."""
    at_log_odds: Callable[[Array], Array]
    """The x at which log F - log S takes this value."""
    require_complete: Callable[[], None]
    """Refuse a family that has an unknown parameter, and so is not yet a distribution."""
    words: Words
    """What engineers call the family and its parameters."""
    formulas: dict[str, str]
    """Which of "lower", "upper", "density", "baseline" and "slope" a user has typed, and in which method."""
    relations: dict[str, Any] | None
    """How each parameter that was given as a `Formula` moves with the covariates."""


def plain_parts(law: Any) -> list[Any]:
    """The plain families that a family is made of, as components or as causes."""
    return [one for _, part in Traits(law).mixture_parts for one in Traits(part).causes.values() or (part,)]
