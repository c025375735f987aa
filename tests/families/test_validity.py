"""Formulas that are no continuous law are refused by what is wrong with them."""

import math

import jax
import pytest
from jax.numpy import exp, floor, log
from jax.scipy.special import gamma

import jaxrec as rec
from tests.support import typed_family

COUNTS = [5, 1, 2, 1, 3, 1, 2, 1, 1, 2, 1, 3]
GEOMETRIC = {"pdf": lambda x, p: p * (1 - p) ** (x - 1), "sf": lambda x, p: (1 - p) ** x}


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"sf": lambda x, p: (1 - p) ** floor(x)}, r"jumps by 0.5 at x = 1, so the distribution is discrete"),
        (GEOMETRIC, r"density and the tail .* disagree: at x = 1 its pdf gives a density of 0.5, .* 0.3466"),
        ({"pdf": GEOMETRIC["pdf"]}, "whole numbers.* discrete"),
        ({"pdf": GEOMETRIC["pdf"], "log_upper_tail": lambda x, p: x * log(1 - p)}, "disagree"),
        ({"cdf": lambda x, p: 0.2 + 0.8 * (1 - exp(-p * x))}, r"= 0.2 at an end of its support"),
        ({"cdf": lambda x, p: 0.05 * (x > 1.5) + 0.95 * (1 - exp(-p * x))}, "jumps by 0.05 at x = 1.5"),
        ({"cdf": lambda x, p: exp(-p * x)}, "does not give a probability that rises"),
        ({"cdf": lambda x, p: 2 * (1 - exp(-p * x))}, "stops being a distribution function near x = 1.386"),
        ({"cdf": lambda x, p: 1 - exp(-p * x), "sf": lambda x, p: exp(-2 * p * x)}, "two tails .* disagree"),
    ],
)
def test_a_known_law_is_refused(formulas, message):
    with pytest.raises(rec.DataError, match=message):
        rec.reliability(strength=typed_family("p", **formulas)(p=0.5), stress=2.0)


def test_a_fit_and_a_posterior_are_refused_too_and_a_batch_has_a_status():
    family = typed_family("p", **GEOMETRIC)()
    for call in (rec.Lifetime(rec.Sample(COUNTS), family).fit, rec.Lifetime(rec.Sample(COUNTS), family).posterior):
        with pytest.raises(rec.DataError, match="disagree"):
            call()
    assert jax.jit(lambda x: rec.Lifetime(rec.Sample(x), family).fit().status)(COUNTS) == "invalid_input"


def test_a_wide_discrete_law_is_refused_though_it_integrates_to_one():
    with pytest.raises(rec.DataError, match="discrete"):
        typed_family("a", pdf=lambda x, a: exp(-a) * a**x / gamma(x + 1))(a=20).cdf(3.0)


def test_a_missing_support_is_refused_and_the_log_hooks_warn():
    with pytest.raises(rec.DataError, match=r"near x = 0, .* support = \(0, jnp.inf\)"):
        typed_family("a", None, cdf=lambda x, a: 1 - exp(-a * x))(a=1).cdf(1.0)
    family = typed_family("a", None, log_upper_tail=lambda x, a: -a * x**1.5)
    with pytest.warns(rec.JaxrecWarning, match="near x = 0"):
        assert rec.reliability(strength=family(a=1), stress=family(a=3)) == pytest.approx(0.75, abs=1e-6)


def test_a_law_that_is_only_steep_or_heavy_is_not_refused():
    family = typed_family("s k", cdf=lambda x, s, k: 1 - exp(-((x / s) ** k)))
    for shape in (1e-3, 1e9):
        assert family(s=1e5, k=shape).sf(1e5) == pytest.approx(math.exp(-1))
