"""Programs kept between processes give the same answers, are never stale, and hold no data."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from jaxrec.cli import main
from jaxrec.programs import identity, keeping

VALUES = np.array([12.345678, 23.456789, 34.567891, 45.678912, 56.789123])
FLAGS = "--lifetime hours --data sample --family exponential --survival 17.654321 --json"
PACKAGE = Path(rec.__file__).parent


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXREC_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("JAXREC_NO_CACHE", raising=False)
    return tmp_path / "cache"


def line_for(folder, values=VALUES):
    (path := folder.with_name("data.csv")).write_text("\n".join(["hours", *map(str, values)]))
    return ["fit", str(path), *FLAGS.split()]


@pytest.fixture
def rate(folder, capsys):
    def run(values=VALUES, *flags):
        assert main([*line_for(folder, values), *flags]) == 0
        return json.loads(capsys.readouterr().out)["parameters"]["rate"]

    return run


def started(*arguments, **settings):
    # JAX's own cache, which the tests share, would hide a fault in this one.
    environment = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    environment |= {"PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **pipes, **settings)


def output(process):
    printed, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    return json.loads(printed)


def forbid_tracing(monkeypatch):
    monkeypatch.setattr(keeping, "translate", lambda _: pytest.fail("A program was traced."))


def test_a_later_run_on_other_data_traces_nothing_and_no_entry_holds_data(folder, rate, monkeypatch):
    assert rate() == approx(1 / VALUES.mean(), rel=1e-12)
    stored = b"".join(path.read_bytes() for path in folder.iterdir())
    for number in (*VALUES, *np.log(VALUES), 17.654321, 1 / VALUES.mean()):
        assert not any(form in stored for form in (np.float64(number).tobytes(), np.float64(number).tobytes()[::-1]))
        assert str(number)[:8].encode() not in stored
    assert b"hours" not in stored and b"data.csv" not in stored
    forbid_tracing(monkeypatch)
    assert rate(3 * VALUES[1:]) == approx(1 / 3 / VALUES[1:].mean(), rel=1e-12)


@pytest.mark.parametrize("damage", ["cut", "swapped", "unloadable"])
def test_damaged_entries_cost_no_answer_and_are_mended(folder, rate, monkeypatch, damage):
    expected, paths = rate(), sorted(folder.iterdir())
    for path, other in zip(paths, [one.read_bytes() for one in paths[1:] + paths[:1]], strict=True):
        path.write_bytes(other if damage == "swapped" else path.read_bytes()[:100])
        if damage == "unloadable":
            keeping.Store(folder).save(path.stem, b"no pickle")
    assert rate() == expected
    forbid_tracing(monkeypatch)
    assert rate() == expected


def test_the_cache_can_be_turned_off(folder, rate, monkeypatch):
    expected = rate(VALUES, "--no-cache")
    monkeypatch.setenv("JAXREC_NO_CACHE", "1")
    assert rate() == expected and not folder.exists()


def test_a_home_that_cannot_be_written_costs_no_answer(folder, rate, monkeypatch):
    # Permissions do not stop a superuser, but nobody can make a folder inside a file.
    folder.write_text("")
    for name in ("JAXREC_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(folder))
    assert rate() == approx(1 / VALUES.mean(), rel=1e-12)


def test_two_runs_at_once_and_one_with_a_full_disk_agree(folder):
    line = line_for(folder)
    full = "import resource, jaxrec.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)); jaxrec.cli.main()"
    expected = output(started("-c", full, *line))
    assert not list(folder.iterdir())
    assert list(map(output, [started("-m", "jaxrec", *line) for _ in range(2)])) == [expected] * 2
    assert {path.suffix for path in folder.iterdir()} == {".program"}


def test_a_changed_source_file_never_gets_a_stale_program(folder, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "jaxrec", ignore=shutil.ignore_patterns("__pycache__"))
    source, line = tmp_path / "jaxrec/families/weibull.py", line_for(folder)
    facts, text = source.stat(), source.read_text()
    before = output(started("-m", "jaxrec", *line, cwd=tmp_path))["parameters"]["rate"]
    # The exponential becomes a Rayleigh law, in a file of the same size and date.
    source.write_text(text.replace("return as_array(1.0)", "return as_array(2.0)"))
    os.utime(source, ns=(facts.st_atime_ns, facts.st_mtime_ns))
    after = output(started("-m", "jaxrec", *line, cwd=tmp_path))["parameters"]["rate"]
    assert (before, after) == approx((1 / VALUES.mean(), 1 / np.mean(VALUES**2)), rel=1e-12)


def test_nothing_is_kept_by_a_process_whose_source_has_changed_since_its_import(folder, rate, monkeypatch):
    monkeypatch.setattr(identity, "_AT_IMPORT", {str(PACKAGE / "errors.py"): (0, 0, 0)})
    assert rate() == approx(1 / VALUES.mean(), rel=1e-12) and not folder.exists()


def test_the_key_follows_the_call_the_settings_the_versions_and_the_machine(monkeypatch):
    def key(call=("same", frozenset("ab"))):
        identity._installation.cache_clear()  # noqa: SLF001
        return identity.key_of(call)

    keys = [key(), key(("same", frozenset("a"))), key(jnp.log), key(jnp.exp), key(1), key(1.0)]
    assert key(("same", frozenset("ba"))) == keys[0]
    with jax.threefry_partitionable(False):
        keys.append(key())
    for change in (
        lambda patch: patch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true"),
        lambda patch: patch.setattr(jax, "__version__", "99"),
        lambda patch: patch.setattr(np, "__version__", "99"),
        lambda patch: patch.setattr(identity, "_processor", lambda: ["another"]),
        lambda patch: patch.setattr(jax, "local_devices", lambda: 2 * jax.devices()),
    ):
        with monkeypatch.context() as patch:
            change(patch)
            keys.append(key())
    assert len(set(keys)) == len(keys) and key() == keys[0]


@pytest.mark.parametrize("module", [{}, {"__name__": "analysis"}, {"__name__": "jaxrec"}])
def test_a_family_of_ones_own_is_never_kept(folder, module):
    names = {"rec": rec} | module
    exec("class Own(rec.ProportionalHazard):\n    def baseline(self, x): return x**2", names)
    rec.enable_cache()
    fit = rec.Lifetime(rec.Sample(VALUES), names["Own"]()).fit()
    assert fit.survival(30).estimate == approx(np.exp(-900 / np.mean(VALUES**2)))
    assert not folder.exists()
    with pytest.raises(rec.DataError, match="path of a folder"):
        rec.enable_cache(True)


SCRIPT = """
import json, sys, jax
jax.config.update("jax_enable_x64", True)
settings, compiled = dict(jax.config.values), []
jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: compiled.append("backend_compile" in name))
import jaxrec as rec
rec.enable_cache(sys.argv[1])
assert settings.items() <= jax.config.values.items()
fit = rec.Lifetime(rec.Sample(json.loads(sys.argv[2])), rec.Exponential()).fit()
# The first calls LAPACK, and the second sorts.
answers = fit.covariance[0, 0], fit.goodness_of_fit(resamples=2).statistic
print(json.dumps([answers[0], answers[1], sum(compiled)]))
"""


@pytest.mark.skipif(jax.__version_info__ < (0, 10, 2), reason="this JAX keeps no compiled programs")
def test_python_users_get_compiled_programs_back_in_a_new_process(folder):
    from scipy import stats

    assert output(started("-c", SCRIPT, folder, VALUES.tolist()))[2] > 0
    values = VALUES[:4] ** 2
    variance, statistic, compilations = output(started("-c", SCRIPT, folder, values.tolist()))
    assert variance == approx(1 / values.mean() ** 2 / 4) and compilations == 0
    expected = stats.goodness_of_fit(stats.expon, values, known_params={"loc": 0}, n_mc_samples=2).statistic
    assert statistic == approx(expected)


def test_a_kept_program_that_has_too_much_to_do_is_compiled_instead(folder):
    def count(limit):
        return jax.lax.while_loop(lambda total: total < limit, lambda total: total + 1, 0.0)

    runner = keeping.Runner(None, interprets=True)
    for limit in (3, 10**7, 5):
        assert runner.run(keeping.Call(count, (np.float64(limit),), {}, True), (), lambda _: {}) == limit
