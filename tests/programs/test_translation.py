"""NumPy runs a traced program to the same results as XLA, or says that it cannot."""

import pickle
import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special

import jaxrec as rec
from jaxrec.programs.interpreter import UnsuitedError
from jaxrec.programs.operations import ELEMENTWISE, jaxpr_of
from jaxrec.programs.translation import translate
from tests.families.twins import FAMILIES, unfitted

AWKWARD = np.array([-np.inf, -1e200, -2.5, -1.0, -0.0, 0.0, 1e-200, 0.3, 1.0, 2.5, 1e200, np.inf, np.nan])
WHOLE = np.array([-7, -2, -1, 0, 1, 2, 3, 7, 70])
CUBE = np.random.default_rng(0).normal(size=(3, 4, 5))
PLACES = np.array([[0, -1, 2], [9, 1, -9], [3, 3, 0]])


def assert_same(function, *arguments, rtol=1e-13):
    traced = jax.jit(function).trace(*arguments)
    program = pickle.loads(pickle.dumps(translate(traced.jaxpr)))
    expected = jax.tree.leaves(traced.lower().compile({"xla_backend_optimization_level": 0})(*arguments))
    for place, (found, wanted) in enumerate(zip(program(*jax.tree.leaves(arguments)), expected, strict=True)):
        assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype), place
        if found.dtype.kind == "f":
            np.testing.assert_allclose(found, wanted, rtol=rtol, atol=1e-300, err_msg=f"result {place}")
        else:
            np.testing.assert_array_equal(found, wanted, err_msg=f"result {place}")


def of_one_number(x):
    names = "abs arcsinh ceil cosh exp expm1 floor isfinite log log1p negative round sign sinh sqrt square tanh"
    others = (
        lax.rsqrt,
        lax.logistic,
        lax.erfc,
        jax.jacfwd(jnp.tanh),
        lambda x: jnp.polyval(CUBE[0, 0], x / 1e190),
    )
    casts = x.astype(int), x.astype(np.int32), x.astype(bool), lax.bitcast_convert_type(jnp.nan_to_num(x), np.int64)
    return [getattr(jnp, name)(x) for name in names.split()], [one(x) for one in others], x**2, x**-3, casts


def of_two_numbers(x, y):
    pairs = [one(x, y) for one in (lax.add, lax.sub, lax.mul, lax.div, lax.max, lax.min, lax.rem)]
    return pairs, x < y, x <= y, x == y, x != y, x > y, x >= y, lax.clamp(x, y, x + 1), jnp.where(x < y, x, y)


def of_integers(x, y):
    shifts = [one(x, jnp.abs(y)) for one in (lax.shift_left, lax.shift_right_logical, lax.shift_right_arithmetic)]
    return of_two_numbers(x, y), shifts, x & y, x | y, x ^ y, ~x, x // 2, lax.select_n(jnp.abs(x) % 3, x, y, -y)


def of_gamma_functions(x):
    return special.gammaln(x), special.digamma(x), special.polygamma(1, x), special.polygamma(2, x), x ** (x - 3)


def of_typed_formulas(x):
    names = "arccos arcsin arctan arctanh cbrt cos exp2 sin tan"
    return (
        [getattr(jnp, name)(x) for name in names.split()],
        jnp.arccosh(1 / x),
        jnp.arctan2(x, -2.0),
        special.erf(x),
        special.erfinv(x),
    )


def reshaped(x):
    parts = x.T, x[::-1, 1:3, ::2], x[1], x.reshape(6, 10), *jnp.split(x, [1, 3], axis=2), *jnp.unstack(x, axis=1)
    joined = jnp.concatenate([x, x[:1] + 1]), jnp.stack([x, -x], axis=2), jnp.broadcast_to(x[:, :1], (2, 3, 4, 5)) + 1
    return parts, joined, lax.pad(x, 7.0, [(1, 2, 1), (0, 0, 0), (0, 1, 2)]), jnp.eye(3), jnp.diag(x[0, :, :4])


