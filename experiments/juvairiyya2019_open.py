"""What Juvairiyya (2019) leaves open, or describes without applying, on the thesis's own data. Nothing is printed."""

from functools import partial
from typing import Any

import numpy as np
import numpyro.distributions as dist
from scipy import stats

import jaxrec as rec
from experiments.report import Report
from experiments.simulation import as_published

Rows = dict[str, tuple[Any, Any]]

_inverse_weibull = partial(
    rec.StressStrength,
    strength=rec.LowerRecords([0.8353, 0.5369, 0.5143]),
    stress=rec.LowerRecords([1.0760, 0.7941, 0.6939]),
)


def examples(report: Report, seed: int) -> None:
    record_law(report)
    jeffreys_prior(report)
    nonparametric_bootstrap(report, seed)
    pareto_posteriors(report)
    shared_rate(report)


def _belief_rows(name: str, posterior: Any) -> Rows:
    return {
        f"{name}: posterior mean": (None, posterior.reliability.mean),
        f"{name}: credible interval": (None, posterior.reliability.interval()),
    }


def record_law(report: Report) -> None:
    note = "The law is Pareto type I, with scale 51 and rate 3. The thesis counts from zero in (1.1) and (1.2)."
    with report.example("Section 1.2.1: the law of the n-th record", note) as rows:
        law, tails = rec.ParetoI(rate=3, scale=51), np.array([0.025, 0.975])
        upper, lower = law.record(3), law.record(3, lower=True)
        arrival = stats.gamma(3)
        rows["third upper record: density at 140"] = None, upper.pdf(140)
        rows["the same, from (1.1)"] = None, law.pdf(140) * np.log(law.sf(140)) ** 2 / 2
        rows["third lower record: density at 55"] = None, lower.pdf(55)
        rows["the same, from (1.2)"] = None, law.pdf(55) * np.log(law.cdf(55)) ** 2 / 2
        rows["third upper record: central 95%"] = None, tuple(upper.ppf(tails))
        rows["the same, from Gamma(3)"] = None, tuple(51 * np.exp(arrival.ppf(tails) / 3))


def jeffreys_prior(report: Report) -> None:
    note = (
        "The data are those of section 4.4. For the inverse Weibull, the root of the information's determinant is the "
        "vague prior, 1 / parameter, so each pair should agree. With the shape unknown, jaxrec computes that root "
        "numerically and samples the posterior, which adds Monte Carlo error."
    )
    with report.example("Section 1.3.2: Jeffreys' prior", note) as rows:
        for case, family in {"shape 2": rec.InverseWeibull(shape=2), "shape unknown": rec.InverseWeibull()}.items():
            model = _inverse_weibull(**as_published(family))
            rows |= _belief_rows(f"{case}, Jeffreys", model.posterior("jeffreys"))
            rows |= _belief_rows(f"{case}, vague", model.posterior())


def nonparametric_bootstrap(report: Report, seed: int) -> None:
    note = "The inverse Chen fit of table 3.5, with 1,000 resamples. Records are not exchangeable, and cannot be used."
    with report.example("Section 1.3.3.3: the nonparametric bootstrap, on the whole steel samples", note) as rows:
        steel = rec.datasets.steel()
        reliability = (
            rec.StressStrength(
                strength=rec.Sample(steel["stress_level_38"]),
                stress=rec.Sample(steel["stress_level_37"]),
                family=rec.InverseChen(),
                shared="shape",
            )
            .fit()
            .reliability
        )
        rows["R"] = None, reliability.estimate
        for name, parametric in {"nonparametric": False, "parametric": True}.items():
            refits = reliability.bootstrap(seed, resamples=1000, parametric=parametric)
            rows[f"{name}: standard error"] = None, refits.stderr
            for kind in ("normal", "basic", "percentile"):
                rows[f"{name}: {kind} interval"] = None, refits.interval(kind)


def pareto_posteriors(report: Report) -> None:
    note = (
        "The records are those of sections 2.6.2 and 2.7.2. The priors are chosen here: Gamma(0.5, 0.5) on the rates, "
        "and Gamma(1, 1) on an unknown scale or shape. With the scale unknown, the vague prior has no proper posterior."
    )
    with report.example("Section 2.8, left open: posteriors for Pareto types II and IV", note) as rows:
        second = [10.16, 12.27, 14.54, 15.25], [10.15, 10.42, 11.01, 14.5]
        fourth = [10.16, 15.15, 30.58, 37.53], [10.3, 10.85, 18.24]
        for name, (strength, stress), family, unknown in (
            ("type II, scale 2", second, rec.ParetoII(loc=10, scale=2), ()),
            ("type II, scale unknown", second, rec.ParetoII(loc=10), ("scale",)),
            ("type IV, scale 4 and shape 0.5", fourth, rec.ParetoIV(loc=10, scale=4, shape=0.5), ()),
            ("type IV, scale 4 and shape unknown", fourth, rec.ParetoIV(loc=10, scale=4), ("shape",)),
        ):
            model = rec.StressStrength(
                strength=rec.UpperRecords(strength), stress=rec.UpperRecords(stress), **as_published(family)
            )
            prior = {"rate": dist.Gamma(0.5, 0.5)} | dict.fromkeys(unknown, dist.Gamma(1.0, 1.0))
            rows |= _belief_rows(name, model.posterior(prior))


def shared_rate(report: Report) -> None:
    note = "The records are those of sections 3.5 and 4.4. R has no closed form here, and comes from quadrature."
    with report.example("Chapter 5, left open: one rate and two shapes", note) as rows:
        steel = partial(
            rec.StressStrength, strength=rec.LowerRecords([100, 90, 59]), stress=rec.LowerRecords([141, 98, 83])
        )
        for name, model in {
            "inverse Chen": steel(family=rec.InverseChen(), shared=["rate"]),
            "inverse Weibull": _inverse_weibull(family=rec.InverseWeibull(), shared=["rate"]),
        }.items():
            fit = model.fit()
            rows[f"{name}: rate"] = None, fit.strength.rate
            rows[f"{name}: shapes"] = None, (fit.strength.shape, fit.stress.shape)
            rows[f"{name}: R"] = None, fit.reliability.estimate
            rows[f"{name}: default interval"] = None, fit.reliability.interval()
