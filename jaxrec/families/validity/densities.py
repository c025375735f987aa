"""Checks of a density that was typed alone, by its integrals."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxrec.errors import Problem
from jaxrec.families import density, typed
from jaxrec.families.support import from_line, middle_of
from jaxrec.families.table import Table
from jaxrec.families.traits import Traits
from jaxrec.families.validity.common import CONTINUOUS, JUMP, SUPPORT, TAILS, range_of
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly

_WIDE = np.sinh(np.linspace(-1, 1, 21) * np.arcsinh(5.5)), 0.05
"""A rough table that reaches probabilities of 1e-9."""
_WHOLE_NUMBERS = np.arange(0.0, 2000.0)


@compiled_lightly
def _integrals(law: Any) -> tuple[Array, density.Survey, Array]:
    """Rough quantiles, the density's integrals from them, and its values at 0, 1, 2 and so on."""
    table, ends = Table.of(law, *_WIDE), law.support
    # On the whole line, a table cannot close in on a law of a tiny scale. Such a law lies around 0.
    x = jnp.where(table.is_reached, table.values, from_line(jnp.zeros(()), ends))
    counts = (ends[0] <= _WHOLE_NUMBERS) & (ends[1] >= _WHOLE_NUMBERS)
    masses = jnp.exp(law.log_density(jnp.where(counts, _WHOLE_NUMBERS, from_line(jnp.zeros(()), ends))))
    return x, density.survey(law, x), jnp.where(counts, masses, 0.0)


def _with_small_values(law: Any) -> Any:
    declared = Traits(law).declared_parameters()
    return Traits(law).with_values({name: middle_of(declared[name])[()] for name in law.parameters})


def density_problems(law: Any) -> Iterator[Problem]:
    x, found, masses = _integrals(law)
    middle = len(x) // 2
    # A wide discrete law, such as a Poisson of mean 20, also integrates to 1. A narrow one of its family does not.
    for own, (areas, heights) in ((law, (found, masses)), (narrow := _with_small_values(law), _integrals(narrow)[1:])):
        area = areas.total[middle]
        is_whole = np.any((heights > 0) & (heights < 1)) and any(
            abs(np.nansum(heights[first:]) - 1) < 1e-9 for first in (0, 1)
        )
        if is_whole and abs(area - 1) > JUMP:
            cause = f"The density of {own!r} adds up to 1 over the whole numbers, but integrates to {area:.4g}"
            yield Problem.of(f"{cause}, so the distribution is discrete.", CONTINUOUS)
    is_central = np.abs(_WIDE[0]) < 1.5
    if np.any(is_off := found.is_off & is_central):
        total = found.total[np.argmin(np.where(is_off, np.abs(_WIDE[0]), np.inf))]
        yield Problem.of(
            f"The density of {law!r} integrates to {total:.7g} over {range_of(law)}, not to 1.",
            f"include its constant, with all its digits, in {typed.formulas_of(law)['density']}",
            SUPPORT,
            f"{TAILS}, if it has jumps or separate peaks, which defeat the integral",
        )
    if np.any(found.is_rough):
        yield roughness(law, x[np.argmin(np.where(found.is_rough, np.abs(_WIDE[0]), np.inf))])


def roughness(law: Any, x: Array) -> Problem:
    return Problem.of(
        f"The density of {law!r} cannot be integrated to six digits from x = {x:.6g}. That happens at a jump, a "
        "corner, a cliff, a deep valley between peaks, or a pole that floating-point numbers cannot follow.",
        TAILS,
        "use rec.Mixture for two peaks",
        SUPPORT,
    )
