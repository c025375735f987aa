"""The calibration experiment: its designs, its verdicts, and a run that is stopped and taken up again."""

import numpy as np
import pandas as pd
import pytest

import jaxrec as rec
from experiments.calibration import designs, observing


@pytest.mark.parametrize(
    "observer", [observing.stopped_at_failure, observing.stopped_at_time, observing.censored_at_random]
)
def test_a_censored_design_has_its_expected_events(observer):
    samples = observer(0.25)(np.random.default_rng(0), rec.Weibull(shape=2, scale=3), 5, 500)
    assert np.mean([np.sum(~sample.censored) for sample in samples]) == pytest.approx(5, abs=0.35)


def test_a_cell_is_judged_by_its_coverage_its_tails_and_its_warnings():
    rows = [(0.95, 0.025, 0), (0.90, 0.03, 0), (0.94, 0.055, 0), (0.99, 0.005, 0), (0.8, 0.1, 0.9), (0.8, 0.1, 1)]
    cells = pd.DataFrame(rows, columns=["coverage", "miss_high", "warned"]).assign(miss_low=0.005, fits=2000, most=0.97)
    assert designs.judged(cells).verdict.tolist() == ["holds", "fails", "fails", "wide", "fails", "warns"]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_run_writes_its_report_and_resumes(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    from experiments import calibration

    place = next(place for place, case in enumerate(calibration.grid.CASES) if case.name == "exponential, 25% fail")
    # As if a stopped run had finished the other model.
    tasks, folder = (
        [calibration.Task("designs", place), calibration.Task("methods", 0)],
        calibration.folder_for(tmp_path, 0, 200),
    )
    folder.mkdir(parents=True)
    rows = [(metric, 0.9) for metric in ("coverage", "miss_high", "miss_low", "length")]
    done = pd.DataFrame(rows, columns=["metric", "value"]).assign(family="Earlier", records=3, method="default")
    done.assign(data="upper records", failures=0).to_csv(folder / "methods-0.csv")
    calibration.run(tmp_path, 0, 200, tasks)
    first = pd.read_csv(tmp_path / "designs.csv")
    assert "1 of 2 models" in capsys.readouterr().out and set(first.verdict) == {"holds"}
    calibration.run(tmp_path, 0, 200, tasks)
    assert "2 of 2 models" in capsys.readouterr().out and pd.read_csv(tmp_path / "designs.csv").equals(first)
    page = (tmp_path / "calibration.md").read_text()
    assert "exponential, 25% fail" in page and "Earlier" in page and (tmp_path / "designs.png").exists()


@pytest.mark.slow
def test_false_alarms_power_and_the_envelope_are_reported(tmp_path):
    from experiments.calibration import doubts, envelopes, screens

    wrong = next(case for case in screens.CASES if case.name.startswith("An exponential, for"))._replace(sizes=(60,))
    right = wrong._replace(design="complete samples", truth=rec.Exponential(rate=1))
    cells = pd.concat(screens.measure(case, 0, 80) for case in (right, wrong))
    assert cells.misfit.iloc[0] < 0.2 and cells.misfit.iloc[1] > 0.9
    lives = envelopes.CASES[0]._replace(family=[rec.Exponential(), rec.Rayleigh()], sizes=(20,))
    covered = envelopes.measure(lives, 0, 400)
    assert covered.envelope[0] == pytest.approx(0.95, abs=0.05) and covered.envelope[0] >= covered.best[0]
    assert wrong.name in doubts.write_report(cells, covered, tmp_path)