def reduced(x):
    sums = [getattr(jnp, name)(x, axis=1) for name in ("sum", "prod", "max", "min", "argmax", "argmin", "cumsum")]
    running = lax.cumsum(x, 2, reverse=True), lax.cummax(x, 1), lax.cummin(x, 0), jnp.cumprod(x, 0)
    running += (jnp.sum(x > 0, dtype=np.int32),)
    products = x[0] @ x[1].T, jnp.einsum("abc,dbc->cda", x, x[:2] + 1)
    return sums, running, products, jnp.all(x > -2, (0, 2)), jnp.any(x > 1, 0), jnp.max(x[:0], 0, initial=-jnp.inf)


def ordered(x):
    return jnp.sort(x), jnp.argsort(-x), jnp.lexsort((-x, x > 0)), jnp.searchsorted(jnp.sort(x), x), jnp.argmax(x)


def indexed(x, places):
    """Some places lie outside the array, where each mode has a meaning of its own."""
    taken = [x.at[:, places].get(mode=mode) for mode in ("clip", "fill")], x.at[places, :, places.T].get(mode="clip")
    update = jnp.arange(3.0)[:, None, None]
    changed = x.at[places[1]].set(update), x.at[places[2]].add(update), x.at[places[1]].max(update, mode="clip")
    each = jax.vmap(lambda row, at: (row[at[0]], row.at[at[1], 1:].set(row[0, :4]), jnp.roll(row[0], at[2])))(x, places)
    window = lax.dynamic_slice(x, places[1], (2, 2, 2))
    return taken, changed, each, window, lax.dynamic_update_slice(x, -window, places[0])


def controlled(x, limits):
    def doublings(limit):
        def double(state):
            return 2 * state[0] + jnp.abs(x[0, 0]), state[1] + 1

        return lax.while_loop(lambda state: state[0][0] < limit, double, (jnp.ones(5), 0))

    def add(total, row):
        return total + row * x[0], (total.sum(), row)

    branches = [jnp.negative, lambda y: y * x[0, 0, 0], lambda y: doublings(9)[0][0] + y]
    scans = lax.scan(add, x[1], x), lax.scan(add, x[1], x, reverse=True), lax.fori_loop(0, 3, lambda i, y: y * i, x)
    return jax.vmap(doublings)(limits), scans, lax.map(lambda at: lax.switch(at, branches, x[2]), jnp.arange(-1, 4))


def drawn(seed):
    keys = jax.random.split(jax.random.fold_in(jax.random.key(seed), 5), (2, 3))
    words = [jax.random.bits(keys[1, 2], (2, 3), kind) for kind in (np.uint8, np.uint32, np.uint64)]
    return words, jax.vmap(lambda key: jax.random.exponential(key, (4,)))(keys[0]), jax.random.uniform(keys[0, 0])


CASES = {
    of_one_number: (AWKWARD,),
    of_two_numbers: tuple(np.meshgrid(AWKWARD, AWKWARD)),
    of_integers: tuple(np.meshgrid(WHOLE, WHOLE)),
    of_gamma_functions: (np.array([1e-3, 0.4, 2.5, 80.0]),),
    of_typed_formulas: (np.array([-3.0, -1.0, -0.4, 1e-9, 0.7, 1.0, np.inf, np.nan]),),
    reshaped: (CUBE,),
    reduced: (CUBE,),
    ordered: (np.random.default_rng(0).permutation(np.tile(AWKWARD, 2)),),
    indexed: (CUBE, PLACES),
    controlled: (CUBE, np.array([0.0, 5.0, 300.0])),
    drawn: (np.int64(-(2**40) - 3),),
}


@pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)
def test_each_operation_agrees_with_xla(function):
    assert_same(jax.vmap(function) if function is of_one_number else function, *CASES[function], rtol=1e-11)


