"""Checks of what a model is built from, and of whether it can be fitted."""

from typing import Any

import jax
import numpy as np

from jaxrec.data.peaks import Peaks
from jaxrec.data.scheme import Scheme
from jaxrec.errors import Action, DataError, FitError, quoted_list, shown
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.defective import is_defective
from jaxrec.families.guards import in_support
from jaxrec.families.one_line import refuse_scipy
from jaxrec.families.relation import at_centre
from jaxrec.families.traits import Traits
from jaxrec.families.validity import require_probabilities
from jaxrec.frequentist.solution import ESTIMATORS, Estimator
from jaxrec.likelihood.causes import unseen_causes
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.ranges import range_of
from jaxrec.likelihood.regularity import lone_unknown
from jaxrec.likelihood.soundness import observations_needed, tails_at_data
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, is_concrete, is_number
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.results.options import choice, to_share
from jaxrec.results.status import USE_PRIORS


def as_family(family: Any) -> Family:
    refuse_scipy(family)
    if isinstance(family, type) and issubclass(family, Family):
        raise DataError(f"family is the class {family.__name__}.", f"Call it: {family.__name__}().")
    if not isinstance(family, Family):
        raise DataError(f"family must be a family such as rec.Weibull(); got {family!r}.")
    return family


def as_distribution(distribution: Any) -> Family:
    refuse_scipy(distribution)
    if not isinstance(distribution, Family):
        raise DataError(f"Expected a distribution such as rec.Weibull(shape=2, scale=10); got {distribution!r}.")
    Traits(distribution).require_complete()
    return distribution


def as_known(side: Any) -> Family:
    """A known strength or stress as a distribution. A number becomes a `Constant`."""
    return Constant(value=side) if is_number(side) else as_distribution(side)


def as_side(side: Any, name: str) -> tuple[Family | None, tuple[Scheme, ...]]:
    """A strength or a stress as (its known distribution, no data), or as (None, its data sets)."""
    refuse_scipy(side)
    return (as_known(side), ()) if isinstance(side, Family) or is_number(side) else (None, as_data(side, name))


def require_finite_stress(stress: Family) -> None:
    if is_defective(stress):
        cause = f"The stress cannot be {stress!r}, in which some values are infinite."
        raise DataError(cause, "Give Defective to the strength alone.", Action.TWO_FAMILIES())


def as_data(data: Any, name: str) -> tuple[Scheme, ...]:
    data_sets = tuple(data) if isinstance(data, tuple | list) else (data,)
    if not data_sets or not all(isinstance(one, Scheme) for one in data_sets):
        raise DataError(
            f"Say how {name} was observed: wrap its values in rec.UpperRecords, rec.LowerRecords or rec.Sample."
        )
    return data_sets


def require_single(families: tuple[Family, ...], data: tuple[tuple[Scheme, ...], ...]) -> None:
    batched = any(np.ndim(one.values) > 1 for data_sets in data for one in data_sets)
    if batched or any(map(np.ndim, jax.tree.leaves(families))):
        cause = "A model takes one data set and one value of each known parameter, but got a batch."
        raise DataError(cause, "Build and fit it inside a function, and apply that with rec.batch or jax.vmap.")


def require_law_of_maxima(family: Family, data_sets: tuple[Scheme, ...]) -> None:
    if Traits(family).words.is_of_excesses and any(isinstance(data, Peaks) for data in data_sets):
        cause = f"For peaks, the family is that of a period's maximum, but {type(family).__name__} describes excesses."
        raise DataError(cause, "Use the GEV, whose peaks have generalised Pareto excesses.")


def as_estimator(name: Any, model: Model) -> Estimator:
    estimator = ESTIMATORS[choice(name.lower() if isinstance(name, str) else name, ESTIMATORS, "estimator")]
    if reason := estimator.objective.obstacle(model):
        valid = ", ".join(one.name for one in ESTIMATORS.values() if not one.objective.obstacle(model))
        raise DataError(f"The estimator {estimator.name!r} is not valid here: {reason}.", f"Valid estimators: {valid}.")
    return estimator


def require_fixed_point(model: Model) -> None:
    if len(set(model.others) - set(model.thresholds)) > 1:
        cause = "The fixed-point iteration allows at most one unknown besides the rates."
        raise DataError(cause, to_share(model), "use solver='newton' or 'lbfgs'")


