"""The model for one population."""

from collections.abc import Sequence
from typing import Any, ClassVar

from jaxrec.data.scheme import Scheme
from jaxrec.families.base import Family
from jaxrec.likelihood.unknowns import Sharing
from jaxrec.models import validation
from jaxrec.models.inference import Inference, one_or_all
from jaxrec.results.fit import LifetimeFit
from jaxrec.results.posterior import LifetimePosterior


class Lifetime(Inference[LifetimeFit, LifetimePosterior]):
    """A model of one population, such as the lives of a fleet or a river's yearly maxima.

    Args:
        data: A data set, such as a `Sample`, or a list of independent ones to pool.
        family: The family to fit, such as `Weibull()`.

    >>> life = rec.Lifetime(rec.UpperRecords([184, 241, 273, 1842]), rec.Exponential()).fit()
    >>> life.survival(100.0).interval()
    Interval(low=0.6212, high=0.9426, level=0.95, method='exact')
    """

    _fit: ClassVar[Any] = LifetimeFit
    _posterior: ClassVar[Any] = LifetimePosterior

    def __init__(self, data: Scheme | Sequence[Scheme], family: Family) -> None:
        super().__init__((validation.as_family(family),), (validation.as_data(data, "data"),), Sharing())

    @property
    def family(self) -> Any:
        """The family."""
        return self._model.families[0]

    @property
    def data(self) -> Any:
        """The data set, or a tuple of several."""
        return one_or_all(self._observed[0])
