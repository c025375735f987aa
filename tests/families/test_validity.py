"""Formulas that are no continuous law are refused by what is wrong with them."""

import math
import re

import jax
import pytest
from jax.numpy import exp, floor, log, where
from jax.scipy.special import gamma
from scipy import stats

import jaxrec as rec
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.soundness import has_sound_formulas
from tests.support import typed_family

COUNTS = [5, 1, 2, 1, 3, 1, 2, 1, 1, 2, 1, 3]
VALUES = [0.9, 1.4, 0.6, 1.9, 1.2, 1.6, 1.1, 2.2]
GEOMETRIC = {"pdf": lambda x, p: p * (1 - p) ** (x - 1), "sf": lambda x, p: (1 - p) ** x}


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"sf": lambda x, p: (1 - p) ** floor(x)}, r"jumps by 0.5 at x = 1, so the distribution is discrete"),
        (GEOMETRIC, r"density and the tail .* disagree: at x = 1 its pdf gives a density of 0.5, .* 0.3465736"),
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


@pytest.mark.parametrize(
    ("support", "base", "formula", "message"),
    [
        (None, rec.Family, {"cdf": lambda x, a: 1 - exp(-a * x)}, "near x = 0,"),
        (None, rec.Family, {"log_upper_tail": lambda x, a: -a * x**1.5}, "log_upper_tail .* near x = 0"),
        (None, rec.ProportionalHazard, {"baseline": lambda x, a: a * log(x)}, "baseline .* near x = 1,"),
        (None, rec.ProportionalHazard, {"baseline": lambda x, a: -log(1 - x**a)}, r"near x = (1|0.99\d),"),
        (None, rec.ProportionalHazard, {"baseline": lambda x, a: 1e-5 * exp(a * x)}, "= 9.9+5e-06 at an end"),
        ((0, 6), rec.Family, {"log_upper_tail": lambda x, a: -a * x}, "= 0.9999939 at an end"),
    ],
)
def test_a_wrong_support_is_refused_however_the_law_is_written(support, base, formula, message):
    family = typed_family("a", support, base, **formula)
    with pytest.raises(rec.DataError, match=rf"{message}.* support = \(0, jnp.inf\)"):
        family(**dict.fromkeys(Traits(family).declared_parameters(), 1) | {"a": 2}).cdf(1.5)


@pytest.mark.parametrize(
    ("base", "formula"),
    [
        (rec.Family, {"cdf": lambda x, a: 1 - 2 * a**4 / (x**4 + a**4)}),
        (rec.Family, {"cdf": lambda x, a: 2 * (1 - exp(-a * x))}),
        (rec.Family, {"log_upper_tail": lambda x, a: -a * log(x)}),
        (rec.ProportionalHazard, {"baseline": lambda x, a: log(x) * x**a}),
    ],
)
def test_a_tail_that_is_no_probability_at_an_observation_is_not_fitted(base, formula):
    family = typed_family("a", base=base, **formula)()
    with pytest.raises(rec.DataError, match=f"The {min(formula)} of Own.* between 0 and 1"):
        rec.Lifetime(rec.Sample(VALUES), family).fit()
    assert jax.jit(lambda x: rec.Lifetime(rec.Sample(x), family).fit().status)(VALUES) == "invalid_input"


def test_a_formula_that_fails_only_at_the_end_of_the_search_is_named(monkeypatch):
    monkeypatch.setattr("jaxrec.models.validation.check_formulas", lambda *_: None)
    family = typed_family("a", cdf=lambda x, a: 2 * (1 - exp(-a * x)))()
    with pytest.raises(rec.DataError, match=r"fit these data best, Own\(\) is no distribution"):
        rec.Lifetime(rec.Sample(VALUES), family).fit()


def test_a_fault_too_far_out_for_the_table_is_met_where_it_is_asked_for():
    law = typed_family("a", cdf=lambda x, a: where(x < 1e6, 1 - exp(-a * x), 1.5))(a=1)
    assert law.cdf(1.0) == pytest.approx(1 - math.exp(-1))
    with pytest.raises(rec.DataError, match=r"no probability between 0 and 1 at x = 2e\+06"):
        law.cdf([1.0, 2e6])


def test_the_check_at_the_observations_has_no_loop():
    law = typed_family("a", cdf=lambda x, a: 1 - exp(-a * x))(a=1)
    model = Model((law,), ((rec.Sample(VALUES),),))
    assert not re.search("while|scan", str(jax.make_jaxpr(lambda law: has_sound_formulas(model, (law,)))(law)))


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("ppf", lambda p: math.sqrt(-math.log(1 - p)), lambda p: math.sqrt(-math.log(p))),
        ("isf", stats.weibull_min(2).isf, stats.weibull_min(2.0001).isf),
        ("hazard", lambda x: 2 * x, lambda x: x),
        ("logcdf", lambda x: log(1 - exp(-x * x)), lambda x: log(1 - exp(-x))),
        ("log_hazard", lambda x: log(2 * x), lambda x: 2 * x),
        ("log_slope", lambda x: log(2 * x), log),
        ("inverse_baseline", lambda u: exp(u / 2), lambda u: u / 2),
        ("tail_quantile", lambda u, up: (-u if up else -log(1 - exp(u))) ** 0.5, lambda u, up: (-u) ** 0.5),
    ],
)
def test_a_further_method_must_agree_with_the_first_formula(name, right, wrong):
    def law(method):
        members = {"baseline": lambda self, x: x**2, name: lambda self, *arguments: method(*arguments)}
        return type("Own", (rec.ProportionalHazard,), members)(rate=1)

    assert law(right).sf(1.5) == pytest.approx(math.exp(-2.25))
    with pytest.raises(rec.DataError, match=rf"disagree: its {name}\("):
        law(wrong).sf(1.5)


def test_a_built_in_hook_is_not_trusted_beside_a_new_baseline():
    class Own(rec.Weibull):
        def log_baseline(self, x):
            return self.shape * log(log(1 + x))

    with pytest.raises(rec.DataError, match="Write log_slope too"):
        Own(rate=1, shape=2).pdf(1.0)


def test_a_law_that_is_only_steep_or_heavy_is_not_refused():
    family = typed_family("s k", cdf=lambda x, s, k: 1 - exp(-((x / s) ** k)))
    for shape in (1e-3, 1e9):
        assert family(s=1e5, k=shape).sf(1e5) == pytest.approx(math.exp(-1))
