"""From a text file's bytes to its text."""

import codecs
import re
from collections.abc import Sequence

from jaxrec.errors import Action, DataError
from jaxrec.files.cells import folded, shown
from jaxrec.files.source import SAVE_AS

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SAMPLE = 200_000


def decode(content: bytes, source: str, encoding: str | None, names: Sequence[object]) -> tuple[str, bool]:
    """The text, and whether its encoding is only a guess."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(content)
    is_guess = False
    try:
        text = content.decode(known or "utf-8")
    except (LookupError, TypeError):
        remedy = Action.OPTION_VALUE("give one such as", "encoding", "cp1252", "")
        raise DataError(f"{shown(encoding)} is not a text encoding.", remedy) from None
    except ValueError:
        if known and not marked and encoding:
            remedy = Action.OPTION("give another", "encoding")
            raise DataError(f"{source} is not {encoding} text.", remedy, "leave it out") from None
        if known:
            raise DataError(f"{source} is damaged, or is not a text file.", SAVE_AS) from None
        text, is_guess = _from_code_page(content, names), True
    text = _TERMINAL_COLOUR.sub("", text)
    if _CONTROL.search(text):
        raise DataError(f"{source} holds binary data, not a table.", SAVE_AS)
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a"), is_guess


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 with no byte-order mark, told by where the zero bytes of the line ends fall."""
    start = content[:_SAMPLE]
    if b"\0" not in start:
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, "replace")
        if ("\n" in text or "\r" in text) and "\ufffd" not in text[:-1]:
            return encoding
    return None


def _from_code_page(content: bytes, names: Sequence[object]) -> str:
    """Digits are the same in every code page, so take the one that spells the names asked for."""
    # Rows appended by another program can leave part of a file in UTF-8.
    western = "".join(map(_western_line, content.splitlines(keepends=True)))
    wanted = [folded(str(name)) for name in names if not str(name).isascii()]

    def spells_names(text: str) -> bool:
        start = folded(text[:_SAMPLE])
        return all(name in start for name in wanted)

    if not spells_names(western):
        for page in _CODE_PAGES:
            if spells_names(content[:_SAMPLE].decode(page, "replace")):
                return content.decode(page, "replace")
    return western


def _western_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")
