"""Text and tables, from plain values."""
