"""Python's report is the command's."""

import json
import pickle
import warnings

import numpy as np
import pytest

import jaxrec as rec
from jaxrec.cli import main

HOURS = [412.0, 608, 530, 951, 777, 1000, 1000, 355]
VOLTS = [20, 20, 20, 10, 10, 10, 10, 20]
RUNNING = [one == 1000 for one in HOURS]
LOADS = [310.0, 150, 420, 275, 198, 505, 330, 240]


@pytest.fixture
def path(tmp_path):
    rows = zip(HOURS, map(int, RUNNING), VOLTS, LOADS, strict=True)
    (path := tmp_path / "test.csv").write_text(
        "hours,out,volts,load\n" + "".join(f"{h},{r},{v},{x}\n" for h, r, v, x in rows)
    )
    return path


def lifetime(family):
    return rec.Lifetime(rec.Sample(HOURS, RUNNING, covariates={"volts": VOLTS}), family)


def chosen():
    fit = lifetime(rec.Weibull()).fit()
    return fit.report(0.9, quantities=[fit.quantile(0.1), fit.survival([300, 500]), fit.mean_life], side="lower")


def at_conditions():
    fit = lifetime(rec.Exponential(scale=rec.Formula("log(volts)"))).fit()
    return fit.report(quantities=fit.at(volts=[5, 8]).quantile(0.1), method="wald")


def checked():
    model = rec.StressStrength(strength=rec.Sample(HOURS), stress=rec.Sample(LOADS), family=rec.Exponential())
    return model.fit().report(check=True)


ONE = "--lifetime hours --censored out --family"
CASES = {
    f"{ONE} weibull --quantile 0.1 --survival 300 --survival 500 --mean --side lower --level 0.9": chosen,
    f"{ONE} exponential --depends log(volts) --at volts=5 --at volts=8 --quantile 0.1 --method wald": at_conditions,
    f"{ONE} exponential --bayes": lambda: lifetime(rec.Exponential()).posterior().report(),
    "--strength hours --stress load --family exponential --check": checked,
}


@pytest.mark.parametrize(("options", "python"), CASES.items(), ids=["quantities", "conditions", "posterior", "check"])
def test_the_report_and_its_dict_are_the_commands(path, capsys, options, python):
    report, line = python(), ["fit", str(path), *options.split()]
    assert main([*line, "--json"]) == 0
    printed, found = json.loads(capsys.readouterr().out), report.to_dict(flags=True)
    # Python has no file, and so no columns to name or to test.
    for side in printed["data"].values():
        side["column"] = None
    printed |= {"unused_columns": [], "doubts": [one for one in printed["doubts"] if one["kind"] != "pooled"]}
    printed["warnings"] = [one for one in printed["warnings"] if not one.startswith("Column")]
    assert found == printed
    assert main(line) == 0
    paragraphs = capsys.readouterr().out.strip().split("\n\n")
    own = [one for one in report.text(flags=True).split("\n\n")[1:] if "  family  " not in one and "  fit  " not in one]
    assert len(own) > 2 and set(own) <= set(paragraphs)


def test_any_quantity_can_be_reported():
    fit = rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit()
    own = [fit.quantity(lambda law, age=age: law.sf(age)) for age in (4.0, 8.0)]
    report = fit.report(quantities=[fit.hazard(1.0), fit.parameter("scale"), fit.survival(8, given=4), *own])
    estimates = [one["estimate"] for one in report.to_dict()["quantities"]]
    assert estimates == pytest.approx([0.25, 4, *np.exp([-1, -1, -2])])
    assert "The hazard at 1 is estimated at 0.25" in str(report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda fit, other: {"quantities": [other.mean_life]}, "another fit"),
        (lambda fit, other: {"quantities": [fit.mean_life.estimate]}, "Leave out any .estimate"),
        (lambda fit, other: {"quantities": "median"}, "a list of the fit's own"),
        (lambda fit, other: {"quantities": fit.survival(np.arange(1, 500))}, "one by one"),
        (lambda fit, other: {"side": "left"}, "Unknown side"),
        (lambda fit, other: {"method": "hpd"}, "Unknown method"),
        (lambda fit, other: {"level": 95}, "level"),
    ],
)
def test_slips_are_named(options, message):
    fit, other = (rec.Lifetime(rec.Sample([2, 4, last]), rec.Exponential()).fit() for last in (6, 7))
    with pytest.raises(rec.DataError, match=message):
        fit.report(**options(fit, other))


def test_the_figure_has_the_records_under_the_fit():
    fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
    figure = rec.plot.report(fit.report(), "flow")
    assert [ax.get_xlabel() for ax in figure.axes[:2]] == ["flow"] * 2
    assert figure.axes[2].get_title() == "3 upper records"


def test_a_column_becomes_a_sample_with_its_companions(path):
    column = rec.read_columns(path, ["hours"], censored="out", covariates="volts")["hours"]
    family = rec.Exponential(scale=rec.Formula("log(volts)"))
    assert rec.Lifetime(column.to_data(), family).fit().parameters == pytest.approx(lifetime(family).fit().parameters)
    with pytest.raises(rec.DataError, match="would not use the covariates"):
        column.to_data(rec.Peaks, threshold=100, periods=2)
    with pytest.raises(rec.DataError, match="threshold is not for this scheme"):
        column.to_data(threshold=100)
    assert pickle.loads(pickle.dumps(column)).values.tolist() == HOURS


def test_a_column_is_put_in_the_order_of_time_and_asked_about_records(tmp_path):
    (path := tmp_path / "flows.csv").write_text("year,flow\n2004,9\n2003,8\n2002,6\n2001,5\n")
    flows = rec.read_columns(path, ["flow"])["flow"]
    with pytest.warns(rec.JaxrecWarning, match="Are they records.*give LowerRecords"):
        flows.to_data()
    with pytest.raises(rec.DataError, match="gap is for a whole series"):
        flows.to_data(rec.Peaks, threshold=1, periods=4, gap=2)
    assert flows.to_data(rec.Sample).values.tolist() == [9, 8, 6, 5]
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert flows.to_data(rec.UpperRecords).values.tolist() == [5, 6, 8, 9]
    assert "newest first" in str(caught[0].message)


def test_a_posteriors_scale_has_a_median_though_it_overflows_at_some_shapes():
    posterior = rec.Lifetime(rec.LowerRecords([141, 98, 83]), rec.InverseWeibull()).posterior()
    # Under the prior 1 / (rate × shape), the shape is Gamma(3) and, given it, rate × T is Gamma(3).
    generator = np.random.default_rng(0)
    shapes = generator.gamma(3, size=10**6) / np.log(141 * 98 / 83**2)
    logs = np.log(83) + np.log(generator.gamma(3, size=10**6)) / shapes
    found = posterior.report().to_dict()["parameter_intervals"]["scale"]
    assert np.log(found["estimate"]) == pytest.approx(np.median(logs), abs=0.003)
