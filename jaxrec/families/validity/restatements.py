"""Checks that a user's further methods, such as a `ppf` beside a `cdf`, agree with the first formula."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxrec.errors import Problem
from jaxrec.families import typed
from jaxrec.families.traits import Traits
from jaxrec.families.validity.tails import Survey, tolerances
from jaxrec.numerics.compilation import compiled_lightly

_COMPARED = np.array([35, 65, 50, 19, 81, 0, 100])
"""The places in the table of a `Survey` at which the formulas are compared."""
_hook_at = compiled_lightly(typed.as_typed)


def _restatements(law: Any, found: Survey) -> Iterator[tuple[str, Any, Any, Any, tuple[bool, ...]]]:
    """What each of a class's further methods should give, by its first formula.

    Each has its name, its argument, its value, the size of a change of 100% in the law, and any other argument.
    """
    x, cdf, sf, height = (one[_COMPARED] for one in (found.x, found.cdf, found.sf, found.slope))
    lower, upper, ones, width = np.log(cdf), np.log(sf), np.ones(len(x)), np.minimum(cdf, sf) / height
    logs = {
        ("cdf", "logcdf", "log_lower_tail"): lower,
        ("sf", "logsf", "log_upper_tail"): upper,
        ("pdf", "logpdf", "log_density"): np.log(height),
        ("hazard", "log_hazard"): np.log(height) - upper,
    }
    inverses: list[tuple[str, Any, tuple[bool, ...]]]
    inverses = [("ppf", cdf, ()), ("isf", sf, ())]
    inverses += [("tail_quantile", lower, (False,)), ("tail_quantile", upper, (True,))]
    if hasattr(law, "log_baseline"):
        own = upper if Traits(law).natural_tail else lower
        logs["baseline", "log_baseline"] = baseline = np.log(-own) - law.log_rate
        logs["log_slope",] = np.log(height) - own - law.log_rate
        inverses.append(("inverse_baseline", baseline, ()))
    for names, log in logs.items():
        yield from (
            (name, x, log, ones, ()) if "log" in name else (name, x, np.exp(log), np.exp(log), ()) for name in names
        )
    yield from ((name, argument, x, width, more) for name, argument, more in inverses)


def restated_problems(law: Any, found: Survey) -> Iterator[Problem]:
    """A problem for each further method, such as a `ppf` beside a `cdf`, that disagrees with the first formula."""
    if not (names := typed.restated_in(law)):
        return
    with np.errstate(all="ignore"):
        restatements = [one for one in _restatements(law, found) if one[0] in names]
    for name, arguments, implied, size, more in restatements:
        if name in typed.PUBLIC:
            # jaxrec itself never runs these in a program, so they may be written with SciPy, or for one number.
            own = np.ravel([typed.as_typed(law, name, np.asarray(one)) for one in arguments])
        else:
            own = np.broadcast_to(_hook_at(law, name, arguments, *more), arguments.shape)
        is_known = np.isfinite(implied) & (size > 0) & ~found.is_at_end[_COMPARED]
        with np.errstate(all="ignore"):
            is_apart = is_known & ~(np.abs(own - implied) <= size * tolerances(found)[_COMPARED])
        for place in np.flatnonzero(is_apart):
            call = ", ".join([f"{arguments[place]:.6g}", *map(str, more)])
            yield Problem.of(
                f"The formulas of {law!r} disagree: its {name}({call}) gives {own[place]:.7g}, where the others imply "
                f"{implied[place]:.7g}. So one of them is mistyped, or the distribution is discrete.",
                f"Correct it, or leave {name} out, since it follows from the others."
                if typed.is_typed(type(law), name)
                else f"Write {name} too, or subclass rec.Family, since the built-in one knows nothing of your formula.",
            )
