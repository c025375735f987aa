"""A file's bytes, within the size limit, and its text."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from jaxrec.errors import Action, DataError, shown

SIZE_LIMIT = 100_000_000
SAVE_AS = "Save the table as CSV or xlsx."
BLOCK, _START = 2**18, 2_000_000
_NO_TEXT = "is not a table: it is binary, compressed or damaged"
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
    """A file that can be read again and again. Only a small one, or a pipe, is held in memory."""

    name: str
    start: bytes
    """The first bytes, which tell the format and the encoding."""
    content: Path | bytes

    def open(self) -> BinaryIO:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")

    def encoding(self) -> str:
        import chardet

        # DOS programs end a file with Ctrl-Z.
        found = chardet.detect(self.start.removesuffix(b"\x1a"), max_bytes=_START - 1, include_encodings=_ENCODINGS)
        if found["encoding"] is None:
            raise DataError(f"{self.name} {_NO_TEXT}.", SAVE_AS)
        return "utf-8" if found["encoding"] == "ascii" else found["encoding"]

    def blocks(self, encoding: str) -> Iterator[str]:
        """The text in blocks of whole lines, each ending in a line feed."""
        give = Action.OPTION_VALUE("give its encoding, such as", "encoding", "cp1252", "")
        try:
            with self.open() as raw, io.TextIOWrapper(raw, encoding) as stream:
                while block := (stream.read(BLOCK) + stream.readline()).lstrip("\ufeff").rstrip("\x1a"):
                    if "\0" in block:
                        raise DataError(f"{self.name} {_NO_TEXT}.", SAVE_AS)
                    yield block if block.endswith("\n") else block + "\n"
        except (LookupError, TypeError):
            raise DataError(f"{shown(encoding)} is not a text encoding.", give) from None
        except UnicodeError:
            raise DataError(f"{self.name} is not {encoding} text throughout.", give, "save it as UTF-8") from None


def open_source(path: str | os.PathLike[str]) -> Source:
    name = file_name(path)
    try:
        with (file := Path(os.path.expanduser(path))).open("rb") as stream:
            content = stream.read(_START if file.is_file() else SIZE_LIMIT + 1)
        size = max(file.stat().st_size, len(content))
    except FileNotFoundError:
        raise DataError(f"{name} does not exist.", "Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"{name} cannot be opened ({reason}).", "Check the path and its permissions.") from None
    check_size(size, name)
    return Source(name, content[:_START], file if size > len(content) else content)
