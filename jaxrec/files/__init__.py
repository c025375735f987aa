"""The reader of CSV, TSV and xlsx files. It imports neither pandas nor JAX, so the command starts quickly."""

from jaxrec.files.columns import Column, read_columns

__all__ = ["Column", "read_columns"]
