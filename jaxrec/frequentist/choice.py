"""The one place that decides how an interval or a test is computed. It looks at structure, never at data values.

`default` is the table of defaults in `docs/reference/intervals.md`, row by row. `plan` then settles all that follows
from the method, and `methods.py` carries the plan out.
"""

from jaxrec.data.traits import SchemeTraits
from jaxrec.frequentist import algorithms, student
from jaxrec.frequentist.applicability import obstacle
from jaxrec.frequentist.continued import edged_unknown
from jaxrec.frequentist.plan import Plan
from jaxrec.frequentist.restricted import Restricted
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.regularity import is_regular
from jaxrec.likelihood.thresholds import can_condition_on_thresholds


def default(model: Model, quantity: Quantity, lacks_failures: bool | None) -> str:
    """The method that held its level best, on designs like this, in the calibration experiment."""

    def valid(method: str) -> bool:
        return obstacle(method, model, quantity, lacks_failures) is None

    if lacks_failures:
        return "exact" if valid("exact") else "widened_profile"
    if valid("exact"):
        return "exact"
    if valid("conservative"):
        return "conservative"
    if model.restricted:
        is_widened = default(model.without_ranges(), quantity, False) == "widened_profile"
        return "widened_profile" if is_widened else "restricted_profile"
    if model.thresholds:
        ignores_them = valid("rstar") and not quantity.moves_with_support(model)
        if valid("pivotal") and not (ignores_them and can_condition_on_thresholds(model)):
            return "pivotal"
        return "rstar" if ignores_them and model.endpoints == model.thresholds else "widened_profile"
    # For one series of records a side, the pivot is nearly the statistic that the estimate uses. Elsewhere it is not,
    # and with ties, rounding or slight misfit the pivotal interval drifts off the estimate.
    if valid("pivotal") and all(
        len(model.data[at]) == 1 and SchemeTraits(model.data[at][0]).is_sequence for at in model.populations
    ):
        return "pivotal"
    # r* moves each value with its probability held fixed. In a mixture, a change of weight then carries values across
    # the gap between the components, and r* covered a component's shape as little as 43% of the time.
    return "widened_profile" if model.endpoints or model.mixed or not valid("rstar") else "rstar"


def plan(method: str, model: Model, quantity: Quantity, lacks_failures: bool | None) -> Plan:
    """The plan for "auto" or for a valid method. `lacks_failures` is None where only traced data can tell."""
    if method == "auto":
        return _default_plan(default(model, quantity, lacks_failures), model, quantity, lacks_failures)
    named = _plain_plan(method, model, quantity, bool(lacks_failures))
    if lacks_failures is None and method in ("profile", "widened_profile", "conservative"):
        other = "exact" if method == "conservative" else method
        return named._replace(if_no_failures=_plain_plan(other, model, quantity, True))
    return named


def _plain_plan(method: str, model: Model, quantity: Quantity, lacks_failures: bool) -> Plan:
    """The algorithm for a method, with nothing that takes over from it."""
    if lacks_failures:
        return Plan(method, algorithms.Region("plain" if method == "profile" else "no_failures"))
    match method:
        case "exact" if student.applies(model, quantity):
            return Plan(method, algorithms.STUDENT)
        case "conservative":
            return Plan(method, algorithms.Conservative())
        case "exact" | "pivotal":
            return Plan(method, algorithms.THRESHOLD_PIVOT if model.thresholds else algorithms.PIVOT)
        case "rstar":
            algorithm = algorithms.PathAndRegion() if quantity.moves_with_support(model) else algorithms.PATH
            # From three records a side, r* covers 95% if it conditions on a threshold's observation, and 88% if not.
            found = Plan(method, algorithm, conditions_on_thresholds=can_condition_on_thresholds(model))
            return found._replace(continues_copula=algorithm is algorithms.PATH and bool(edged_unknown(model)))
        case "profile":
            return Plan(method, algorithms.PATH if is_regular(model) else algorithms.Region())
        case "widened_profile":
            return Plan(method, algorithms.Region("widened"))
        case "restricted_profile":
            free = model.without_ranges()
            # A failure is made good, so the cheaper path serves even on a plateau. But it misses an endpoint's error.
            plain = Plan("profile", algorithms.Region() if free.endpoints else algorithms.PATH)
            return Plan(method, Restricted(plan("auto", free, quantity, False)._replace(defers=True), plain))
    return Plan(method, algorithms.WALD if method == "wald" else algorithms.TRANSFORMED_WALD)


def _default_plan(method: str, model: Model, quantity: Quantity, lacks_failures: bool | None) -> Plan:
    """A method as the default runs it: holding its estimate, and with something to take over where it may fail."""
    found = _plain_plan(method, model, quantity, bool(lacks_failures))

    # An estimate on an edge, or one with a strong bias, can lie outside limits that are right in their tails.
    if method == "rstar" and quantity.integrates(model):
        # The search has an estimate of its own, which saves compiling the integral again.
        found = found._replace(holds_estimate="in_search")
    elif method not in ("exact", "conservative"):
        found = found._replace(holds_estimate="afterwards")

    # On a plateau, a ratio of two rates keeps its pivotal law. A point on one survival curve does not.
    needs_peak = method == "rstar" or (method == "pivotal" and len(model.populations) == 1 and not model.thresholds)
    if needs_peak and (quantity.may_level_off or not is_regular(model.unpaired() if found.continues_copula else model)):
        found = found._replace(if_undefined=_default_plan("widened_profile", model, quantity, lacks_failures))
    elif method == "rstar":
        found = found._replace(may_drop_correction=True)

    if lacks_failures is None:
        found = found._replace(if_no_failures=_plain_plan(default(model, quantity, True), model, quantity, True))
    return found
