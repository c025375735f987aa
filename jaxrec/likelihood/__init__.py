"""Parameters, the one log-likelihood, and the quantities computed from distributions."""
