"""How far a Bayes estimate moves with the prior."""

from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import numpy as np

from jaxrec.data.scheme import as_observations
from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array, bounded_map, namespace
from jaxrec.numerics.compilation import compiled
from jaxrec.report.tables import DataFrame
from jaxrec.results import options


class Sensitivity(eqx.Module):
    """Estimates over a grid of hyperparameters: `estimates` has one axis for each of `names`.

    `axes` holds the values of each hyperparameter.

    >>> model = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential())
    >>> result = model.sensitivity(
    ...     lambda a, b: {"rate": dist.Gamma(a, b)}, {"a": [1, 2], "b": [1, 4]},
    ...     estimate=lambda posterior: posterior.parameter("rate").mean,
    ... )
    >>> print(result.index("a").round(3))
    [0.8 0.8]
    """

    names: tuple[str, ...] = eqx.field(static=True)
    axes: tuple[Array, ...]
    estimates: Array

    def index(self, name: str | None = None) -> Array:
        """The ratio of the least estimate to the greatest, as one hyperparameter runs over its grid or as all do.

        Near 1, the estimate hardly depends on that hyperparameter.

        Args:
            name: The hyperparameter that runs over its grid. By default all do.
        """
        axis = None if name is None else self.names.index(options.choice(name, self.names, "hyperparameter"))
        return self.estimates.min(axis=axis) / self.estimates.max(axis=axis)

    def to_frame(self) -> DataFrame:
        """A table of the hyperparameters and the estimate, with one row for each point of the grid."""
        import pandas as pd

        points = (mesh.ravel() for mesh in np.meshgrid(*self.axes, indexing="ij"))
        return pd.DataFrame(dict(zip(self.names, points, strict=True))).assign(estimate=np.ravel(self.estimates))


@compiled
def _over_grid(
    model: Any, prior: Callable[..., Any], estimate: Callable[[Any], Array], points: dict[str, Array], settings: Any
) -> Array:
    return bounded_map(lambda point: estimate(model.posterior(prior(**point), **settings)), points, 512)


def sensitivity(
    model: Any, prior: Callable[..., Any], grid: Mapping[str, Any], estimate: Callable[[Any], Array], settings: Any
) -> Sensitivity:
    if not callable(prior) or not isinstance(grid, Mapping) or not grid:
        raise DataError(
            "sensitivity needs a function from hyperparameters to a prior, and their grids: "
            "lambda a, b: {'rate': dist.Gamma(a, b)}, {'a': [1, 2], 'b': [1, 2]}."
        )
    axes = tuple(as_observations(values, f"the values of {name}") for name, values in grid.items())
    meshes = namespace(axes).meshgrid(*axes, indexing="ij")
    estimates = _over_grid(
        model, prior, estimate, {name: mesh.ravel() for name, mesh in zip(grid, meshes, strict=True)}, settings
    )
    options.require_answer(
        estimates,
        "Some priors on the grid are invalid or give no answer.",
        "Try their posterior() one at a time to see why.",
    )
    return Sensitivity(tuple(grid), axes, estimates.reshape(meshes[0].shape))
