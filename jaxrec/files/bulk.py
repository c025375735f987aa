"""The rows of a large text file, by pandas. A small file is read before pandas could be imported."""

import csv
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from jaxrec.files.cells import MISSING
from jaxrec.files.lines import SPACE, SPACES, lines_of, swallows_rows
from jaxrec.files.table import Cells, no_numbers

_UNKNOWN_MARK = "\x1e"
"""A decimal mark that no file has, under which pandas leaves numbers with a point or a comma as text."""


def read(
    blocks: Iterable[str], delimiter: str, width: int, text_columns: Collection[int], mark: str | None
) -> list[Cells] | None:
    """Parse the columns. None means an irregular row, which is left to `lines.py`, since that can explain it.

    `text_columns` are those of labels and flags, which keep their spelling.
    """
    import pandas as pd

    if delimiter == SPACES:
        return None
    words = [spelling for word in MISSING for spelling in {word, word.lower(), word.upper()}]
    # Between spaces a short row shows only as NaN in the last column, so nothing else may give NaN there.
    verbatim = {*text_columns, width - 1} if delimiter == SPACE else text_columns
    # From 3.1 on pandas converts every number as Python does, and deprecates the option that asks for that.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    marks: set[str] = set()
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning), TemporaryDirectory() as folder:
            # pandas uses several cores only for a file on disk. This folder is private, and is removed at once.
            with (path := Path(folder, "rows")).open("wb") as stream:
                for block in blocks:
                    # Earlier releases take -2**63 for NaN in a column of whole numbers with a gap.
                    if not is_exact and str(2**63) in block:
                        return None
                    stream.write(block.encode())
                    marks.update(one for one in '" ' if one in block)
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                path,
                sep=r"\s+" if delimiter == SPACE else delimiter,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(text_columns, "category"),
                keep_default_na=False,
                na_values={at: [""] if at in verbatim else ["", *words] for at in range(width)},
                decimal=mark or _UNKNOWN_MARK,
                skipinitialspace=" " in marks,
                **({} if is_exact else {"float_precision": "round_trip"}),
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, pd.errors.EmptyDataError, OSError):
        return None
    if frame.empty or (delimiter == SPACE and frame[width - 1].isna().any()):
        return None
    columns = [_cells(frame[at], "NA" if width == 1 else "") for at in range(width)]
    if '"' in marks and any(
        swallows_rows(str(cell), at, delimiter) for at, one in enumerate(columns) for cell in one.others
    ):
        return None
    return columns


def _cells(column: Any, gap: str) -> Cells:
    """`gap` is the text for NaN among numbers, which may have been an empty cell or NA."""
    if column.dtype.kind in "fiu":
        numbers = column.to_numpy(float)
        if gap:
            return Cells(numbers, np.isnan(numbers).view(np.uint8), ["", gap])
        return Cells(numbers, np.broadcast_to(np.uint8(0), len(numbers)), [""])
    if column.dtype == "category":
        codes, cells = column.cat.codes.to_numpy(), column.cat.categories
    elif column[:1000].is_unique and not column.hasnans:
        # Serial numbers would take longer to factorise than the whole file does to parse.
        codes, cells = np.arange(len(column)), column
    else:
        codes, cells = column.factorize()
    # Only the parts of a column that hold a word are left as text, and pandas turns True into a boolean.
    texts = cells.tolist() if cells.dtype == "str" else [one if type(one) is float else str(one) for one in cells]
    # pandas codes NaN as -1.
    return Cells(no_numbers(len(column)), codes + 1, ["", *texts])


def line_of(blocks: Iterable[str], delimiter: str, row: int) -> int:
    """How many lines come before one of the rows that `read` gives."""
    reader, before = csv.reader(lines_of(blocks), delimiter=delimiter, skipinitialspace=True), 0
    for cells in reader:
        is_blank = not any(map(str.strip, cells)) and (len(cells) < 2 or delimiter == SPACE)
        if (row := row - (not is_blank)) < 0:
            break
        before = reader.line_num
    return before
