"""The true value of what each method estimates, where the scenario does not state it."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.traits import Traits
from jaxrec.likelihood.at_end import AtEnd
from jaxrec.likelihood.causes import Incidence, Without
from jaxrec.likelihood.comparisons import RateRatio, Reliability, System
from jaxrec.likelihood.conditions import AccelerationFactor, AtConditions
from jaxrec.likelihood.curve import Quantile
from jaxrec.likelihood.mean import Mean
from jaxrec.likelihood.quantities import Custom, Parameter, Quantity
from jaxrec.likelihood.unknowns import COPULA, Distributions, by_role
from jaxrec.numerics.arrays import as_array, is_concrete
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.results.asked import Asked
from jaxrec.study.metrics import Truths
from jaxrec.study.scenario import Scenario, laws_of

_value = compiled_lightly(lambda quantity, laws: quantity.value(laws))


class Subject(NamedTuple):
    """A quantity that a method asked for, or None if it has no one true value; and the families that were fitted."""

    quantity: Quantity | None
    kinds: tuple[type, ...]


def subjects_of(result: Any, asked: Asked) -> list[Subject]:
    """What a method's result may estimate. With no fit, it is an estimator of R that works from the data alone."""
    if not asked.has_fitted:
        return [Subject(Reliability(False), (object, object))]
    return [Subject(_for_any_laws(one), tuple(map(type, model.families))) for one, model in asked.behind(result)]


def _for_any_laws(quantity: Quantity | None) -> Quantity | None:
    """The quantity with nothing that comes from the data or the model, since the truth need not follow the model."""
    match quantity:
        case AtConditions() | AccelerationFactor():
            return None
        case Without():
            own = _for_any_laws(quantity.quantity)
            return own and Without(own, quantity.names)
        case AtEnd():
            return _for_any_laws(quantity.quantity)
        case Reliability():
            quantity = Reliability(False, complement=quantity.complement)
        case System():
            quantity = dataclasses.replace(quantity, common_baseline=False)
        case Mean():
            quantity = dataclasses.replace(quantity, origin=None, centre=as_array(np.float64(0)), size=None)
        case Quantile():
            quantity = dataclasses.replace(quantity, origin=None)
        case Parameter():
            quantity = dataclasses.replace(quantity, edges=(None, None))
    return quantity if is_concrete(quantity) else None


def _true_value(subject: Subject, laws: Distributions) -> float:
    """NaN if the quantity has no value for these laws."""
    quantity, kinds = subject
    if quantity is None or len(kinds[:COPULA]) != len(laws[:COPULA]) or any(map(np.ndim, jax.tree.leaves(laws))):
        return np.nan
    named = (
        quantity.names if isinstance(quantity, Without) else [quantity.name] if isinstance(quantity, Incidence) else []
    )
    if not set(named) <= {name for law in laws for name in Traits(law).causes}:
        return np.nan
    needed = None if isinstance(quantity, Parameter) and COPULA in quantity.target.populations else COPULA
    if isinstance(quantity, Parameter | RateRatio) and kinds[:needed] != tuple(map(type, laws[:needed])):
        return np.nan
    if isinstance(quantity, Parameter):
        target = quantity.target
        own = {float(target.for_term("").of_populations(at).value_in(laws)) for at in target.populations}
        return own.pop() ** float(quantity.power) if len(own) == 1 and not target.term else np.nan
    if not isinstance(quantity, Custom):
        return float(_value(quantity, laws))
    # The function may read the replication's data, a variable that has since moved on, or a parameter of the fit's.
    with contextlib.suppress(AttributeError, jax.errors.UnexpectedTracerError):
        if quantity.digest and quantity.digest == quantity.probe.digest():
            return float(by_role(quantity.function, laws))
    return np.nan


def truths_for(scenario: Scenario, stated: Truths, subjects: Mapping[str, list[Subject]], tests: set[str]) -> Truths:
    """A truth for every row. One population may go unscored; and the `tests` need none."""
    stated.check(list(subjects))
    laws, found = laws_of(scenario), {}
    for row, own in subjects.items():
        if stated.names(row) or not (scenario.truth is None or isinstance(scenario.truth, Mapping)):
            found[row] = stated.of(row)
            continue
        values = np.unique([_true_value(one, laws) for one in own])
        found[row] = values.item() if values.size == 1 and np.isfinite(values[0]) else np.nan
        if np.isnan(found[row]) and len(laws) > 1 and row not in tests:
            raise DataError(
                f"It is not clear what the method {row!r} estimates, so it cannot be scored.",
                f"Give the scenario truth={{{row!r}: ...}}, with a number or a function of the true distributions. "
                "For R, that is rec.reliability.",
            )
    return Truths(stated.default, found)
