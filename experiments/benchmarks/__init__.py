"""jaxrec beside the loops and hand-derived code that it replaces."""
