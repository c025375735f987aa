"""Known coefficients, the strength factor, groups and the saved report, against closed forms."""

import hashlib
import json
import re

import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.cli import main

HOT = rec.Formula("arrhenius(celsius)", known={"arrhenius( celsius )": 0.7})
FACTOR = np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))


@pytest.mark.filterwarnings("ignore:No unit")
@pytest.mark.parametrize("failures", [0, 2])
def test_a_known_activation_energy_scales_the_chi_square_bound(failures):
    data = rec.Sample([400, 1000], [0, 1], [failures, 8], covariates={"celsius": [125, 125]})
    use = rec.Lifetime(data, rec.Exponential(scale=HOT)).fit().at(celsius=55)
    wanted = FACTOR * (8000 + 400 * failures) / stats.gamma.ppf(0.95, failures + 1)
    assert use.mean_life.interval(side="lower").low == pytest.approx(wanted, rel=1e-5)
    assert use.acceleration_factor(celsius=125).estimate == pytest.approx(FACTOR)


def test_a_known_coefficient_beside_an_estimated_one_is_an_offset():
    table = {"celsius": np.array([85, 125, 85, 125, 105]), "volts": np.array([1, 1, 2, 3, 2])}
    lives = np.array([900, 70, 300, 25, 110])
    formula = rec.Formula("arrhenius(celsius) + log(volts)", known={"arrhenius(celsius)": 0.7})
    fit = rec.Lifetime(rec.Sample(lives, covariates=table), rec.LogNormal(mu=formula)).fit()
    wanted = np.polyfit(np.log(table["volts"]), np.log(lives) - 0.7 * 11604.518 / (table["celsius"] + 273.15), 1)
    np.testing.assert_allclose([fit.parameters["mu.log(volts)"], fit.parameters["mu.Intercept"]], wanted, rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "scipys"),
    [
        (rec.Weibull, lambda law: stats.weibull_min(law.shape, scale=law.scale)),
        (rec.LogNormal, lambda law: stats.lognorm(law.sigma, scale=np.exp(law.mu))),
        (rec.Gamma, lambda law: stats.gamma(law.shape, scale=law.scale)),
        (rec.Normal, lambda law: stats.norm(law.loc, law.scale)),
        (rec.Gumbel, lambda law: stats.gumbel_r(law.loc, law.scale)),
        (rec.GumbelMin, lambda law: stats.gumbel_l(law.loc, law.scale)),
    ],
)
def test_a_load_by_its_mean_and_cv(family, scipys):
    law = scipys(family(mean=250, cv=0.12))
    np.testing.assert_allclose([law.mean(), law.std()], [250, 30], rtol=1e-7)


@pytest.mark.slow
def test_at_the_bound_of_the_strength_factor_the_bound_of_r_is_the_target():
    strength, load = np.array([96.2, 98.4, 81.9, 90.3, 89.8, 101.6]), rec.LogNormal(mean=70, cv=0.1)

    def fit(factor):
        return rec.StressStrength(strength=rec.Sample(factor * strength), stress=load, family=rec.LogNormal()).fit()

    factor = fit(1).strength_factor(0.999)
    assert fit(factor.estimate).failure_probability.estimate == pytest.approx(0.001, rel=1e-4)
    assert fit(factor.interval(side="upper").high).reliability.interval(side="lower").low == pytest.approx(
        0.999, abs=2e-6
    )


def test_a_target_far_beyond_the_data_is_doubted():
    fit = rec.StressStrength(strength=rec.Sample([2, 6, 4]), stress=1.0, family=rec.Exponential()).fit()
    reports = (fit.report(quantities=[fit.strength_factor(target)]) for target in (0.9, 0.99999))
    assert [[one.kind for one in report.doubts] for report in reports] == [[], ["extrapolation"]]


def groups(tmp_path, spread):
    scores = stats.norm.ppf((np.arange(12) * 5 % 12 + 0.5) / 12)
    logs = {"<i>old</i>": 5 + 0.3 * scores, "new $x$": 5.4 + spread * scores}
    rows = (f"{name},{np.exp(one)}" for name, own in logs.items() for one in own)
    (path := tmp_path / "a.csv").write_text("\n".join(["the design,life", *rows]))
    return ["fit", str(path), "--lifetime", "life", "--family", "lognormal", "--by", "the design", "--json"], logs


def test_groups_have_nearly_students_test_and_a_saved_report_keeps_text_as_text(tmp_path, capsys):
    line, logs = groups(tmp_path, 0.3)
    saved = tmp_path / "a.html"
    assert main([*line, "--report", str(saved)]) == 0
    found, test = json.loads(capsys.readouterr().out), stats.ttest_ind(*[*logs.values()][::-1])
    (own,) = found["comparisons"]
    assert own["group"] == "new $x$" and own["pvalue"] == pytest.approx(test.pvalue, rel=0.05) and not found["doubts"]
    np.testing.assert_allclose([own["low"], own["high"]], np.exp(test.confidence_interval()), rtol=1e-3)
    page = saved.read_text()
    assert "&lt;i&gt;old" in page and "<i>" not in page and "--by &#x27;the design&#x27;" in page
    assert hashlib.sha256((tmp_path / "a.csv").read_bytes()).hexdigest() in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"]


def test_a_common_spread_that_the_data_reject_is_doubted(tmp_path, capsys):
    assert main(groups(tmp_path, 1.5)[0]) == 0
    assert "sharing" in [one["kind"] for one in json.loads(capsys.readouterr().out)["doubts"]]


def test_a_report_never_overwrites_data(tmp_path):
    with pytest.raises(rec.DataError, match=r"\.html"):
        rec.plan.demonstration(reliability=0.9).report().save(tmp_path / "data.csv")


def test_an_array_of_estimates_is_a_table_with_its_conditions():
    data = rec.Sample([1, 3, 10, 30], covariates={"lot": ["<a>", "<a>", "b", "b"]})
    means = rec.Lifetime(data, rec.Exponential(scale=rec.Formula("lot"))).fit().at(lot=["b", "<a>"]).mean_life
    assert means.to_frame().set_index("lot").estimate.to_dict() == pytest.approx({"b": 20, "<a>": 2})
    assert "&lt;a&gt;" in means._repr_html_()
