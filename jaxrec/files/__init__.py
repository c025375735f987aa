"""The reader of text tables and workbooks."""

from jaxrec.files.columns import Column, read_columns

__all__ = ["Column", "read_columns"]
