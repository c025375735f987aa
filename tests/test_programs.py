"""The main programs stay small, since their size is the wait for a first answer, and need nothing of the CPU."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.programs.operations import jaxpr_of
from tests.models.cases import pair


def records(x, y):
    return pair(rec.InverseChen(), rec.LowerRecords(x), rec.LowerRecords(y))


def censored(x, y):
    return rec.Lifetime(rec.Sample(x, x > y), rec.Weibull()).fit()


def accelerated(x, y):
    data = rec.Sample(x, covariates={"volts": np.arange(1.0, 6)})
    return rec.Lifetime(data, rec.Weibull(scale=rec.Formula("log(volts)"))).fit().at(volts=0.5)


def unshared(x, y):
    return pair((rec.Weibull(), rec.Normal()), rec.Sample(x), rec.Sample(y))


PROGRAMS = {
    "fit": (lambda x, y: records(x, y).fit().reliability.estimate, 1600),
    "pivotal": (lambda x, y: records(x, y).fit().reliability.interval(), 2900),
    "rstar": (lambda x, y: records(x, y).fit().reliability.interval("rstar"), 5800),
    "censored": (lambda x, y: censored(x, y).quantile(0.1).interval(), 4500),
    "an integral": (lambda x, y: unshared(x, y).fit().reliability.interval(), 12000),
    "covariates": (lambda x, y: accelerated(x, y).quantile(0.1).interval(), 6400),
    "widened profile": (lambda x, y: censored(x, y).quantile(0.1).interval("widened_profile"), 4100),
    "bootstrap": (lambda x, y: records(x, y).fit().reliability.bootstrap(0, 100).interval("t"), 5700),
    "quadrature": (lambda x, y: records(x, y).posterior().reliability.interval("hpd"), 3100),
    "gibbs": (lambda x, y: records(x, y).posterior(method="gibbs").reliability.mean, 2600),
    "nuts": (lambda x, y: unshared(x, y).posterior(method="nuts").reliability.mean, 8800),
}
"""Each program, and the most equations that it may have: a fifth more than it has on the newest JAX."""


def equations_in(program):
    """The number of primitive operations, with those of each loop, branch and inner function."""
    total = 0
    for step in jaxpr_of(program).eqns:
        inner = [one for one in jax.tree.leaves(list(step.params.values())) if hasattr(jaxpr_of(one), "eqns")]
        total += sum(map(equations_in, inner)) if inner else 1
    return total


def test_equations_are_counted_inside_loops_and_branches():
    def program(x):
        return jax.lax.while_loop(jax.lax.is_finite, lambda y: jax.lax.exp(jax.lax.sin(y)), jnp.cos(x))

    assert equations_in(jax.make_jaxpr(program)(1.0)) == 4


def assert_small_and_lowers_for_cuda(traced, most):
    assert equations_in(traced.jaxpr) <= most
    module = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert not any(word in module for word in ("lapack", "callback"))


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_is_small_and_lowers_for_cuda(name):
    (program, most), batch = PROGRAMS[name], jax.ShapeDtypeStruct((16, 5), np.float64)
    traced = jax.jit(jax.vmap(lambda x, y: jax.tree.leaves(program(x, y)))).trace(batch, batch)
    assert_small_and_lowers_for_cuda(traced, most)


def test_a_study_is_small_and_lowers_for_cuda():
    laws = {"strength": rec.Weibull(shape=2, scale=2), "stress": rec.Weibull(shape=2, scale=1)}
    scenario = rec.Scenario(**laws, scheme=rec.UpperRecords, sizes=4, family=rec.Weibull())
    methods = {
        "interval": lambda model, key: model.fit().reliability.interval(),
        "posterior": lambda model, key: model.posterior().reliability.mean,
    }
    study = rec.Study([scenario], methods)
    (program,), (setting,) = study._programs, study._settings  # noqa: SLF001
    traced = program.in_batches().trace(*setting.arguments, np.zeros((2, 16), np.uint32))
    assert_small_and_lowers_for_cuda(traced, 4300)