def check_causes(model: Model) -> None:
    """Refuse a cause in the data that a model of competing causes has no family for."""
    for family, data_sets in zip(model.margins, model.data, strict=True):
        named = (one.labels for data in data_sets if (one := data.weights().causes) and Traits(family).causes)
        if stray := [label for labels in named for label in labels if label not in Traits(family).causes]:
            given = quoted_list(Traits(family).causes)
            cause = f"The data have the cause {shown(stray[0])}, but the families are for {given}."
            raise DataError(
                cause, "give it a family", "correct its spelling", "if it marks running units, give censored="
            )


def check_support(model: Model) -> None:
    for population, family in enumerate(model.margins):
        for data in model.data[population]:
            # Inside `jit`, JAX's functions trace even concrete numbers. The fit's status then reports the fault.
            if is_concrete(outside := ~in_support(family, data.values)) and np.any(outside):
                (start, end), (has_low, has_high) = Traits(family).widest_support, Traits(family).closed_ends
                support = f"{'[' if has_low else '('}{start:g}, {end:g}{']' if has_high else ')'}"
                value = f"The value {data.values[outside][0]:.12g} in {model.whose(population)}"
                move = Action.MOVE_SUPPORT() if Traits(family).support_motion.endpoints else ""
                remedies = "correct the value", move, "choose another family"
                raise DataError(f"{value} lies outside the support {support} of {family!r}.", *remedies)
    for unknown in model.restricted:
        low, high = range_of(model, unknown)
        if low is not None and high is not None and is_concrete(low, high) and not low < high:
            cause = (
                f"No value of {unknown.name} in its range is possible for {model.family_of(unknown)!r} and these data."
            )
            raise DataError(cause, "Widen the range.")


_laws_at = compiled_lightly(lambda coordinates, outer: coordinates.distributions(coordinates.complete(outer)))
_tails_at_data = compiled_lightly(tails_at_data)


def check_formulas(coordinates: Coordinates, outer: Array) -> None:
    """Refuse a user's formulas if they are no continuous law at this point of a search."""
    if coordinates.model.has_typed_formulas:
        check_laws(coordinates.model, _laws_at(coordinates, outer))


def check_laws(model: Model, laws: Distributions) -> None:
    """Refuse a user's formulas if they are no continuous law, or give no probability at an observation."""
    for law in laws:
        Traits(at_centre(law)).require_complete()
    for found in _tails_at_data(model, laws):
        require_probabilities(*found)


def check_enough_data(model: Model) -> None:
    _check_failures(model)
    for name in (name for name, is_unseen in unseen_causes(model).items() if is_unseen):
        if all(data.weights().causes is None for data in model.data_sets):
            raise DataError("Competing causes need the cause of each failure.", "Give them with Sample(causes=).")
        cause = f"No failure is known to be from the cause {shown(name)}, so its distribution cannot be estimated."
        raise FitError(cause, "leave it out of Competing", "give all of its parameters values", USE_PRIORS)
    for unknown, needed in observations_needed(model):
        if (size := sum(data.size for data in model.data_of(unknown))) < needed:
            names = [other.name for other in model.unknowns if set(other.populations) <= set(unknown.populations)]
            cause = f"Too few observations: {size:g} cannot determine {needed} unknowns ({', '.join(names)})."
            raise DataError(cause, "add data", Action.GIVE_VALUE("a parameter"), to_share(model), USE_PRIORS)


def _check_failures(model: Model) -> None:
    eventless = [population for population in model.populations if model.failures(population) == 0]
    if len(eventless) == 2:
        cause = "every unit on both sides is censored, so nothing ranks strength and stress"
        raise FitError(f"The likelihood has no maximum: {cause}.", "wait for a failure", USE_PRIORS)
    for population in eventless:
        if not lone_unknown(model, population):
            first = model.first_parameter(population)
            others = [one.name for one in model.unknowns if population in one.populations and one != first]
            fate = "was found failed at the first look" if model.events(population) else "is censored"
            cause = f"The likelihood has no maximum: every unit in {model.whose(population)} {fate}."
            if others:
                case = "From such data" if model.events(population) else "With no failures"
                cause += f" {case} there is a bound only with {' and '.join(others)} known."
            known = Action.GIVE_KNOWN_VALUE(" and ".join(others)) if others else ""
            raise FitError(cause, known, to_share(model), USE_PRIORS)
