"""A user's class needs only formulas, and anything else that it defines changes no answer."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits

VALUES = [1.3, 0.4, 2.9, 0.8, 1.7]


def refuse(*_):
    raise AssertionError("A trait was read from a user's class.")


def test_members_with_the_names_of_traits_are_ignored():
    class Plain(rec.Family):
        a: float | None = rec.parameter()
        support = (0, jnp.inf)

        def sf(self, x):
            return jnp.exp(-self.a * x)

    class Least(rec.Scheme):
        def weights(self):
            return self.weighted(density=1, survival=1)

        def resimulate(self, key, distribution):
            return self.with_fields(values=distribution.sample(key, (2, len(self))).min(axis=0))

    family = type("Family", (Plain,), dict.fromkeys(Traits.__annotations__, property(refuse)))
    scheme = type("Scheme", (Least,), dict.fromkeys(SchemeTraits.__annotations__, property(refuse)))
    found = rec.Lifetime(scheme(VALUES), family()).fit().parameter("a").interval()
    exact = stats.gamma.ppf([0.025, 0.975], len(VALUES)) / (2 * sum(VALUES))
    assert [found.low, found.high] == pytest.approx(exact, rel=0.01)


def test_a_subclass_with_its_own_tails_inherits_no_closed_form():
    class Logistic(rec.Normal):
        def log_lower_tail(self, x):
            return -jnp.log(1 + jnp.exp(-(x - self.loc) / self.scale))

        def log_upper_tail(self, x):
            return -jnp.log(1 + jnp.exp((x - self.loc) / self.scale))

        def log_density(self, x):
            return self.log_lower_tail(x) + self.log_upper_tail(x) - jnp.log(self.scale)

        def tail_quantile(self, log_p, upper):
            return self.loc + self.scale * (log_p - jnp.log(-jnp.expm1(log_p))) * (-1 if upper else 1)

    strength, stress = Logistic(loc=2, scale=1), Logistic(loc=0, scale=1)
    expected = stats.logistic.expect(lambda load: stats.logistic.sf(load, 2))
    assert rec.reliability(strength=strength, stress=stress) == pytest.approx(expected)
    assert strength.ppf(np.array([0.1])) == pytest.approx(stats.logistic.ppf(0.1, 2))
