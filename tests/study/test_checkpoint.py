"""What users stored must open in every later release. The folders beside this file are never written again."""

import json
import shutil
from pathlib import Path

import numpy as np
import numpyro.distributions as dist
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


def study_of_the_default(level=0.95):
    """On samples the first release's default was the pivotal interval."""
    law = rec.Weibull(shape=2, scale=1)
    scenario = rec.Scenario(distribution=law, scheme=rec.Sample, sizes=5, family=rec.Weibull(), truth=2)
    methods = {"default": lambda model, key: model.fit().parameter("shape").interval(level=level)}
    return rec.Study([scenario], methods, replications=150, seed=1)


@pytest.mark.slow
def test_a_checkpoint_whose_default_has_changed_is_finished_as_it_began(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("checkpoint_format_1_default"), tmp_path / "saved")
    stored = [[float(mean) for mean in json.loads(path.read_text())["mean"]] for path in folder.iterdir()]
    (folder / "chunk-0-100.json").unlink()
    with pytest.warns(rec.JaxrecWarning, match="that release's methods"):
        result = study_of_the_default().run(chunk=50, checkpoint=folder)
    assert result.to_frame().value.tolist() == pytest.approx(np.mean(stored, axis=0))
    with pytest.raises(rec.DataError, match="different study"):
        study_of_the_default(level=0.9).run(chunk=50, checkpoint=folder)


@pytest.mark.slow
def test_a_checkpoint_whose_prior_was_misread_is_finished_as_it_began(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("checkpoint_format_1_prior"), tmp_path / "saved")
    law = rec.Weibull(shape=2, scale=1)
    scenario = rec.Scenario(distribution=law, scheme=rec.UpperRecords, sizes=5, family=rec.Weibull(), truth=2)
    prior = {"shape": dist.TransformedDistribution(dist.Uniform(0.0, 0.5), dist.transforms.ExpTransform())}
    methods = {"mean": lambda model, key: model.posterior(prior).parameter("shape").mean}
    with pytest.warns(rec.JaxrecWarning, match="that release's methods"):
        result = rec.Study([scenario], methods, replications=20, seed=1).run(chunk=10, checkpoint=folder)
    assert result.to_frame().value[0] == pytest.approx(2.53379)


def test_a_checkpoint_whose_bootstrap_drew_whole_data_sets_is_finished_as_it_began(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("checkpoint_format_1_bootstrap"), tmp_path / "saved")
    (folder / "chunk-0-10.json").unlink()
    law = rec.Weibull(shape=2, scale=1)
    scenario = rec.Scenario(distribution=law, scheme=rec.UpperRecords, sizes=5, family=rec.Weibull(), truth=2)
    methods = {"percentile": lambda model, key: model.fit().parameter("shape").bootstrap(key, 100).interval()}
    with pytest.warns(rec.JaxrecWarning, match="that release's methods"):
        result = rec.Study([scenario], methods, replications=20, seed=1).run(chunk=10, checkpoint=folder)
    assert result.to_frame().value.tolist() == pytest.approx([0.85, 0, 0.15, 9.793734618])
