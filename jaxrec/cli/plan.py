"""The command `jaxrec plan`, which plans a demonstration."""

from argparse import Namespace

from jaxrec.cli import families, laws
from jaxrec.errors import DataError, Problem
from jaxrec.plan import demonstration
from jaxrec.report.page import Report


def run(given: Namespace, warnings: list[Problem]) -> Report:
    """Make the plan and return its report. The caller is collecting warnings in `warnings`."""
    if given.known and not given.family:
        raise DataError("--known is for a parameter of a family.", "Name it, as in --family weibull.")
    options = {
        name: getattr(given, name) for name in ("reliability", "level", "failures", "life", "test_time", "units")
    }
    family = families.named(given.family, given.known) if given.family else None
    product = None if given.product is None else laws.known_side(given.product, "--product")
    report = demonstration(**options, family=family).report(product)
    report.warnings += warnings
    return report
