"""JAX's complaints about a user's formula, as errors that say what to write instead."""

import contextlib
import re
import traceback
from collections.abc import Iterator
from pathlib import Path

import jax

from jaxrec.errors import DataError, package_of

_LIBRARIES = ("jaxrec", "jax", "equinox", "contextlib")
_NEEDS_ONE_NUMBER = "Only scalar arrays can be converted|The truth value of an array"
"""What JAX says of `float(x)` and `if x` where x is an array. It says so before it finds that x has no value."""
_LACKING = {
    "igamma": "incomplete gamma function. Use jaxrec.special.log_gammainc or log_gammaincc",
    "betainc": "incomplete beta function. Use jaxrec.special.log_betainc or log_betaincc",
}


def _place_of(error: Exception) -> str:
    """The last line of a user's own code that led to the error, in brackets; empty if there is none."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        code = frame.f_code
        if package_of(frame.f_globals) not in _LIBRARIES and "site-packages" not in code.co_filename:
            place = f" (line {line} of {Path(code.co_filename).name}, in {code.co_name})"
    return place


@contextlib.contextmanager
def explaining_formulas() -> Iterator[None]:
    try:
        yield
    except (TypeError, jax.errors.JAXIndexError, NotImplementedError, ValueError) as error:
        text = str(error)
        if isinstance(error, DataError):
            raise
        if isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError) or re.match(_NEEDS_ONE_NUMBER, text):
            raise DataError(
                f"A formula needs the value of a number while it is being compiled{_place_of(error)}.",
                "Write it with jax.numpy: no float(), math, NumPy or SciPy, and jnp.where for if.",
            ) from None
        if re.match(r"(?:bitwise_)?xor does not accept", text):
            raise DataError("A formula has ^, which in Python is not a power.", "Write ** instead.") from None
        if isinstance(error, TypeError) or not re.search("differentiation|gradient|jvp", text.lower()):
            raise
        lacking = next((advice for name, advice in _LACKING.items() if name in text.lower()), None)
        if lacking is None:
            cause = f"JAX cannot differentiate a function in a formula: {text.splitlines()[0].rstrip('.')}."
            raise DataError(cause, "write it with other functions", "give a family's log_density alone") from None
        function, remedy = lacking.split(". ")
        raise DataError(
            f"A formula needs derivatives that JAX lacks for its {function}.", f"{remedy}, which have them all."
        ) from None
