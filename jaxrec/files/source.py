"""A file's bytes, within the size limit, and its text."""

import os
from pathlib import Path
from typing import NamedTuple

from jaxrec.errors import Action, DataError, shown

SIZE_LIMIT = 100_000_000
SAVE_AS = "Save the table as CSV or xlsx."
_EXAMINED = 2_000_000
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "cp949"),
)
"""Those that spreadsheets write. Among all that there are, a small file is often taken for a rare one."""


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


class Source(NamedTuple):
    name: str
    content: bytes

    def text(self, encoding: str | None) -> str:
        """The text, with a line feed after each line."""
        import chardet

        # DOS programs end a file with Ctrl-Z.
        content = self.content.removesuffix(b"\x1a")
        encoding = encoding or chardet.detect(content, max_bytes=_EXAMINED, include_encodings=_ENCODINGS)["encoding"]
        give = Action.OPTION_VALUE("give its encoding, such as", "encoding", "cp1252", "")
        try:
            text = None if encoding is None else content.decode("utf-8" if encoding == "ascii" else encoding)
        except (LookupError, TypeError):
            raise DataError(f"{shown(encoding)} is not a text encoding.", give) from None
        except UnicodeError:
            raise DataError(f"{self.name} is not {encoding} text throughout.", give, "save it as UTF-8") from None
        if text is None or "\0" in text:
            raise DataError(f"{self.name} is not a table: it is binary, compressed or damaged.", SAVE_AS)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.removeprefix("\ufeff") + ("" if text.endswith("\n") else "\n")


def open_source(path: str | os.PathLike[str]) -> Source:
    name = file_name(path)
    try:
        with Path(os.path.expanduser(path)).open("rb") as stream:
            content = stream.read(SIZE_LIMIT + 1)
    except FileNotFoundError:
        raise DataError(f"{name} does not exist.", "Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"{name} cannot be opened ({reason}).", "Check the path and its permissions.") from None
    check_size(len(content), name)
    return Source(name, content)
