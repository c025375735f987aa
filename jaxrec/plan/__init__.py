"""Planning a test: how many units, for how long, or how many records."""

from jaxrec.plan.demonstrations import demonstration
from jaxrec.plan.sizes import size

__all__ = ["demonstration", "size"]