def test_broadcast_operands_keep_their_whole_shapes():
    def function(x):
        wide = jnp.broadcast_to(x[:, None], (3, 4)) * jnp.broadcast_to(x[0], (3, 4))
        return wide, wide.sum(axis=1), wide.T, lax.while_loop(lambda y: y.sum() < 50, lambda y: y + 1, wide)

    assert_same(function, np.arange(3.0))


def test_a_broadcast_may_transpose():
    def function(x):
        thin = jnp.broadcast_to(x[:1], (3, 3))
        return [lax.broadcast_in_dim(one, shape, axes) for one in (x, thin) for shape, axes in changes]

    changes = ((3, 3), (1, 0)), ((3, 2, 3), (2, 0))
    x = np.arange(9.0).reshape(3, 3)
    try:
        function(x)
    except TypeError:
        pytest.skip("This release of JAX allows no such broadcast.")
    assert_same(function, x)


def test_a_large_value_lasts_until_the_last_loop_that_reads_it():
    def function(x):
        early, late = jnp.exp(x), jnp.tanh(x)

        def turn(_, y):
            inner = jnp.cosh(y / 9)
            return lax.fori_loop(0, 2, lambda _, z: lax.cond(z[0] > 1, lambda: z / inner, lambda: z + late), y * early)

        return lax.fori_loop(0, 3, turn, early + late), late

    assert_same(function, np.linspace(0, 1, 5000))


