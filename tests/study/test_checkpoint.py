"""What users stored must open in every later release. The folders in `checkpoints/` are never written again."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import jaxrec as rec
from jaxrec.study import checkpoint
from jaxrec.study.program import Program
from tests.study import released_studies
from tests.study.released_studies import CHUNK, FOLDER

SAVED = sorted(str(path.relative_to(FOLDER)) for path in FOLDER.glob("*/*") if path.is_dir())
STUDIES = {name: getattr(released_studies, name)() for name in ("unchanged", "changed", "gamma", "unsaid")}
pytestmark = pytest.mark.filterwarnings("error::jaxrec.JaxrecWarning")


def opened(saved, tmp_path, is_finished=True):
    """The study and a copy of its folder. An interrupted run leaves the same files, without the last."""
    folder = shutil.copytree(FOLDER / saved, tmp_path / "saved")
    if not is_finished:
        max(folder.iterdir()).unlink()
    return STUDIES[saved.partition("/")[2]], folder


def assert_same(result, table):
    pd.testing.assert_frame_equal(*(pd.read_csv(io.StringIO(one)) for one in (result.to_csv(), table)), rtol=1e-9)


def printed(saved):
    return (FOLDER / f"{saved}.csv").read_text()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.json")}


@pytest.fixture
def computed(monkeypatch):
    chunks, run = [], Program.run
    monkeypatch.setattr(Program, "run", lambda program, chunk: chunks.append(chunk) or run(program, chunk))
    return chunks


@pytest.mark.parametrize("saved", SAVED)
def test_stored_gives_what_its_release_printed(saved, tmp_path, computed):
    study, folder = opened(saved, tmp_path)
    result = study.stored(folder)
    assert_same(result, printed(saved))
    assert (result.replications, result.seed, computed) == (3 * CHUNK, 1, [])


@pytest.mark.parametrize("saved", SAVED)
def test_stored_gives_the_finished_part_and_says_so(saved, tmp_path):
    study, folder = opened(saved, tmp_path, is_finished=False)
    with pytest.warns(rec.JaxrecWarning, match="Of 60 replications it holds 40 for"):
        result = study.stored(folder)
    last = [json.loads(path.read_text())["mean"] for path in sorted(folder.iterdir())[-2:]]
    expected = np.array(last, float).mean(axis=0)
    assert result.to_frame().value[-len(expected) :].tolist() == pytest.approx(expected)
    assert result.replications == 40 and "unfinished" in repr(result)


@pytest.mark.parametrize("is_finished", [True, False])
@pytest.mark.parametrize("saved", [one for one in SAVED if one != "ff912b7/changed" and "unsaid" not in one])
def test_a_study_whose_numbers_are_unchanged_resumes(saved, is_finished, tmp_path, computed):
    study, folder = opened(saved, tmp_path, is_finished)
    assert_same(result := study.run(chunk=CHUNK, checkpoint=folder), printed(saved))
    # One chunk of each scenario checks the numbers.
    assert len(computed) == result.to_frame().scenario.nunique() + (not is_finished)


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_study_whose_numbers_have_changed_is_computed_afresh_beside_them(is_finished, tmp_path, computed):
    study, folder = opened("ff912b7/changed", tmp_path, is_finished)
    before, today = contents(folder), study.run(chunk=CHUNK).to_csv()
    with pytest.warns(rec.JaxrecWarning, match="computed afresh in .*recomputed-1"):
        assert study.run(chunk=CHUNK, checkpoint=folder).to_csv() == today
    computed.clear()
    assert study.run(chunk=CHUNK, checkpoint=folder).to_csv() == study.stored(folder / "recomputed-1").to_csv() == today
    assert contents(folder) == before and not computed
    if is_finished:
        assert_same(earlier := study.stored(folder), printed("ff912b7/changed"))
        assert "recomputed-1" in repr(earlier)


@pytest.mark.slow
def test_a_third_release_gets_a_folder_of_its_own(tmp_path, monkeypatch):
    _, folder = opened("ff912b7/unchanged", tmp_path)
    studies = [released_studies.unchanged(shift) for shift in (0.01, 0.02)]
    with pytest.warns(rec.JaxrecWarning, match="recomputed-1"):
        second = studies[0].run(chunk=CHUNK, checkpoint=folder)
    with pytest.raises(rec.DataError, match="the code of its methods"):
        studies[1].run(chunk=CHUNK, checkpoint=folder)
    monkeypatch.setattr(checkpoint, "release", lambda: "the next one")
    with pytest.warns(rec.JaxrecWarning, match="recomputed-2"):
        third = studies[1].run(chunk=CHUNK, checkpoint=folder)
    tables = [studies[0].stored(folder / f"recomputed-{number}").to_csv() for number in (1, 2)]
    assert tables == [second.to_csv(), third.to_csv()]


def test_another_study_or_no_checkpoint_is_refused(tmp_path):
    study, folder = opened("ff912b7/unchanged", tmp_path)
    with pytest.raises(rec.DataError, match="differs in seed"):
        released_studies.unchanged(seed=2).stored(folder)
    with pytest.raises(rec.DataError, match="differs in the names of its methods"):
        released_studies.unchanged(name="other").run(chunk=CHUNK, checkpoint=folder)
    with pytest.raises(rec.DataError, match="no finished chunk"):
        study.stored(tmp_path / "missing")
    assert [path.name for path in tmp_path.iterdir()] == ["saved"]


def test_stored_counts_no_replication_twice(tmp_path):
    study, folder = opened("2bf3649/gamma", tmp_path)
    (folder / "chunk-0-0.json").unlink()
    study.run(chunk=30, checkpoint=folder)
    assert_same(study.stored(folder), printed("2bf3649/gamma"))


@pytest.mark.parametrize("saved", sorted(str(path.relative_to(FOLDER)) for path in FOLDER.glob("*/unsaid")))
def test_a_shape_that_was_shared_unsaid_resumes_once_it_is_named(saved, tmp_path, computed):
    unsaid, named = released_studies.unsaid(), released_studies.unsaid(shared="shape")
    _, folder = opened(saved, tmp_path, is_finished=False)
    with pytest.warns(rec.JaxrecWarning, match="share only what a scenario names"):
        unsaid.run(chunk=CHUNK, checkpoint=folder)
    with pytest.raises(rec.DataError, match="different study"):
        named.stored(folder / "recomputed-1")
    computed.clear()
    assert_same(named.run(chunk=CHUNK, checkpoint=folder), printed(saved))
    assert len(computed) == 2


def test_a_checkpoint_may_be_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    STUDIES["gamma"].run(checkpoint="~/saved")
    assert [path.name for path in tmp_path.iterdir()] == ["saved"]
