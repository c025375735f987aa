"""Which interval methods are valid for a model and a quantity. An obstacle is the reason that one is not."""

from jaxrec.data.scheme import has_arrivals
from jaxrec.frequentist import conservative, pivot, student, threshold
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity

METHODS = (
    "exact",
    "conservative",
    "pivotal",
    "rstar",
    "profile",
    "widened_profile",
    "restricted_profile",
    "wald",
    "transformed_wald",
)


def _range_obstacle(model: Model) -> str | None:
    return f"{model.restricted[0].name} is confined to a range" if model.restricted else None


def gamma_obstacle(model: Model) -> str | None:
    """The reason that rate × T is not Gamma(n) in this model; None if it is."""
    if model.has_covariates:
        return "it needs units that are alike, and here a parameter follows a formula"
    if model.copula is not None:
        return "it needs a strength and a stress that are independent"
    if not model.rates:
        return "it needs a family with an unknown rate"
    if reason := _range_obstacle(model):
        return reason
    if any(len(rate.populations) > 1 for rate in model.rates):
        return "it needs a rate for each population, and they share one"
    if not model.has_fixed_event_counts:
        return (
            "it needs a design that fixes the number of events: records without times, ranked sets, a sample that is "
            "complete, progressive or stated to stop at a failure, or your own scheme with has_pivots"
        )
    if not model.has_gamma_rates:
        return (
            "it needs a proportional-hazard family, such as the Weibull, with upper records or a sample; "
            "or a reversed-hazard family, such as the inverse Weibull, with lower records or a complete sample"
        )
    return None


def pivot_obstacle(model: Model) -> str | None:
    """The reason that the model has neither exact inference nor a pivot for a shape; None if it has one of them."""
    if reason := gamma_obstacle(model):
        return reason
    if model.thresholds:
        return f"{model.thresholds[0].name} is estimated at the extreme observation"
    if model.others and not all(map(has_arrivals, model.data_sets)):
        return f"it cannot estimate {model.others[0].name} from ranked sets, or from a scheme without log_arrivals"
    if len(model.others) > 1:
        return f"it allows one unknown besides the rates, and this model has {len(model.others)}"
    if model.others and not set(model.others[0].populations) <= {rate.populations[0] for rate in model.rates}:
        return f"it needs the rate that goes with {model.others[0].name} to be unknown too"
    return None


def obstacle(method: str, model: Model, quantity: Quantity, lacks_failures: bool | None = False) -> str | None:
    """The reason that an interval method is not valid for this model and quantity; None if it is valid."""
    if method in ("profile", "widened_profile"):
        return None
    if lacks_failures:
        # The bound is exact unless other unknowns are profiled too.
        is_bound = method == "exact" or (method == "conservative" and not conservative.obstacle(model, quantity))
        return None if is_bound and len(model.unknowns) == 1 else "it needs at least one failure"
    if method == "conservative":
        return conservative.obstacle(model, quantity)
    if method == "exact" and student.applies(model, quantity):
        return None
    if method == "restricted_profile":
        return None if model.restricted else "it is for a parameter given as Between"
    if method in ("exact", "pivotal", "rstar") and (reason := _range_obstacle(model)):
        return reason
    if method == "rstar" and model.defective:
        return "it follows each value as the parameters change, and a change of share would carry some to infinity"
    if method in ("exact", "pivotal") and model.has_covariates:
        return gamma_obstacle(model)
    if method == "pivotal" and model.thresholds:
        return threshold.obstacle(model)
    if method not in ("exact", "pivotal"):
        if quantity.is_threshold(model) or (model.thresholds and model.thresholds == model.unknowns):
            return f"{model.thresholds[0].name} is estimated at the extreme observation, where this method fails"
        return None
    if method == "exact" and model.others:
        return f"it needs every parameter but the rates to be known, and {model.others[0].name} is not"
    if reason := pivot_obstacle(model):
        return reason
    if method == "pivotal" and not model.others:
        return "only the rates are unknown, so the exact method takes its place"
    rates = {rate.populations[0] for rate in model.rates}
    if not (rates & set(quantity.monotone_in(model)) or pivot.is_about_pivot(model, quantity)):
        return "this quantity is not a monotone function of one rate, or of the ratio of two"
    return None
