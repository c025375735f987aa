"""However a study is run, the numbers are the same."""

import io
import json
import os
import runpy
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import jax
import pandas as pd
import pytest

import jaxrec as rec
from jaxrec.study.program import Program

SCRIPT = Path(__file__).with_name("script.py")


def in_process(*arguments, **environment):
    command = [sys.executable, SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=600)


def assert_close(text, expected):
    frames = (pd.read_csv(io.StringIO(one)) for one in (text, expected))
    pd.testing.assert_frame_equal(*frames, rtol=1e-11, atol=0)


@pytest.fixture(scope="module")
def study():
    return runpy.run_path(str(SCRIPT))["study"]()


@pytest.fixture(scope="module")
def serial(study):
    return study.run(chunk=50, workers=1).to_csv()


@pytest.fixture
def computed(monkeypatch):
    """The (scenario, start) of each chunk that is run."""
    chunks, run = [], Program.run

    def counted(program, chunk):
        chunks.append((chunk.setting.scenario, chunk.start))
        return run(program, chunk)

    monkeypatch.setattr(Program, "run", counted)
    return chunks


def test_threads(study, serial):
    assert study.run(chunk=50, workers=3).to_csv() == serial


@pytest.fixture
def on_cpu():
    with jax.default_device("cpu"):
        yield


def test_a_long_run_joins_chunks_alike_with_and_without_a_checkpoint(tmp_path, computed, on_cpu):
    laws = {"strength": rec.Exponential(rate=1), "stress": rec.Exponential(rate=3), "family": rec.Exponential()}
    methods = {"mle": lambda model, key: model.fit().reliability.estimate}
    long = rec.Study([rec.Scenario(**laws, scheme=rec.UpperRecords, sizes=3)], methods, replications=9000)
    plain = long.run().to_csv()
    assert sorted(start for _, start in computed) == list(range(0, 9000, 512))
    assert long.run(checkpoint=tmp_path).to_csv() == plain
    (tmp_path / "chunk-0-512.json").unlink()
    assert long.run(checkpoint=tmp_path).to_csv() == plain
    assert_close(long.run(chunk=200).to_csv(), plain)


def test_several_devices(serial):
    done = in_process("on_devices", JAX_NUM_CPU_DEVICES="3")
    assert done.returncode == 0, done.stderr
    assert_close(done.stdout, serial)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(serial, tmp_path):
    pytest.importorskip("distributed")
    done = in_process("on_cluster", tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "lost").exists()
    assert done.stdout == serial


@pytest.mark.slow
def test_a_dask_cluster_that_grows_is_kept_busy(serial, tmp_path):
    pytest.importorskip("distributed")
    done = in_process("on_growing_cluster", tmp_path)
    assert done.returncode == 0, done.stderr
    assert int((tmp_path / "most").read_text()) == 4 * 6
    assert done.stdout == serial


def test_a_killed_run_resumes_in_another_process(study, serial, tmp_path, computed):
    assert in_process("killed", tmp_path).returncode == -signal.SIGKILL
    assert study.run(chunk=50, checkpoint=tmp_path).to_csv() == serial
    assert len(computed) == 2 * 21 - 5


def test_a_damaged_chunk_loses_only_itself(study, serial, tmp_path, computed):
    study.run(chunk=50, checkpoint=tmp_path)
    computed.clear()
    cut, empty, altered = (tmp_path / f"chunk-{name}.json" for name in ("0-0", "0-1000", "1-150"))
    cut.write_bytes(cut.read_bytes()[:200])
    empty.write_bytes(b"")
    altered.write_text(altered.read_text().replace('"count": [50', '"count": [51'))
    assert study.run(chunk=50, checkpoint=tmp_path).to_csv() == serial
    assert sorted(computed) == [(0, 0), (0, 1000), (1, 150)]


def test_a_run_resumes_with_another_chunk_size(study, serial, tmp_path, computed):
    study.run(chunk=50, checkpoint=tmp_path)
    computed.clear()
    for path in tmp_path.glob("chunk-1-*"):
        path.unlink()
    assert_close(study.run(chunk=700, checkpoint=tmp_path).to_csv(), serial)
    assert sorted(computed) == [(1, 0), (1, 700)]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        study = small(replications=replications)
        study.run(chunk=10, workers=2)
        tracemalloc.start()
        study.run(chunk=10, workers=2)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    # Keeping the 3,600 extra tallies would take megabytes.
    assert peak(40_000) < peak(4000) + 200_000


def test_progress(study, capsys):
    study.run(chunk=50)
    assert capsys.readouterr().err == ""
    study.run(chunk=50, progress=True)
    assert "100%" in capsys.readouterr().err


def small(factor=2.0, rate=1, size=3, truth=1, method=None, **options):
    scenario = rec.Scenario(
        distribution=rec.Exponential(rate=rate),
        scheme=rec.UpperRecords,
        sizes=size,
        family=rec.Exponential(),
        truth=truth,
        name="only",
    )
    return rec.Study([scenario], {"m": method or (lambda model, key: factor)}, **{"replications": 4} | options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    small().run(checkpoint=folder)
    return folder


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"replications": 5}, "replications"),
        ({"rate": 2}, "scenarios"),
        ({"size": 4}, "scenarios"),
        ({"truth": 2}, "scenarios"),
        ({"factor": 2.0000000001}, "methods"),
        ({"method": lambda model, key: model.log_likelihood({"rate": 1})}, "methods"),
    ],
)
def test_a_checkpoint_from_another_study_is_refused(saved, change, named):
    with pytest.raises(rec.DataError, match=f"different study.*{named}"):
        small(**change).run(checkpoint=saved)


def test_another_format_or_a_file_is_refused(tmp_path):
    path = tmp_path / "chunk-0-0.json"
    path.write_text(json.dumps({"format": 99}))
    with pytest.raises(rec.DataError, match="format 99"):
        small().run(checkpoint=tmp_path)
    with pytest.raises(rec.DataError, match="Give a folder"):
        small().run(checkpoint=path)
