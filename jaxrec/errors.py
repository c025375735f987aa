"""What jaxrec raises and warns. Each message names the cause and a remedy."""

import inspect
import warnings
from pathlib import Path


class DataError(ValueError):
    """The data, a parameter or an option cannot be used as given."""


class FitError(RuntimeError):
    """The input is valid, but the model has no answer for it."""


class JaxrecWarning(UserWarning):
    """There is an answer, but it needs care."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, JaxrecWarning, stacklevel=level)
