"""Expressions that give their value and their log without overflow, and without cancelling against a constant.

A paper prints 1 - exp(-g), which rounds to 0 for a small g and to 1 for a large one. Here it is kept as a `Sum` of
the constant 1 and an `Exp`. Its value is then -expm1(-g), and 1 less the whole is exp(-g) again, whose log is -g.
Every rule is an identity, so the rearranged formula is the same function.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp

from jaxrec.formulas.elementary import expm1, log_add, log_complement, softplus
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.special import Tails

Bounds = tuple[float, float]
ANY: Bounds = -math.inf, math.inf
_ROUNDING = 1e-15
"""Constants that differ by this share are equal, as 0.5 and (π / 2) / π are meant to be."""


class Expression:
    """A part of a formula. Its `value` and `log` are computed only if they are asked for."""

    bounds: Bounds = ANY
    """The limits that the value is known to lie between, whatever the parameters and x are."""
    ends: Sequence["Expression"] = ()
    """For x, the ends of its support. They show that x - loc is positive, which `bounds` cannot."""
    may_overflow = False
    """Whether the value may leave the range of floats while its log does not."""
    has_own_log = False
    """Whether `log` is more accurate than the log of `value`."""
    is_exact_near_zero = False
    """Whether the value is known to keep its digits as it nears 0."""
    is_exact_near_one = False
    """Whether the log is known to keep its digits as the value nears 1."""

    @property
    def is_positive(self) -> bool:
        return self.bounds[0] >= 0

    @cached_property
    def value(self) -> Array:
        return jnp.exp(self.log)

    @cached_property
    def log(self) -> Array:
        return jnp.log(self.value)

    def log_times(self, constant: float) -> Array:
        """The log of the expression's product with a constant."""
        if constant < 0:
            return jnp.log(constant * self.value)
        return self.log if constant == 1 else math.log(constant) + self.log


class Given(Expression):
    """An array that is taken as it is: x, a parameter, or the result of an operation that has no rule."""

    def __init__(self, value: Array, bounds: Bounds = ANY, is_exact: bool = False) -> None:
        self.value, self.bounds, self.is_exact_near_zero = value, bounds, is_exact


class Exp(Expression):
    """exp(exponent). `direct` computes the value where another way is better, as for a power of a plain number."""

    may_overflow = has_own_log = is_exact_near_zero = True

    def __init__(self, exponent: Expression, direct: Callable[[], Array] | None = None) -> None:
        self.exponent, self._direct, self.is_exact_near_one = exponent, direct, exponent.is_exact_near_zero
        low, high = (math.exp(end) if end < 700 else math.inf for end in exponent.bounds)
        self.bounds = min(low, 1e300), high

    @cached_property
    def value(self) -> Array:
        return self._direct() if self._direct else jnp.exp(self.log)

    @cached_property
    def log(self) -> Array:
        return self.exponent.value


class Log(Expression):
    """log(argument)."""

    def __init__(self, argument: Expression) -> None:
        self.argument = argument
        self.is_exact_near_zero = argument.is_exact_near_zero and argument.is_exact_near_one
        low, high = (math.log(end) if end > 0 else -math.inf for end in argument.bounds)
        self.bounds = low, high

    @cached_property
    def value(self) -> Array:
        return self.argument.log


class Law(NamedTuple):
    """A standard distribution at a value of its variable: the logs of both tails and of the density."""

    variable: Array
    tails: Tails
    log_density: Array


class Cdf(Expression):
    """A special function that is a probability, such as Φ(z): a standard distribution's lower or `upper` tail."""

    bounds = 0.0, 1.0
    may_overflow = has_own_log = True

    def __init__(self, law: Callable[[], Law], upper: bool = False, is_exact: bool = True) -> None:
        self.law, self.upper = functools.cache(law), upper
        self.is_exact_near_zero = self.is_exact_near_one = is_exact

    @property
    def complement(self) -> "Cdf":
        return Cdf(self.law, not self.upper, self.is_exact_near_zero)

    @cached_property
    def log(self) -> Array:
        return self.law().tails[self.upper]


class Odd(Given):
    """A function such as erf or tanh, which is 2 `cdf` - 1. A sum with a constant takes it in that form."""

    def __init__(self, value: Array, cdf: Cdf, is_exact: bool) -> None:
        super().__init__(value, (-1.0, 1.0), is_exact)
        self.cdf = cdf


