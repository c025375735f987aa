"""Facts about a NumPyro prior that NumPyro does not give: its true support, and where its peaks may be."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.from_numpyro import ends_of_constraint
from jaxrec.families.traits import Ends
from jaxrec.numerics.arrays import Array, is_concrete

_PEAKS_OF_ANY = 3
"""The number of posterior peaks to search for under a prior whose shape is not known."""
# fmt: off
_ONE_PEAK = {
    "Beta", "BetaProportion", "Chi2", "Exponential", "Gamma", "Gompertz", "Gumbel", "HalfCauchy", "HalfNormal",
    "ImproperUniform", "InverseGamma", "Kumaraswamy", "Laplace", "LogNormal", "LogUniform", "Logistic", "Normal",
    "Pareto", "Uniform", "Weibull",
}
# fmt: on
"""The NumPyro distributions whose log density is concave on the parameter's unconstrained scale.

A heavier tail can split a posterior into several peaks.
"""


def _is(law: Any, *names: str) -> bool:
    import numpyro.distributions as dist

    return isinstance(law, tuple(getattr(dist, name) for name in names))


def _is_wrapper(law: Any) -> bool:
    return _is(law, "ExpandedDistribution", "Independent", "MaskedDistribution")


def _components(law: Any) -> list[Any]:
    """The components of a mixture, as one batch if they are of one family; empty for any other distribution."""
    if _is(law, "MixtureSameFamily"):
        return [law.component_distribution]
    return list(law.component_distributions) if _is(law, "MixtureGeneral") else []


def _refusal(law: Any, why: str) -> DataError:
    return DataError(
        f"A {type(law).__name__} cannot be a prior here: {why}.", "Use a distribution with a density on one interval."
    )


def _ends(law: Any) -> Ends:
    """The ends of a prior's support. A prior with no density on one interval is refused."""
    from numpyro.distributions import TransformedDistribution, constraints, transforms

    if _is(law, "Delta"):
        raise DataError("A prior with all its mass at one value has no density.", "Give the parameter that value.")
    if _is_wrapper(law):
        return _ends(law.base_dist)
    if parts := _components(law):
        every = [np.ravel(end) if is_concrete(end) else None for end in jax.tree.leaves(list(map(_ends, parts)))]
        if any(end is None or np.any(end != every[place % 2][0]) for place, end in enumerate(every)):  # type: ignore[index]
            raise _refusal(law, "its components' ranges differ, or may, and so its density has jumps")
        return every[0][0], every[1][0]  # type: ignore[index]
    if _is(law, "FoldedDistribution"):
        if not (is_concrete(ends := _ends(law.base_dist)) and all(map(math.isinf, ends))):
            raise _refusal(law, "what it folds does not cover the whole line")
    elif _is(law, "TransformedDistribution") and (
        type(law) is TransformedDistribution or "support" not in vars(type(law))
    ):
        low, high = _ends(law.base_dist)
        for transform in law.transforms:
            if isinstance(transform, transforms.AbsTransform):
                raise _refusal(law, "its transform is not one to one")
            with jax.ensure_compile_time_eval():
                one, other = (transform(jnp.asarray(end, float)) for end in (low, high))
                low, high = jnp.minimum(one, other), jnp.maximum(one, other)
            if is_concrete(low) and np.any(np.isnan(np.asarray(low))):
                raise _refusal(law, "a transform is not defined on all the values that reach it")
        return low, high
    support = law.support
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    if not (
        hasattr(support, "lower_bound") or hasattr(support, "upper_bound") or type(support) is type(constraints.real)
    ):
        raise _refusal(law, "its support is not an interval")
    return ends_of_constraint(support)


def support_of(law: Any) -> Ends:
    """The lower and upper ends of a NumPyro distribution's support.

    A `TransformedDistribution` gives only its last transform's codomain, so its base's ends are pushed through. An
    infinite end is known while tracing. If a traced number then flips it to the other side, that end is NaN.
    """
    low, high = _ends(law)
    if is_concrete(low, high) or not _is(law, "TransformedDistribution"):
        return low, high
    with jax.ensure_compile_time_eval():
        probe = jax.tree.map(lambda leaf: leaf if is_concrete(leaf) else np.full(leaf.shape, 0.7), law)
        least, most = map(float, _ends(probe))
    poison = jnp.where((jnp.isinf(low) == math.isinf(least)) & (jnp.isinf(high) == math.isinf(most)), 0.0, jnp.nan)
    return least if math.isinf(least) else low + poison, most if math.isinf(most) else high + poison


def is_flat_somewhere(law: Any) -> bool:
    """Whether a prior is built on a density that does not fall off, and so may be improper."""
    inner = [*_components(law), *([law.base_dist] if _is_wrapper(law) or _is(law, "TransformedDistribution") else [])]
    return _is(law, "ImproperUniform", "MaskedDistribution") or any(map(is_flat_somewhere, inner))


def most_peaks(law: Any) -> int:
    """The number of peaks to search for in a posterior under this prior."""
    if type(law).__module__.startswith("numpyro.") and type(law).__name__ in _ONE_PEAK:
        return 1
    if parts := _components(law):
        return sum(most_peaks(part) * math.prod(part.batch_shape) for part in parts)
    if type(law).__name__ == "TransformedDistribution" or _is_wrapper(law):
        return max(most_peaks(law.base_dist), 1 if _is_wrapper(law) else 2)
    is_truncated = _is(law, "LeftTruncatedDistribution", "RightTruncatedDistribution", "TwoSidedTruncatedDistribution")
    return most_peaks(law.base_dist) if is_truncated else _PEAKS_OF_ANY


def explore(law: Any, key: Array, count: int) -> Array | None:
    """Draws from all over a prior, with equal weight on each component of a mixture; None if it cannot be sampled.

    The weights are ignored because the data may favour a rare component.
    """
    keys = jax.random.split(key, 2)
    if parts := _components(law):
        draws = [explore(part, jax.random.fold_in(keys[0], place), count) for place, part in enumerate(parts)]
        if any(one is None for one in draws):
            return None
        every = jnp.concatenate([jnp.reshape(one, (count, -1)) for one in draws], axis=1)  # type: ignore[arg-type]
        return every[np.arange(count), jax.random.permutation(keys[1], count) % every.shape[1]]
    if type(law).__name__ == "TransformedDistribution" and not law.batch_shape:
        found = explore(law.base_dist, key, count)
        for transform in law.transforms if found is not None else ():
            found = transform(found)
        return found
    try:
        return law.sample(key, (count,))
    except NotImplementedError:
        return None
