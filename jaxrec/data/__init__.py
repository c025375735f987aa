"""Observation schemes: how data weight log f, log S and log F, and how to simulate them."""
