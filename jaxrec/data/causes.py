"""The cause of each failure in a sample."""

from collections.abc import Iterable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import Covariates, Labels, as_number
from jaxrec.errors import DataError, shown
from jaxrec.families.base import Family
from jaxrec.families.competing import cause_name, log_shares, require_few_causes
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, as_array, is_concrete, namespace
from jaxrec.numerics.trees import Module

_UNKNOWN = -np.inf


class Causes(Module):
    codes: Array
    """For each row, its position among the `labels`; or with none, the traced number that names its cause."""
    labels: Labels = eqx.field(static=True)

    def __init__(self, codes: Any, labels: Labels) -> None:
        self.codes, self.labels = as_array(codes), labels

    @staticmethod
    def of(given: Any, failed: Array, running: Array) -> "Causes":
        """Read a user's labels. One that only running units have, such as "censored", names no cause."""
        table = Covariates({"causes": given})
        if np.shape(table.columns.get("causes", ())) != failed.shape:
            cause = f"causes must have a name or a number for each of the {len(failed)} values."
            raise DataError(cause, "Give None where a unit had not failed, or where the cause is unknown.")
        codes, labels = table.columns["causes"], table.labels_of("causes")
        if not is_concrete(codes, failed):
            return Causes(jnp.where(jnp.isnan(codes), _UNKNOWN, codes), labels)
        seen = np.unique(codes[(failed > 0) & ~np.isnan(np.asarray(codes))])
        require_few_causes(len(seen))
        names = tuple(labels[int(one)] if labels else cause_name(one) for one in seen)
        is_named = np.isin(codes, seen)
        if np.any(wrong := is_named & (running > 0)):
            row = int(np.argmax(wrong))
            name = names[int(np.searchsorted(seen, codes[row]))]
            cause = f"Entry {row + 1} is censored, but has the cause {shown(name)}, as failures do."
            raise DataError(cause, "Give no cause for a unit that had not failed.")
        return Causes(np.where(is_named, np.searchsorted(seen, codes), _UNKNOWN), names)

    @staticmethod
    def drawn(key: Array, law: Family, ages: Array, unknown_share: Array | float) -> "Causes":
        """A cause for a failure at each age, in proportion to the hazards there. A share of them goes unrecorded."""
        choice, hiding = (jax.random.uniform(own, ages.shape) for own in jax.random.split(key))
        codes = jnp.sum(jnp.cumsum(jnp.exp(log_shares(law, ages)), axis=0)[:-1] < choice, axis=0, dtype=float)
        return Causes(jnp.where(hiding < unknown_share, _UNKNOWN, codes), tuple(Traits(law).causes))

    @property
    def is_unknown(self) -> Array:
        return self.codes == _UNKNOWN

    def are(self, name: str) -> Array:
        """Whether each row has this cause."""
        if self.labels:
            return self.codes == (self.labels.index(name) if name in self.labels else -1)
        return self.codes == (np.nan if (number := as_number(name)) is None else number)

    def possible(self, names: Iterable[str]) -> list[Array]:
        """For each of these causes, whether each row's failure may have been from it."""
        return [self.are(name) | self.is_unknown for name in names]

    def unknown_share(self, failed: Array) -> Array:
        return (failed * self.is_unknown).sum() / namespace(failed).maximum(failed.sum(), 1)


def with_common_causes(each: list[Causes | None], rows: int) -> list[Causes]:
    """The causes of several data sets under the same labels, for `stack`."""
    labels = tuple(sorted({label for one in filter(None, each) for label in one.labels}))

    def recoded(one: Causes | None) -> Array:
        codes: Any = np.full(rows, _UNKNOWN)
        for place, label in enumerate(labels) if one else ():
            codes = namespace(one).where(one.are(label), place, codes)  # type: ignore[union-attr]
        return codes if labels or one is None else one.codes

    return [Causes(recoded(one), labels) for one in each]
