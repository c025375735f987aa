"""What users stored must open in every later release. The folder beside this file is never written again."""

import shutil
from pathlib import Path

import pytest

import jaxrec as rec
from jaxrec.study.program import Program

FORMAT_1 = Path(__file__).with_name("checkpoint_format_1")


def study(shift=0.0, sizes=(4,)):
    law = rec.Exponential(rate=2)
    scenarios = [
        rec.Scenario(distribution=law, scheme=rec.Sample, sizes=size, family=rec.Exponential(), truth=0.5)
        for size in sizes
    ]
    methods = {
        "fitted": lambda model, key: model.fit().distribution.scale + shift,
        "by hand": lambda model, key: model.data.values.mean(),
    }
    return rec.Study(scenarios, methods, replications=300, seed=1)


def test_a_checkpoint_of_format_1_resumes_whole(tmp_path, monkeypatch):
    folder = shutil.copytree(FORMAT_1, tmp_path / "saved")
    expected = study().run(chunk=100).to_frame()
    chunks, run = [], Program.run
    monkeypatch.setattr(Program, "run", lambda program, chunk: chunks.append(chunk) or run(program, chunk))
    assert study().run(chunk=100, checkpoint=folder).to_frame().value.tolist() == pytest.approx(expected.value.tolist())
    # At most the one chunk that checks it.
    assert len(chunks) <= 1
    with pytest.raises(rec.DataError, match="different study"):
        study(shift=0.01).run(chunk=100, checkpoint=folder)


def test_a_method_that_reads_the_data_sees_no_padding():
    means = (
        study(sizes=(2, 9)).run().to_frame().query("metric == 'mean'").pivot(index="scenario", columns="method").value
    )
    assert means["by hand"].tolist() == pytest.approx(means["fitted"].tolist())
