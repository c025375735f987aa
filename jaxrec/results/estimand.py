"""The base class of a fit's and a posterior's quantities, which runs a method over an array or a batch of them."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import Covariates
from jaxrec.errors import Remedy
from jaxrec.likelihood.conditions import OfOtherLaws
from jaxrec.likelihood.quantities import Custom, Quantity
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.compilation import compiled, compiled_lightly
from jaxrec.numerics.passes import carried
from jaxrec.numerics.staleness import Readings
from jaxrec.results import asked, options
from jaxrec.results.intervals import Interval
from jaxrec.results.status import Status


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
        rest = shape, per_element, batch_rank - 1, *arguments
        return carried(jax.vmap, lambda *member: _evaluate(function, *member, *rest), (0, axes))(source, quantity)

    def at(source: Any, quantity: Quantity) -> Any:
        return function(source, quantity, *arguments)

    for _ in shape:
        at = carried(jax.vmap, at, (0 if per_element else None, 0))
    return at(source, quantity)


_EVALUATORS = compiled(_evaluate), compiled_lightly(_evaluate)


@functools.lru_cache(16)
def _evaluators_for(function: Callable[..., Array], digest: str) -> tuple[Callable[..., Any], ...]:
    """The compiled evaluators for a quantity that is a user's function.

    Each such function has programs of its own, so only those of the latest few are kept.
    """
    return compiled(_evaluate, passing=True), compiled(_evaluate, light=True, passing=True)


class Call(eqx.Module):
    """How a quantity was asked for: the method of the fit, its argument, and the conditions."""

    name: str = eqx.field(static=True, default="")
    at: Array | None = None
    conditions: Covariates | None = None
    without: tuple[str, ...] = eqx.field(static=True, default=())
    """The causes that were removed."""


class Estimand(eqx.Module):
    """A quantity, or an array of them, tied to a fit or a posterior."""

    _source_per_element: ClassVar[bool] = False
    _quantity: Quantity
    shape: tuple[int, ...] = eqx.field(static=True)
    label: str = eqx.field(static=True)
    _source: Any
    """The object that the methods work on: a fit's solution, a posterior, or bootstrap replicates."""
    _outcome: Array
    _readings: Readings = eqx.field(static=True, default=Readings(), kw_only=True)
    _call: Call = eqx.field(default=Call(), kw_only=True)

    def __jaxrec_call__(self) -> tuple[Call, Any]:
        """How this was asked for, and of which solution or posterior."""
        return self._call, self._source

    @property
    def status(self) -> Status:
        """The status of the fit or the posterior that the quantity belongs to."""
        return Status(self._outcome)

    def _run(self, function: Callable[..., Any], *arguments: Any, light: bool = False) -> Any:
        options.require_unchanged(self._readings)
        quantity = self._quantity.as_of_now()
        own = quantity.quantity if isinstance(quantity, OfOtherLaws) else quantity
        evaluators = _evaluators_for(own.function, own.digest) if isinstance(own, Custom) else _EVALUATORS
        evaluate = evaluators[bool(light and not self.shape)]
        layout = self.shape, self._source_per_element, np.ndim(self._outcome)
        return evaluate(function, self._source, quantity, *layout, *arguments)

    def _require(self, result: Array, cause: str, *remedies: Remedy | str) -> Array:
        """Raise on NaN, except in a batch, where the status tells which members have no answer."""
        if np.ndim(self._outcome) == 0:
            options.require_answer(result, cause, *remedies)
        asked.note_answer(result, self._quantity)
        return result

    def _interval(self, limits: Array, level: Array, side: str, method: str, stand_in: Array | int = 0) -> Interval:
        """An interval from its finite limits; a one-sided one runs to the end of the quantity's range."""
        low, high = limits[..., 0][()], limits[..., -1][()]
        if side != "two-sided":
            arrays = namespace(limits, self._quantity)
            end = arrays.where(arrays.isnan(low), np.nan, self._quantity.ends[side == "lower"])[()]
            low, high = (low, end) if side == "lower" else (end, high)
        asked.note_answer(found := Interval(low, high, level, method, _stand_in=stand_in), self._quantity)
        return found
