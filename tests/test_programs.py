"""The main programs stay small, since their size is the wait for a first answer, and need nothing of the CPU."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrec as rec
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
    "fit": (lambda x, y: records(x, y).fit().reliability.estimate, 1650),
    "pivotal": (lambda x, y: records(x, y).fit().reliability.interval(), 3500),
    "rstar": (lambda x, y: records(x, y).fit().reliability.interval("rstar"), 5500),
    "censored": (lambda x, y: censored(x, y).quantile(0.1).interval(), 4500),
    "an integral": (lambda x, y: unshared(x, y).fit().reliability.interval(), 11200),
    "covariates": (lambda x, y: accelerated(x, y).quantile(0.1).interval(), 7500),
    "widened profile": (lambda x, y: censored(x, y).quantile(0.1).interval("widened_profile"), 4400),
    "bootstrap": (lambda x, y: records(x, y).fit().reliability.bootstrap(0, 100).interval("t"), 6000),
    "quadrature": (lambda x, y: records(x, y).posterior().reliability.interval("hpd"), 4000),
    "gibbs": (lambda x, y: records(x, y).posterior(method="gibbs").reliability.mean, 5400),
    "nuts": (lambda x, y: unshared(x, y).posterior(method="nuts").reliability.mean, 12200),
}
"""Each program, and the most operations that it may have: a sixth more than it has on JAX 0.10.2 or 0.12.2."""


def operations_in(module):
    """The operations that the compiler is given. A count of the trace misses custom derivatives on JAX 0.12."""
    return module.count("stablehlo.") - module.count("stablehlo.constant") - module.count("stablehlo.return")


def test_operations_are_counted_inside_loops_and_custom_derivatives():
    (wave := jax.custom_jvp(lambda y: jax.lax.exp(jax.lax.sin(y)))).defjvps(lambda slope, *_: slope)
    program = jax.jit(lambda x: jax.lax.while_loop(jax.lax.is_finite, wave, jnp.cos(x)))
    assert operations_in(program.lower(1.0).as_text()) == 5


def assert_small_and_lowers_for_cuda(traced, most):
    module = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert operations_in(module) <= most
    assert not any(word in module for word in ("lapack", "callback"))


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_is_small_and_lowers_for_cuda(name):
    (program, most), batch = PROGRAMS[name], jax.ShapeDtypeStruct((16, 5), np.float64)
    traced = jax.jit(jax.vmap(lambda x, y: jax.tree.leaves(program(x, y)))).trace(batch, batch)
    assert_small_and_lowers_for_cuda(traced, most)


def test_a_study_is_small_and_lowers_for_cuda():
    laws = {"strength": rec.Weibull(shape=2, scale=2), "stress": rec.Weibull(shape=2, scale=1)}
    scenario = rec.Scenario(**laws, scheme=rec.UpperRecords, sizes=4, family=rec.Weibull(), shared="shape")
    methods = {
        "interval": lambda model, key: model.fit().reliability.interval(),
        "posterior": lambda model, key: model.posterior().reliability.mean,
    }
    study = rec.Study([scenario], methods)
    (program,) = study._programs  # noqa: SLF001
    traced = program.vectorised.in_chunks().trace(program.example[0], np.zeros((2, 16), np.uint32))
    assert_small_and_lowers_for_cuda(traced, 6100)
