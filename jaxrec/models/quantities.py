"""The quantities that fits and posteriors both offer."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.exponent import Exponent
from jaxrec.likelihood import quantities
from jaxrec.likelihood.model import ROLES, Model, Unknown
from jaxrec.likelihood.quantities import Quantity
from jaxrec.models import options
from jaxrec.models.results import Interval
from jaxrec.numerics.arrays import Array, as_count, is_concrete, namespace
from jaxrec.numerics.compilation import compiled, compiled_lightly

_LINKS = {"identity": quantities.IDENTITY, "log": quantities.LOG, "logit": quantities.LOGIT}


def _evaluate(
    function: Callable[..., Any],
    source: Any,
    quantity: Quantity,
    shape: tuple[int, ...],
    per_element: bool,
    batch_rank: int,
    *arguments: Any,
) -> Any:
    if batch_rank:
        # A result that has left `vmap`. The quantity's arguments are batched only if they left with it.
        axes = jax.tree.map(lambda leaf: 0 if jnp.ndim(leaf) == len(shape) + batch_rank else None, quantity)
        return jax.vmap(
            lambda source, quantity: _evaluate(
                function, source, quantity, shape, per_element, batch_rank - 1, *arguments
            ),
            (0, axes),
        )(source, quantity)

    def at(source: Any, quantity: Quantity) -> Any:
        return function(source, quantity, *arguments)

    for _ in shape:
        at = jax.vmap(at, (0 if per_element else None, 0))
    return at(source, quantity)


_evaluate_lightly, _evaluate_optimised = compiled_lightly(_evaluate), compiled(_evaluate)


class Bound(eqx.Module):
    """A quantity, or an array of them, tied to a fit or a posterior."""

    _source_per_element: ClassVar[bool] = False
    _quantity: Quantity
    _shape: tuple[int, ...] = eqx.field(static=True)
    _label: str = eqx.field(static=True)

    @property
    @abstractmethod
    def _source(self) -> tuple[Any, Array]:
        """What the methods work on, and its outcome."""

    def _run(self, function: Callable[..., Any], *arguments: Any, light: bool = False) -> Any:
        source, outcome = self._source
        evaluate = _evaluate_lightly if light and not self._shape else _evaluate_optimised
        return evaluate(
            function, source, self._quantity, self._shape, self._source_per_element, np.ndim(outcome), *arguments
        )

    def _require(self, result: Array, message: str) -> Array:
        """Raise on NaN, except in a batch, where the status tells which members have no answer."""
        if np.ndim(self._source[1]) == 0:
            options.require_answer(result, message)
        return result

    def _interval(self, limits: Array, level: Array, side: str, method: str, stand_in: Array = 0) -> Interval:
        """An interval from its finite limits; a one-sided one runs to the end of the quantity's range."""
        low, high = limits[..., 0][()], limits[..., -1][()]
        if side != "two-sided":
            arrays = namespace(limits, self._quantity)
            end = arrays.where(arrays.isnan(low), np.nan, self._quantity.ends[side == "lower"])[()]
            low, high = (low, end) if side == "lower" else (end, high)
        return Interval(low, high, level, method, _stand_in=stand_in)


Result = TypeVar("Result")


class Quantities(eqx.Module, Generic[Result]):
    """What every model offers."""

    _model: Model

    @abstractmethod
    def _bind(self, quantity: Quantity, shape: tuple[int, ...], label: str) -> Result: ...

    def parameter(self, name: str, power: float = 1) -> Result:
        """A parameter, such as "shape" or "strength.rate", raised to a power.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
        >>> print(f"{fit.parameter('rate', power=-1).estimate:.1f}")
        2.0
        """
        exponent = options.finite(power, "power")
        if is_concrete(exponent) and np.any(exponent == 0):
            raise DataError("A parameter to the power 0 is 1, whatever the data. Use another power.")
        names = parameter_names(self._model)
        quantity = quantities.Parameter.of(self._model, names[options.choice(name, names, "parameter")], exponent)
        return self._bind(
            quantity, exponent.shape, name if isinstance(power, int) and power == 1 else f"a power of {name}"
        )

    def quantity(self, function: Callable[..., Array], *, link: str = "identity") -> Result:
        """Any differentiable function, written with `jax.numpy`, from the distributions to one number.

        It receives `strength` and `stress`, or the one distribution of a `Lifetime`. Give `link="log"` for
        a positive quantity or `"logit"` for a probability: intervals then stay inside that range.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
        >>> print(f"{fit.quantity(lambda life: life.hazard(3.0), link='log').estimate:.1f}")
        0.5
        """
        if not callable(function):
            raise DataError(f"quantity needs a function of the distributions; got {function!r}.")
        by_name = len(self._model.families) == 2 and set(ROLES) <= set(inspect.signature(function).parameters)
        scale = _LINKS[options.choice(link, _LINKS, "link")]
        return self._bind(quantities.Custom(function, scale, by_name), (), "the quantity")


def parameter_names(model: Model) -> dict[str, Unknown]:
    """Every name by which a parameter may be asked for, known or not."""
    names = {}
    for population, family in enumerate(model.families):
        for parameter in family.accepted_parameters():
            located = model.locate(population, parameter)
            names[located.name] = located
            if len(model.families) == 2:
                names[f"{ROLES[population]}.{parameter}"] = located
    return names


class StressStrengthQuantities(Quantities[Result]):
    """What a model of two populations offers."""

    @property
    def reliability(self) -> Result:
        """R = P(strength > stress)."""
        return self._bind(quantities.Reliability(self._model.shared), (), "R")

    @property
    def failure_probability(self) -> Result:
        """1 - R, computed directly, so that it keeps its digits when it is tiny."""
        return self._bind(quantities.Reliability(self._model.shared, True), (), "1 - R")

    @property
    def rate_ratio(self) -> Result:
        """The strength's rate over the stress's."""
        if not all(isinstance(family, Exponent) for family in self._model.families):
            raise DataError("rate_ratio needs families that have a rate. Compare others with quantity(function).")
        return self._bind(quantities.RateRatio(), (), "the ratio of rates")

    def multicomponent(self, s: int, k: int) -> Result:
        """The probability that at least s of k independent components survive one common stress.

        That is E P(Binomial(k, S(Y)) >= s), with S the strength's survival and Y the stress.

        >>> fit = rec.StressStrength(
        ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
        ... ).fit()
        >>> print(f"{fit.multicomponent(1, 2).estimate:.2f}")
        0.90
        """
        if as_count(s, "s") > as_count(k, "k"):
            raise DataError(f"A system of k={k} components cannot need s={s}. Give s first, then k.")
        quantity = quantities.System(int(s), int(k), self._model.has_common_baseline)
        return self._bind(quantity, (), f"the {s}-out-of-{k} reliability")


class LifetimeQuantities(Quantities[Result]):
    """What a model of one population offers. Each argument may be an array."""

    def survival(self, t: Any) -> Result:
        """R(t) = P(X > t)."""
        times = options.finite(t, "t")
        return self._bind(quantities.Survival(times), times.shape, "the survival")

    def density(self, x: Any) -> Result:
        """f(x)."""
        points = options.finite(x, "x")
        return self._bind(quantities.Density(points), points.shape, "the density")

    def quantile(self, p: Any) -> Result:
        """The value below which a share p of the population lies: quantile(0.1) is the B10 life."""
        probabilities = options.probability(p, "p")
        return self._bind(quantities.Quantile.of(self._model, probabilities), probabilities.shape, "the quantile")
