"""What the checks of a user's formulas share: their tolerances, and the words of their advice."""

from typing import Any

from jaxrec.families import typed

TOLERANCE = 1e-6
"""How far two formulas may be apart, as a share of their value, and how far a probability may pass 0 or 1."""
JUMP = 2e-3
"""The least step in a cdf, or error in a total probability, that is taken as a sign of a discrete law."""
SUPPORT = "give the family its support, such as support = (0, jnp.inf), if that range is wrong"
CONTINUOUS = "Use a continuous distribution: with ties, R would be neither P(X > Y) nor P(X ≥ Y)."
TAILS = "write its cdf or sf instead, which needs no integral"
RANGES = "give its parameters the ranges in which it holds, with rec.parameter(low=, high=) or rec.family(ranges=)"


def range_of(law: Any) -> str:
    return f"({law.support[0]:g}, {law.support[1]:g})"


def tail_name(law: Any) -> str:
    formulas = typed.formulas_of(law)
    return next((formulas[what] for what in ("lower", "upper", "baseline") if what in formulas), "cdf")
