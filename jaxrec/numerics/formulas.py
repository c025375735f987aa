"""JAX's complaints about a user's formula, as errors that say what to write instead."""

import contextlib
import re
import traceback
from collections.abc import Iterator
from pathlib import Path

import equinox as eqx
import jax

from jaxrec.errors import DataError

_LIBRARIES = tuple(str(Path(path).parents[up]) for path, up in ((__file__, 1), (jax.__file__, 0), (eqx.__file__, 0)))
_LACKING = {
    "igamma": "incomplete gamma function. Use jaxrec.special.log_gammainc or log_gammaincc",
    "betainc": "incomplete beta function. Use jaxrec.special.log_betainc or log_betaincc",
}


@contextlib.contextmanager
def explaining_formulas() -> Iterator[None]:
    try:
        yield
    except jax.errors.JAXTypeError as error:
        frames = (one for one in traceback.extract_tb(error.__traceback__) if not one.filename.startswith(_LIBRARIES))
        own = [one for one in frames if "site-packages" not in one.filename and "contextlib" not in one.filename]
        where = f" (line {own[-1].lineno} of {Path(own[-1].filename).name}, in {own[-1].name})" if own else ""
        cause = f"A formula needs the value of a number while it is being compiled{where}."
        raise DataError(
            cause, "Write it with jax.numpy: no float(), math, NumPy or SciPy, and jnp.where for if."
        ) from None
    except TypeError as error:
        if not re.match(r"(?:bitwise_)?xor does not accept", str(error)):
            raise
        raise DataError("A formula has ^, which in Python is not a power.", "Write ** instead.") from None
    except (NotImplementedError, ValueError) as error:
        text = str(error)
        if isinstance(error, DataError) or not any(
            word in text.lower() for word in ("differentiation", "gradient", "jvp")
        ):
            raise
        lacking = next((advice for name, advice in _LACKING.items() if name in text.lower()), None)
        if lacking is None:
            cause = f"JAX cannot differentiate a function in a formula: {text.splitlines()[0].rstrip('.')}."
            raise DataError(cause, "write it with other functions", "give a family's log_density alone") from None
        function, remedy = lacking.split(". ")
        raise DataError(
            f"A formula needs derivatives that JAX lacks for its {function}.", f"{remedy}, which have them all."
        ) from None