def test_memory_does_not_grow_with_the_length_of_a_program():
    def function(x):
        for _ in range(300):
            x = jnp.tanh(x)
        return x

    x = np.ones(10**5)
    program = translate(jax.make_jaxpr(function)(x))
    tracemalloc.start()
    program(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * x.nbytes


@pytest.mark.slow
@pytest.mark.parametrize("law", [law for law, _ in FAMILIES if type(law).__module__.startswith("jaxrec")], ids=repr)
def test_a_fit_agrees_with_xla_in_every_family(law):
    def fitted(values):
        fit = rec.Lifetime(rec.Sample(values, values > np.sort(lives)[-6]), unfitted(law)).fit()
        return fit.status.code, fit.log_likelihood, fit.quantile(0.3).estimate

    lives = np.asarray(law.ppf((np.arange(40) + 0.5) / 40))
    assert_same(fitted, lives, rtol=1e-8)


@pytest.mark.parametrize("method", ["pivotal", "rstar"])
def test_an_interval_agrees_with_xla(method):
    def limits(values):
        records = {"strength": rec.LowerRecords(values[0]), "stress": rec.LowerRecords(values[1])}
        interval = (
            rec.StressStrength(**records, family=rec.InverseChen(), shared="shape").fit().reliability.interval(method)
        )
        return interval.low, interval.high

    assert_same(limits, np.array([[100.0, 90, 59], [141, 98, 83]]), rtol=1e-8)


def test_a_bootstrap_draws_the_same_resamples():
    def refits(values, seed):
        fit = rec.Lifetime(rec.Sample(values, values > 4), rec.Weibull()).fit()
        return fit.quantile(0.1).bootstrap(seed, 20).estimates

    assert_same(refits, np.array([1.0, 1.5, 2.0, 2.2, 3.0, 3.5, 5.0, 6.0]), np.int64(3), rtol=1e-8)


REFUSED = {
    "no rule": lambda x: jnp.linalg.cholesky(jnp.diag(x)),
    "a side effect": lambda x: (jax.debug.print("{}", x), x)[1],
    "an unknown setting": lambda x: lax.reshape(jnp.outer(x, x), (9,), dimensions=(1, 0)),
    "a scatter of a function": lambda x: x.at[np.array([0, 1])].apply(jnp.sin),
    "another generator": lambda x: jax.random.uniform(jax.random.key(x[0].astype(int), impl="rbg")),
    "a key as a result": lambda x: jax.random.key(x[0].astype(int)),
    "large arrays": lambda x: jnp.cumsum(jnp.ones(10**8) * x[0])[-1],
    "a long loop": lambda x: lax.while_loop(lambda y: y < 1e12, lambda y: y + x[0], 0.0),
    "a long scan": lambda x: lax.fori_loop(0, 10**9, lambda _, y: y + x[0], 0.0),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_does_not_suit_numpy_is_left_to_xla(reason):
    with pytest.raises(UnsuitedError):
        translate(jax.make_jaxpr(REFUSED[reason])(np.ones(3)))(np.ones(3))


def of_every_kind(x):
    loops = lax.scan(lambda total, one: (total + one, total), 0.0, x), lax.while_loop(lambda y: y < 3, jnp.exp, x[0])
    branches = lax.cond(x[0] > 0, jnp.negative, jnp.abs, x), lax.platform_dependent(x, cpu=jnp.abs, default=jnp.abs)
    unchanged = lax.stop_gradient(x), lax.optimization_barrier(x), jnp.copy(x)
    return loops, branches, unchanged, jax.jit(jnp.tanh)(x), jax.nn.relu(x), jnp.broadcast_to(x, (2, 3))


@pytest.mark.parametrize("value", [1, None])
def test_an_unknown_setting_of_any_operation_is_left_to_xla(monkeypatch, value):
    program = jax.make_jaxpr(of_every_kind)(np.ones(3))
    steps = jaxpr_of(program).eqns
    assert {"broadcast_in_dim", "cond", "custom_jvp_call", "jit", "scan", "while"} < {s.primitive.name for s in steps}
    assert_same(of_every_kind, np.ones(3))
    for step in steps:
        with monkeypatch.context() as patch, pytest.raises(UnsuitedError, match="novel"):
            patch.setitem(step.params, "novel", value)
            translate(program)


USES = {
    "as a result": lambda x: jnp.exp(x),
    "on the way": lambda x: jnp.exp(x).sum() > 0,
    "of a constant": lambda x: x + jnp.exp(np.ones(3)).sum(),
    "in a loop": lambda x: lax.fori_loop(0, 2, lambda _, y: y + jnp.exp(y).sum(), x),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("wrong", [np.float32, np.atleast_2d], ids=["dtype", "shape"])
def test_a_result_of_the_wrong_type_is_left_to_xla(monkeypatch, use, wrong):
    monkeypatch.setitem(ELEMENTWISE, "exp", lambda operands, result: wrong)
    with pytest.raises(UnsuitedError, match="where the trace has"):
        translate(jax.make_jaxpr(USES[use])(np.ones(3)))(np.ones(3))


def test_a_stored_program_checks_a_branch_when_it_first_takes_it(monkeypatch):
    monkeypatch.setitem(ELEMENTWISE, "exp", lambda operands, result: np.float32)
    program = translate(jax.make_jaxpr(lambda x: lax.cond(x > 0, jnp.negative, jnp.exp, x))(1.0))
    assert program(1.0) == [-1]
    with pytest.raises(UnsuitedError, match="where the trace has"):
        pickle.loads(pickle.dumps(program))(-1.0)


@pytest.mark.parametrize("function", [jnp.copy, jax.jit(jnp.exp), lax.exp], ids=["copy", "jit", "exp"])
@pytest.mark.parametrize("change", [{"dtype": np.dtype("float32")}, {"shape": (4,)}], ids=["dtype", "shape"])
def test_an_operation_that_has_come_to_give_another_type_is_left_to_xla(function, change):
    program = jax.make_jaxpr(lambda x: function(x))(np.ones(3))
    (result,) = jaxpr_of(program).eqns[-1].outvars
    result.aval = result.aval.update(**change)
    with pytest.raises(UnsuitedError, match="where the trace has"):
        translate(program)(np.ones(3))
