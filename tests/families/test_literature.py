"""Laws typed as their papers print them, against SciPy and mpmath. `LAWS=all` crosses every law with every scale."""

import json
import math
import os
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import special

import jaxrec as rec
from experiments.literature import JAX, LAWS, SCALES
from experiments.simulation import as_published
from tests.families import by_hand
from tests.support import ends, typed_family

EVERY = os.environ.get("LAWS") == "all"
CASES = json.loads(Path(__file__).with_name("textbook_cases.json").read_text())
LOG_HOOKS = {"cdf": "log_lower_tail", "sf": "log_upper_tail", "pdf": "log_density"}


def some(items, names):
    return [one for one in items if EVERY or (one["name"] if isinstance(one, dict) else one.name) in names]


def family_of(case, in_logs):
    def formula(x, *values):
        found = eval(case["formula"], vars(JAX) | dict(zip(case["parameters"], values, strict=True)) | {"x": x})
        return jnp.log(found) if in_logs else found

    method, (low, high) = LOG_HOOKS[case["gives"]] if in_logs else case["gives"], case["support"]
    return typed_family(" ".join(case["parameters"]), (low, high or math.inf), **{method: formula})


def textbook(cases, spellings):
    pairs = [(case, in_logs) for case in cases for in_logs in spellings]
    ids = [case["name"] + " in logs" * in_logs for case, in_logs in pairs]
    return pytest.mark.parametrize(("case", "in_logs"), pairs, ids=ids)


@pytest.mark.slow
@textbook(CASES, (False, True) if EVERY else (True,))
def test_textbook_reliabilities(case, in_logs):
    family, (*columns, expected) = family_of(case, in_logs), np.array(case["known"]).T
    strength, stress = (
        family(**dict(zip(case["parameters"], own, strict=True))) for own in np.split(np.array(columns), 2)
    )
    assert rec.reliability(strength=strength, stress=stress) == approx(expected, abs=1e-7)


@pytest.mark.slow
@pytest.mark.exhaustive
@textbook(some(CASES, ["Birnbaum-Saunders"]), (False, True) if EVERY else (False,))
def test_textbook_fits(case, in_logs):
    data = {side: getattr(rec, case["scheme"])(case[side]) for side in ("strength", "stress")}
    fit = rec.StressStrength(**data, **as_published(family_of(case, in_logs)())).fit()
    assert (fit.log_likelihood, fit.reliability.estimate) == approx(
        (case["log_likelihood"], case["estimate"]), abs=1e-6
    )
    assert ends(fit.reliability.interval("profile")) == approx(case["profile"], abs=1e-4)
    for limit, end in zip(ends(fit.reliability.interval()), ("low", "high"), strict=True):
        assert case[f"default_{end}_between"][0] < limit < case[f"default_{end}_between"][1]


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("law", some(LAWS, ["Marshall-Olkin Weibull", "Frechet", "Nakagami"]), ids=lambda law: law.name)
def test_reliability_the_fit_and_the_default_interval_in_any_units(law):
    family = law.family()
    for seed, scale in enumerate(SCALES if EVERY else SCALES[::4]):
        strength, stress = (family(**dict(zip(law.parameters, own, strict=True))) for own in law.pair(scale))
        expected = by_hand.reliability(law, *law.pair(scale))
        assert rec.reliability(strength=strength, stress=stress) == approx(expected, abs=1e-8)

        data = law.data(scale, seed)
        fit = rec.StressStrength(**data, **as_published(family())).fit()
        likelihood = by_hand.Likelihood(law, data, fit.parameters)
        assert fit.log_likelihood == approx(likelihood(likelihood.origin), abs=1e-8)
        # In these coordinates a slope is the distance from the peak, in standard errors.
        assert by_hand.slopes(likelihood, likelihood.origin) == approx(0, abs=1e-4)
        assert fit.log_likelihood > likelihood.at(*law.pair(scale))
        assert fit.reliability.estimate == approx(likelihood.reliability(likelihood.origin), abs=1e-8)

        interval = fit.reliability.interval()
        roots, corrected = np.array([likelihood.roots(limit) for limit in ends(interval)]).T
        if interval.method == "rstar":
            assert corrected == approx(special.ndtri([0.975, 0.025]), abs=2e-3)
        else:
            size = sum(len(one) for one in data.values())
            widening = math.sqrt(size / (size - len(fit.parameters) + 0.5))
            assert roots == approx(widening * special.ndtri([0.975, 0.025]), abs=2e-3)
