"""What JAX may drop in any release can cost time, and never an answer."""

import json
import re
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from jaxrec.numerics import unstable
from jaxrec.programs import keeping

PACKAGE = Path(rec.__file__).parent


def test_every_kind_of_call_answers_without_the_unstable_names(tmp_path):
    script = Path(__file__).with_name("without_unstable_names.py")
    finished = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    found = json.loads(finished.stdout)
    assert found["means"] == approx(dict.fromkeys(found["means"], 3.0))
    assert "Falling" in found["refusal"]


def test_unstable_names_are_used_only_in_the_folders_that_know_no_statistics():
    names = re.compile(r"\bjax(\.| import )(_src|core|experimental|extend|interpreters|lib)\b|config\.values|\.eqns\b")
    users = {path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py") if names.search(path.read_text())}
    assert "numerics/unstable.py" in users
    assert {name.partition("/")[0] for name in users} <= {"programs", "numerics", "formulas"}


@pytest.mark.parametrize(
    "caller",
    [jax.jit, jax.vmap, jax.jacfwd, jax.jacrev, jax.checkpoint, lambda f: lambda x: jax.tree.map(f, x), lambda f: f],
    ids=["jit", "vmap", "jacfwd", "jacrev", "checkpoint", "tree.map", "plain"],
)
def test_the_callers_show_a_trace_as_jaxs_own_state_does(caller):
    seen = []
    caller(lambda x: seen.append((unstable._is_called_by_jax(), isinstance(x, unstable.Tracer))) or x)(np.ones(1))  # noqa: SLF001
    assert seen in ([(True, True)], [(False, False)])


def test_a_trace_that_shows_no_jaxpr_costs_no_answer(monkeypatch, tmp_path):
    def unless_jaxrec_asks(traced, name):
        if name == "jaxpr" and sys._getframe(1).f_globals["__name__"].startswith("jaxrec"):  # noqa: SLF001
            raise AttributeError(name)
        return object.__getattribute__(traced, name)

    def run(factor):
        scenario = rec.Scenario(distribution=law, scheme=rec.Sample, sizes=3, family=rec.Exponential())
        study = rec.Study([scenario], {"one": lambda model, key: factor * model.data.values[0]}, replications=4)
        return study.run(checkpoint=tmp_path).to_frame().value[0]

    law = rec.Exponential(rate=1)
    expected = rec.Sample.simulate(0, law, 3).values
    monkeypatch.setattr(jax.stages.Traced, "__getattribute__", unless_jaxrec_asks)
    with keeping.one_off(keeps=False):
        assert rec.Sample.simulate(0, law, 3).values == approx(expected)
    assert run(1) == run(1)
    with pytest.raises(rec.DataError, match="different study"):
        run(2)
