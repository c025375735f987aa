"""Distributions: the base classes, then one small module per kin."""
