"""Monte Carlo studies: scenarios, running, metrics and checkpoints."""
