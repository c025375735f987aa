"""The cache and checkpoints tell functions apart in one way."""

import jax
import pytest

from jaxrec.numerics.fingerprint import Fingerprint
from jaxrec.programs.identity import ForeignCodeError, described

TEMPLATES = {
    "bytecode": "lambda x: x {sign} x",
    "a constant": "lambda x: x + {number}",
    "a constant of an inner function": "lambda x: (lambda: {number})() + x",
    "a set of constants": "lambda x: x * (x in {{0, {number}}})",
    "a default": "lambda x, shift={number}: x + shift",
    "a keyword default": "lambda x, *, shift={number}: x + shift",
}
CLOSURE = "(lambda shift: lambda x: x + shift)({number})"


def versions(template, module="jaxrec.made"):
    """A function, a copy of it, and a changed one, all with one name and one place in a file."""
    texts = (template.format(number=number, sign=sign) for number, sign in ((1, "+"), (1, "+"), (2, "-")))
    return [eval(text, {"__name__": module}) for text in texts]


def fingerprint(function):
    program = jax.make_jaxpr(lambda x: jax.pure_callback(function, jax.ShapeDtypeStruct((), float), x))(1.0)
    return Fingerprint(program).digest


@pytest.mark.parametrize("identify", [described, fingerprint])
@pytest.mark.parametrize("part", TEMPLATES)
def test_each_part_of_a_function_identifies_it(identify, part):
    first, copy, changed = map(identify, versions(TEMPLATES[part]))
    assert first == copy != changed


def test_a_closure_identifies_a_callback():
    first, copy, changed = map(fingerprint, versions(CLOSURE))
    assert first == copy != changed


def test_the_cache_refuses_a_users_function_wherever_it_is_held_and_any_closure():
    own, holder = versions(TEMPLATES["a constant"], "analysis")[0], versions(TEMPLATES["a default"])[0]
    holder.__defaults__ = (own,)
    for function in (own, holder, versions(CLOSURE)[0]):
        with pytest.raises(ForeignCodeError):
            described(function)
