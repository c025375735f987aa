"""Numbers with the digits that a reader needs."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

import numpy as np

from jaxrec.numerics.arrays import Array, is_concrete

_ROUNDING = 1e-14


def number(value: Array | np.ndarray | float, digits: int = 4, way: int = 0) -> str:
    """Format a value for a report. A probability next to 1 keeps the digits that tell it from 1.

    It is rounded down if `way` is -1, and up if it is 1.
    """
    if not is_concrete(value):
        return repr(value)
    if np.ndim(value):
        style: Any = {"all": lambda entry: number(entry, digits, way)}
        return np.array2string(np.asarray(value), formatter=style, threshold=12)
    value = float(value)
    if 0.999 < value < 1:
        style = f".{min(int(-np.log10(1 - value)) + 2, 16)}f"
    else:
        style = f".{digits}f" if 0.01 <= abs(value) < 1 else ".0f" if 10**digits <= abs(value) < 1e6 else f".{digits}g"
    text = format(value, style)
    # A value that has been through a log and back is still that value.
    if not way * (value - float(text)) > _ROUNDING * min(abs(value), abs(1 - value)) + math.ulp(value):
        return text
    exact = Decimal(value)
    last = -int(style[1:-1]) + (exact.adjusted() + 1) * style.endswith("g")
    return format(float(exact.quantize(Decimal(1).scaleb(last), ROUND_CEILING if way > 0 else ROUND_FLOOR)), style)


def outward(low: Array | float, high: Array | float) -> tuple[str, str]:
    """The limits of an interval, rounded so that what is printed claims no more than they do.

    >>> outward(0.989995, 1.2), outward(1234.9, 99999.1)
    (('0.9899', '1.2'), ('1234', '100000'))
    """
    digits = digits_between(low, high)
    return number(low, digits, -1), number(high, digits, 1)


def percent(share: float) -> str:
    """A share as a percentage, to two digits of its distance from 0 or from 100."""
    gap = 100 * min(share, 1 - share)
    return f"{100 * share:.{min(max(1 - math.floor(math.log10(gap)), 0), 10) if gap > 1e-11 else 0}f}%"


def pvalue_in_words(pvalue: float, digits: int = 1) -> str:
    """The p-value of an approximate test, whose smallest values mean no more than "very small"."""
    return "p < 0.0001" if pvalue < 1e-4 else f"p = {pvalue:.{digits}g}"


def digits_between(low: Array | float, high: Array | float) -> int:
    """Enough digits to show the width of a narrow interval far from 0."""
    if not is_concrete(low, high):
        return 4
    with np.errstate(all="ignore"):
        closeness = np.log10(np.abs(low) / (np.asarray(high) - low))
    # `number` already gives a probability next to 1 the digits that it needs.
    counted = np.isfinite(closeness) & ~((np.asarray(low) > 0.99) & (np.asarray(high) <= 1))
    return int(np.clip(np.max(closeness, initial=0, where=counted) + 3, 4, 15))


def to_error(value: float, error: float) -> str:
    """A value to the first digit of a standard error, and to at least three decimals if it is under 10.

    >>> to_error(0.94817, 0.011), to_error(0.010612, 0.00032), to_error(1234.56, 20)
    ('0.948', '0.0106', '1235')
    """
    if not (math.isfinite(value) and error > 1e-12 * abs(value)):
        return f"{value:.4g}"
    if not -3 <= (decimals := -math.floor(math.log10(error))) <= 7:
        return f"{value:.2e}"
    return f"{value:z.{max(decimals, 3 if abs(value) < 10 else 0)}f}"


def with_error(value: float, error: float) -> str:
    """A value and its standard error, both to the error's second digit.

    >>> with_error(0.94817, 0.00222), with_error(3.2e-9, 4.1e-11)
    ('0.9482 (0.0022)', '3.200e-09 (4.1e-11)')
    """
    if not (math.isfinite(value) and math.isfinite(error)):
        return f"{value:.4g}"
    if error <= 1e-12 * abs(value):
        return f"{value:.4g} (0)"
    decimals = 1 - math.floor(math.log10(error))
    if -3 <= decimals <= 7:
        return f"{value:z.{max(decimals, 0)}f} ({error:.{max(decimals, 0)}f})"
    digits = math.floor(math.log10(max(abs(value), error))) + decimals
    return f"{value:.{digits}e} ({error:.1e})"
