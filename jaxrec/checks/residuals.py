"""The data as the fitted distribution sees them: its log F and log S at every point that the likelihood uses."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Scheme, Weights
from jaxrec.families.base import Family
from jaxrec.families.guards import log_tails
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.special import LOG_ZERO

_POINTS = "low", "high", "entry"


class Residuals(NamedTuple):
    """One data set, in the order of its rows. Each of the last four is an array of two rows: -log F and -log S.

    Under the model, -log S at a failure is standard exponential. It is called the Cox-Snell residual.
    """

    weights: Weights
    units: np.ndarray
    values: np.ndarray
    low: np.ndarray | None = None
    high: np.ndarray | None = None
    entry: np.ndarray | None = None


@compiled_lightly
def _at_points(law: Family, data: Scheme) -> tuple[Weights, Array, Array]:
    weights = data.weights()
    columns = [data.values, *(one for name in _POINTS if (one := getattr(weights, name)) is not None)]
    tails = log_tails(at_rows(law, data, len(columns)), jnp.concatenate(columns))
    return weights, data.units, jnp.stack(tails).reshape(2, len(columns), -1)


def residuals(law: Family, data: Scheme) -> Residuals:
    weights, units, tails = _at_points(law, data)
    names = ["values", *(name for name in _POINTS if getattr(weights, name) is not None)]
    hazards = np.where(tails <= LOG_ZERO / 2, np.inf, -tails).swapaxes(0, 1)
    return Residuals(weights, np.asarray(units), **dict(zip(names, hazards, strict=True)))
