"""Bayesian inference, one module per route to the posterior."""
