"""A likelihood-ratio test of a model's formulas, against a law of its own at each level of the covariates."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import with_common_labels
from jaxrec.data.units import with_counts
from jaxrec.families.relation import at_centre, codings_of, relations_of, with_relations
from jaxrec.frequentist import bootstrap
from jaxrec.frequentist.mle import maximise, supremum
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD, Solution
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, Key


def levels_in(data_sets: Sequence[Any]) -> list[np.ndarray]:
    """For each data set, the level of each row. A level has the same number in all of them."""
    tables = with_common_labels([data.covariates for data in data_sets])
    joined = jax.tree.map(lambda *columns: np.concatenate(columns), *tables)
    return np.split(joined.levels(), np.cumsum([len(data.values) for data in data_sets])[:-1])


def _separately(model: Model, levels: list[np.ndarray], count: int) -> Array:
    """The greatest log-likelihood of one population when every parameter is free at each level."""

    def at(level: Array) -> Array:
        data = tuple(
            with_counts(one.with_fields(covariates=None), one.units * (own == level))
            for one, own in zip(model.data[0], levels, strict=True)
        )
        alone = Model((at_centre(model.families[0]),), (data,))
        # A level at which nothing failed can be made as likely as one pleases.
        return jnp.where(alone.failures(0) > 0, maximise(alone, MAXIMUM_LIKELIHOOD).log_likelihood, 0.0)

    return jnp.sum(jax.vmap(at)(jnp.arange(count)))


def _by_level(model: Model, levels: list[np.ndarray], count: int) -> Array:
    """The greatest log-likelihood of one population when only the parameters with a formula are free at each level."""
    family, names = model.families[0], tuple(map(str, range(1, count)))
    own = {"terms": names, "centres": (1 / count,) * len(names), "slopes": (None,) * len(names), "known": {}}
    family = with_relations(
        family, {name: relations_of(family)[name].with_fields(**own) for name in codings_of(family)}
    )
    data_sets: Any = model.data[0]
    data = tuple(
        one.with_fields(covariates=one.covariates.with_fields(terms={name: 1.0 * (at == int(name)) for name in names}))
        for one, at in zip(data_sets, levels, strict=True)
    )
    return supremum(Model((jax.tree.map(jnp.asarray, family),), (data,)))


def calibrate(
    design: Model, levels: list[np.ndarray], count: int, frees_all: bool, key: Key, resamples: int
) -> tuple[Array, Array, Array]:
    """The likelihood-ratio statistic for one population, its bootstrap p-value and the number of failed refits.

    With a few units at each level the chi-square law is far too short, so the law is simulated under the fit.
    """

    def statistic(fit: Solution) -> Array:
        apart = (_separately if frees_all else _by_level)(fit.model, levels, count)
        return jnp.maximum(2 * (apart - fit.log_likelihood), 0.0)

    fit = maximise(design, MAXIMUM_LIKELIHOOD)
    observed = statistic(fit)
    return observed, *bootstrap.pvalue(observed, bootstrap.resample(fit, design, key, resamples, statistic))
