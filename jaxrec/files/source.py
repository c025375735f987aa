"""Getting a file's bytes, within the size limit, and turning away formats that are not read."""

import os
from pathlib import Path

from jaxrec.errors import DataError

SIZE_LIMIT = 100_000_000
SAVE_AS = "Save the table as CSV or xlsx."

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", f"{SAVE_AS[:-1]}, with no password."),
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
    b"%PDF-": ("a PDF document", SAVE_AS),
}


def file_name(path: str | os.PathLike[str]) -> str:
    """The path as messages give it, on one line."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"The path is of type {type(path).__name__}.", "Give a file's name, as a string or a Path.")
    name = os.fsdecode(path)
    return name if name.isprintable() and name.strip() else repr(name)


def check_size(size: int, subject: str) -> None:
    if size > SIZE_LIMIT:
        cause = f"{subject} is over the limit of {SIZE_LIMIT / 1e6:g} MB."
        raise DataError(cause, "Save only the columns you need to a new file.")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    name = file_name(path)
    try:
        file = Path(os.path.expanduser(path))
        if file.is_dir():
            raise DataError(f"{name} is a folder.", "Give the path of a CSV, TSV or xlsx file.")
        check_size(file.stat().st_size, name)
        with file.open("rb") as stream:
            content = stream.read(SIZE_LIMIT + 1)
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"{name} does not exist.", "Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"{name} cannot be opened ({reason}).", "Check the path and its permissions.") from None
    # A pipe has no size until it has been read.
    check_size(len(content), name)
    for signature, (description, remedy) in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataError(f"{name} is {description}.", remedy)
    return content
