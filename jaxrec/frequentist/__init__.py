"""Classical inference, one module per method."""
