"""The interval methods behind one front: which are valid for a model, their limits, and their tests."""

import dataclasses

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr, ndtri

from jaxrec.frequentist import pivot, profile, wald
from jaxrec.frequentist.mle import Solution, maximise
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array

METHODS = ("exact", "pivotal", "rstar", "profile", "wald", "transformed_wald")
"""In order of preference."""


def gamma_obstacle(model: Model) -> str | None:
    """Why rate × T is not Gamma(n) in this model, if it is not."""
    if not model.rates:
        return "it needs a family with an unknown rate"
    if not model.is_regular:
        return "it needs records without times, or a sample that is complete or was stopped at a failure"
    if not model.has_gamma_rates:
        return (
            "it needs a conjugate pairing: a hazard family with upper records or a sample, "
            "or a reversed family with lower records or a complete sample"
        )
    return None


def pivot_obstacle(model: Model) -> str | None:
    """Why the model has neither exact nor pivotal inference, if it has not."""
    if reason := gamma_obstacle(model):
        return reason
    if model.thresholds:
        return f"{model.thresholds[0].name} is estimated at the extreme observation, where it has no pivot"
    if len(model.others) > 1:
        return f"it allows one unknown besides the rates, and this model has {len(model.others)}"
    if model.others and not set(model.others[0].populations) <= {rate.populations[0] for rate in model.rates}:
        return f"it needs the rate that goes with {model.others[0].name} to be unknown too"
    return None


def obstacle(method: str, model: Model, quantity: Quantity) -> str | None:
    """Why a method is not valid here, if it is not."""
    if method == "rstar" and not model.is_regular:
        return "it needs continuous data, with no random censoring or record times"
    if method not in ("exact", "pivotal"):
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


def _for_profile(solution: Solution, method: str) -> Solution:
    """From three records a side, r* covers 95% if it conditions on a threshold's observation, and 88% if not."""
    if method == "rstar" and solution.model.can_condition_on_thresholds:
        conditioned = maximise(solution.model.conditioned_on_thresholds())
        # If the fit had no answer, neither has this.
        return dataclasses.replace(conditioned, theta=conditioned.theta + 0 * solution.theta)
    return solution


def limits(
    solution: Solution, quantity: Quantity, method: str, fall_back: bool, probabilities: Array
) -> tuple[Array, Array]:
    """The values below which the quantity lies with these confidences; and whether r* gave way to r."""
    if method in ("rstar", "profile"):
        return profile.limits(_for_profile(solution, method), quantity, probabilities, method == "rstar", fall_back)
    find = {"wald": wald.limits, "transformed_wald": wald.transformed_limits}.get(method, pivot.limits)
    return find(solution, quantity, probabilities), False


def tails(
    solution: Solution, quantity: Quantity, method: str, fall_back: bool, null: Array
) -> tuple[Array, Array, Array, Array]:
    """The statistic, the p-values against "greater" and "less", and whether r* gave way to r."""
    if method in ("exact", "pivotal"):
        odds, statistic = pivot.log_odds(solution, quantity, null)
        if statistic is None:
            statistic = jnp.sign(odds) * ndtri(jax.nn.sigmoid(-jnp.abs(odds)))
        return statistic, jax.nn.sigmoid(odds), jax.nn.sigmoid(-odds), False
    if method in ("rstar", "profile"):
        score, fell_back = profile.score(_for_profile(solution, method), quantity, null, method == "rstar", fall_back)
    else:
        score, fell_back = (wald.score if method == "wald" else wald.transformed_score)(solution, quantity, null), False
    return score, ndtr(-score), ndtr(score), fell_back
