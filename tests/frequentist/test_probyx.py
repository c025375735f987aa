"""r* for R against the R package ProbYX (Cortese and Ventura, 2013), on Nelson's insulating fluid at 34 and 36 kV."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import jaxrec as rec
from jaxrec.families.traits import Traits
from tests.support import ends

AT_34 = rec.datasets.insulating_fluid()
AT_36 = np.array([0.35, 0.59, 0.96, 0.99, 1.69, 1.97, 2.07, 2.58, 2.71, 2.9, 3.67, 3.99, 5.35, 13.77, 25.5])


def limits(family, **options):
    model = rec.StressStrength(strength=rec.Sample(AT_34), stress=rec.Sample(AT_36), family=family, **options)
    return ends(model.fit().reliability.interval("rstar"))


@pytest.mark.parametrize(
    ("family", "theirs"), [(rec.Exponential(), (0.6068812, 0.8595687)), (rec.LogNormal(), (0.4861178, 0.8285741))]
)
def test_exponentials_and_lognormals_with_one_sigma(family, theirs):
    assert limits(family, shared=Traits(family).unknown_names[1:]) == approx(theirs, abs=2e-7)


def log_likelihood(theta, fitted):
    """Of two normal samples, through their estimates. Each point is (Φ⁻¹(R), the stress's mean, the two variances)."""

    def moments(score, mean, *variances):
        return np.array([mean, mean + score * np.sqrt(sum(variances))]), np.array(variances)

    (means, variances), (averages, spreads) = moments(*theta), moments(*fitted)
    return -np.sum([len(AT_36), len(AT_34)] * (np.log(variances) + (spreads + (averages - means) ** 2) / variances)) / 2


def gradient(function, at):
    return np.array([function(at + 1e-20j * axis).imag * 1e20 for axis in np.eye(4)])


def jacobian(function, at):
    return np.array([(function(at + 1e-5 * axis) - function(at - 1e-5 * axis)) / 2e-5 for axis in np.eye(4)])


def by_sample_space_derivatives(is_transposed):
    """Barndorff-Nielsen's own formula, which is exact in this exponential family and needs no ancillary directions."""
    x, y = np.log(AT_34), np.log(AT_36)
    fitted = np.array([(x.mean() - y.mean()) / np.sqrt(x.var() + y.var()), y.mean(), y.var(), x.var()])

    def score(theta):
        return gradient(lambda theta: log_likelihood(theta, fitted), theta)

    def in_sample_space(theta):
        return gradient(lambda fitted: log_likelihood(theta, fitted), fitted)

    def rstar(reliability):
        fixed = stats.norm.ppf(reliability)
        theta = np.append(fixed, optimize.root(lambda rest: score(np.append(fixed, rest))[1:], fitted[1:], tol=1e-12).x)
        root = np.sign(fitted[0] - fixed) * np.sqrt(
            2 * (log_likelihood(fitted, fitted) - log_likelihood(theta, fitted))
        )
        mixed = np.vstack([in_sample_space(fitted) - in_sample_space(theta), jacobian(in_sample_space, theta)[1:]])
        if is_transposed:
            mixed[1:, 1:] = mixed[1:, 1:].T.copy()
        informations = np.linalg.det(-jacobian(score, fitted)) * np.linalg.det(-jacobian(score, theta)[1:, 1:])
        return root + np.log(abs(np.linalg.det(mixed) / np.sqrt(informations) / root)) / root

    return [
        optimize.brentq(lambda value, z=z: rstar(value) - z, *bracket)
        for z, bracket in zip(stats.norm.ppf([0.975, 0.025]), [(0.45, 0.6), (0.78, 0.86)], strict=True)
    ]


def test_lognormals_with_two_sigmas_differ_because_probyx_transposes_a_matrix():
    assert limits(rec.LogNormal(), shared=[]) == approx(by_sample_space_derivatives(False), abs=1e-6)
    assert by_sample_space_derivatives(True) == approx((0.4926559, 0.8289997), abs=1e-6)
