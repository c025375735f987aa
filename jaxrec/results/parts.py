"""The way by which reports, plots and studies reach the inside of a fit, a posterior or a model."""

from typing import Any, NamedTuple

from jaxrec.covariates.table import Covariates
from jaxrec.data.scheme import Scheme
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.staleness import Readings
from jaxrec.results import options


class Parts(NamedTuple):
    """What reports and plots may know of a fit or a posterior, and users' programs may not."""

    model: Model
    source: Any = None
    """A fit's solution, or a posterior's route."""
    conditions: Covariates | None = None
    observed: tuple[tuple[Scheme, ...], ...] | None = None
    readings: Readings = Readings()
    bind: Any = None
    removed: tuple[str, ...] = ()


def conditions_of(result: Any) -> Covariates | None:
    """The conditions that were stated for a fit or a posterior, for reports and plots."""
    return result.__jaxrec_parts__().conditions


def model_of(result: Any) -> Model:
    """The internal `Model` of a fit, a posterior or the user's model."""
    model: Model = result.__jaxrec_parts__().model
    return model


def solution_of(result: Any) -> Solution | None:
    """A fit's maximum; None for a posterior."""
    options.require_unchanged((parts := result.__jaxrec_parts__()).readings)
    return parts.source if isinstance(parts.source, Solution) else None


def observed_data(result: Any) -> tuple[tuple[Scheme, ...], ...]:
    """The data of a fit or a posterior as they were given, as far as that is known."""
    return result.__jaxrec_parts__().observed or result.data_sets


def bound_to(result: Any, quantity: Quantity, shape: tuple[int, ...], label: str) -> Any:
    """Tie a quantity to a fit or a posterior, for a report or a plot that needs one which the result does not offer."""
    return result.__jaxrec_parts__().bind(quantity, shape, label)
