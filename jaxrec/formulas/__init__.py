"""A user's formula, rearranged so that it keeps its digits. This folder knows no statistics."""