class Choice(Expression):
    """One of two expressions, as `jnp.where` gives."""

    def __init__(self, condition: Array, if_true: Expression, if_false: Expression) -> None:
        self.condition, self.branches = condition, (if_true, if_false)
        self.bounds = min(one.bounds[0] for one in self.branches), max(one.bounds[1] for one in self.branches)
        self.may_overflow = any(one.may_overflow for one in self.branches)
        self.has_own_log = any(one.has_own_log for one in self.branches)
        self.is_exact_near_zero = all(one.is_exact_near_zero for one in self.branches)
        self.is_exact_near_one = all(one.is_exact_near_one for one in self.branches)

    @cached_property
    def value(self) -> Array:
        return jnp.where(self.condition, self.branches[0].value, self.branches[1].value)

    @cached_property
    def log(self) -> Array:
        return jnp.where(self.condition, self.branches[0].log, self.branches[1].log)


Factor = tuple[Expression, int]
"""A factor of a product: an expression and its power."""


class Product(Expression):
    """A product of whole powers. Its log is the sum of the logs of the factors that are known to be positive."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self.factors, bounds = factors, [_power_bounds(one.bounds, power) for one, power in factors]
        self.bounds = functools.reduce(_product_bounds, bounds)
        self.may_overflow = any(one.may_overflow or abs(power) > 1 for one, power in factors)
        self.has_own_log = self.may_overflow or any(one.has_own_log for one, _ in factors)
        self.is_exact_near_zero = all(one.is_exact_near_zero for one, _ in factors)
        is_one_way = all(high <= 1 for _, high in bounds) or all(low >= 1 for low, _ in bounds)
        self.is_exact_near_one = is_one_way and all(one.is_exact_near_one for one, _ in factors)

    @cached_property
    def value(self) -> Array:
        extreme = [(one, power) for one, power in self.factors if one.may_overflow and one.is_positive]
        if len(extreme) < 2:
            return _multiplied(self.factors)
        # One of them may overflow where another underflows.
        return jnp.exp(_sum_of_logs(extreme)) * _multiplied([one for one in self.factors if one not in extreme])

    @cached_property
    def log(self) -> Array:
        return self._log_with_sign(1)

    def log_times(self, constant: float) -> Array:
        return super().log_times(constant) if constant > 0 else math.log(-constant) + self._log_with_sign(-1)

    def _log_with_sign(self, sign: int) -> Array:
        # If only one factor may be negative, its log is NaN just when that of the whole is.
        doubtful = [power for one, power in self.factors if not one.is_positive]
        all_have_logs = sign == 1 and doubtful in ([1], [-1])
        logged = [
            (one, power)
            for one, power in self.factors
            if (one.is_positive or all_have_logs) and (one.has_own_log or abs(power) > 1)
        ]
        if not (rest := [one for one in self.factors if one not in logged]) and sign == 1:
            return _sum_of_logs(logged)
        return _total([jnp.log(_scaled(sign, _multiplied(rest))), *([_sum_of_logs(logged)] if logged else [])])


Term = tuple[float, Expression]
"""A term of a sum: a coefficient and an expression."""


class Sum(Expression):
    """A constant, plus expressions with constant coefficients. With no terms it is a number of the formula."""

    def __init__(self, constant: float, terms: Sequence[Term] = ()) -> None:
        self.constant, self.terms = constant, list(terms)
        bounds = [_product_bounds((weight, weight), one.bounds) for weight, one in terms]
        self.bounds = constant + sum(low for low, _ in bounds), constant + sum(high for _, high in bounds)
        for (weight, one), (opposite, other) in itertools.permutations(terms, 2):
            if (constant, len(terms), opposite) == (0, 2, -weight) and other in one.ends:
                self.bounds = (0.0, math.inf) if (other is one.ends[0]) == (weight > 0) else (-math.inf, 0.0)
        self.may_overflow = any(one.may_overflow for _, one in terms)
        self.has_own_log = constant == 1 or self.has_logged_terms
        is_one_way = len(terms) < 2 or all(low >= 0 for low, _ in bounds) or all(high <= 0 for _, high in bounds)
        are_exact = all(one.is_exact_near_zero for _, one in terms)
        opposes = not is_one_way or any(constant * end < 0 for ends in bounds for end in ends)
        # What cancels in a plain difference, such as x - loc, was never known more exactly.
        self.is_exact_near_zero = are_exact and not (opposes and self.has_logged_terms)
        self.is_exact_near_one = not terms or (constant == 1 and are_exact and is_one_way)
        if len(terms) == 1 and constant == -terms[0][0] and terms[0][1].is_positive and self.has_logged_terms:
            self.is_exact_near_zero = terms[0][1].is_exact_near_one

    @property
    def has_logged_terms(self) -> bool:
        return any(one.has_own_log for _, one in self.terms)

    @cached_property
    def value(self) -> Array:
        first, others = as_array(self.constant), list(self.terms)
        for term in self.terms:
            weight, one = term
            if weight * self.constant < 0 and one.is_positive and one.has_own_log:
                first = _scaled(-self.constant, expm1(one.log_times(-weight / self.constant)))
                others.remove(term)
                break
        parts = [_scaled(weight, one.value) for weight, one in others]
        return _total([first, *parts] if self.constant or not parts else parts)

    @cached_property
    def log(self) -> Array:
        if self.constant == 0 and len(self.terms) == 1:
            return self.terms[0][1].log_times(self.terms[0][0])
        gains, losses = self._of_sign(1), self._of_sign(-1)
        has_logs = self.has_logged_terms and all(one.is_positive for _, one in self.terms)
        if not (has_logs and gains and (losses or self.may_overflow)):
            return jnp.log1p(Sum(0.0, self.terms).value) if self.constant == 1 else jnp.log(self.value)
        gain = _log_of_sum(gains)
        if gains == [(1, ONE)]:
            return log_complement(_log_of_sum(losses))
        return gain + log_complement(_log_of_sum(losses) - gain) if losses else gain

    def _of_sign(self, sign: int) -> list[Term]:
        every = [*self.terms, (self.constant, ONE)]
        return [(sign * weight, one) for weight, one in every if sign * weight > 0]


ONE = Sum(1.0)
ONE.log = as_array(0.0)


def is_constant(expression: Expression) -> bool:
    return isinstance(expression, Sum) and not expression.terms


def add(*terms: Term) -> Expression:
    """The sum of these multiples of expressions, with their constants gathered so that they cancel exactly."""
    constant, found = 0.0, []
    for weight, one in terms:
        # Multiplying out a plain difference, such as 0.1 (x - 3), would only add rounding.
        if isinstance(one, Sum) and (abs(weight) == 1 or one.has_logged_terms or not (one.terms and one.constant)):
            constant = _gathered(constant, weight * one.constant)
            found += [(weight * inner, part) for inner, part in one.terms]
        else:
            found.append((weight, one))
    found = [(_nearest(weight, abs(constant) or 1.0), one) for weight, one in found]
    if len(found) != 1:
        return Sum(constant, found)
    ((weight, one),) = found
    if (constant, weight) == (0, 1):
        return one
    if isinstance(one, Choice):
        return Choice(one.condition, *(add((constant, ONE), (weight, branch)) for branch in one.branches))
    if isinstance(one, Odd) and constant:
        return add((constant, ONE), (-weight, ONE), (2 * weight, one.cdf))
    if isinstance(one, Cdf) and constant == -weight:
        return add((constant, one.complement))
    return Sum(constant, found)


def complement(expression: Expression) -> Expression:
    """1 - expression."""
    return add((1.0, ONE), (-1.0, expression))


def multiply(*factors: Factor) -> Expression:
    """The product of these whole powers of expressions, with their constants gathered in front."""
    constant, found = 1.0, []
    for whole, power in factors:
        weight, one = _without_coefficient(whole)
        constant *= weight**power
        if isinstance(one, Product):
            found += [(part, inner * power) for part, inner in one.factors]
        elif one is not ONE and power:
            found.append((one, power))
    if not found:
        return Sum(constant)
    return add((constant, found[0][0] if len(found) == 1 and found[0][1] == 1 else Product(found)))


def exp(exponent: Expression) -> Expression:
    return exponent.argument if isinstance(exponent, Log) and exponent.argument.is_positive else Exp(exponent)


def log(argument: Expression) -> Expression:
    return argument.exponent if isinstance(argument, Exp) else Log(argument)


def power(base: Expression, exponent: Expression) -> Expression:
    """base ** exponent."""
    if is_constant(exponent) and float(exponent.value).is_integer():
        return multiply((base, int(exponent.value)))
    if base.is_positive or is_constant(exponent):
        return _power_of_positive(base, exponent)
    # A negative number has a power if the exponent is whole, which only its value can tell. Each branch is kept from
    # the other's points, where its derivatives may be NaN.
    is_negative = base.value <= 0
    whole = jnp.power(jnp.where(is_negative, base.value, 1.0), frozen(exponent.value))
    positive = _power_of_positive(_made_positive(base, is_negative), exponent)
    return Choice(is_negative, Given(whole, is_exact=base.is_exact_near_zero), positive)


def _made_positive(base: Expression, is_negative: Array) -> Expression:
    """The same expression with 1/2 in place of its negative values. Its log keeps the digits that it had near 1."""
    found = Given(jnp.where(is_negative, 0.5, base.value), (0.0, math.inf), base.is_exact_near_zero)
    found.is_exact_near_one, found.has_own_log = base.is_exact_near_one, base.has_own_log
    if base.has_own_log:
        is_plain = isinstance(base, Sum) and not base.has_logged_terms
        is_small = is_negative if is_plain else base.value < 0.5
        near_one = jnp.log1p(jnp.where(is_small, -0.5, add((1.0, base), (-1.0, ONE)).value))
        found.log = near_one if is_plain else jnp.where(is_small, found.log, near_one)
    return found


def _power_of_positive(base: Expression, exponent: Expression) -> Expression:
    """base ** exponent, which is NaN for a negative base."""
    direct = None if base.has_own_log else lambda: jnp.power(base.value, exponent.value)
    found = Exp(multiply((exponent, 1), (log(base), 1)), direct)
    found.is_exact_near_zero = base.is_exact_near_zero
    return found


def _without_coefficient(expression: Expression) -> Term:
    """An expression as a constant times a simpler one: 2 - 2 u is 2 (1 - u), whose log is exact near u = 0."""
    if not isinstance(expression, Sum):
        return 1.0, expression
    if not expression.terms:
        return (expression.constant, ONE) if expression.constant else (1.0, Given(jnp.zeros(()), (0.0, 0.0)))
    if expression.constant == 0 and len(expression.terms) == 1:
        return expression.terms[0]
    weight = (expression.has_logged_terms and abs(expression.constant)) or 1.0
    weight *= -1 if expression.bounds[1] <= 0 else 1
    return weight, Sum(expression.constant / weight, [(inner / weight, one) for inner, one in expression.terms])


def _gathered(one: float, other: float) -> float:
    return 0.0 if math.isclose(one, -other, rel_tol=_ROUNDING) else _nearest(one + other, 1.0)


def _nearest(number: float, size: float) -> float:
    return math.copysign(size, number) if math.isclose(abs(number), size, rel_tol=_ROUNDING) else number


def _product_bounds(one: Bounds, other: Bounds) -> Bounds:
    corners = [first * second if first and second else 0.0 for first in one for second in other]
    return min(corners), max(corners)


def _power_bounds(bounds: Bounds, power: int) -> Bounds:
    low, high = bounds
    if power < 0:
        inverse = 1 / high if high else -math.inf, 1 / low if low else math.inf
        low, high = ANY if low < 0 < high or low == high == 0 else inverse
    low, high = functools.reduce(_product_bounds, [(low, high)] * abs(power))
    return low if power % 2 else max(low, 0.0), high


def _scaled(weight: float, value: Array) -> Array:
    return value if weight == 1 else weight * value


def _total(values: Iterable[Array]) -> Array:
    return functools.reduce(operator.add, values)


def _multiplied(factors: Sequence[Factor]) -> Array:
    found = None
    for one, power in sorted(factors, key=lambda factor: factor[1] < 0):
        value = one.value if abs(power) == 1 else one.value ** abs(power)
        found = (1.0 if found is None else found) / value if power < 0 else value if found is None else found * value
    return as_array(1.0) if found is None else found


def _sum_of_logs(factors: Sequence[Factor]) -> Array:
    return _total(_scaled(power, one.log) for one, power in factors)


def _log_of_sum(terms: Sequence[Term]) -> Array:
    logs = [one.log_times(weight) for weight, one in terms if (weight, one) != (1, ONE)]
    if not logs:
        return as_array(0.0)
    total = functools.reduce(log_add, logs)
    return total if len(logs) == len(terms) else softplus(total)
