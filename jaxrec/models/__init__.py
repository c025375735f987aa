"""What users hold: models, fits and posteriors, with their validation and messages."""
