"""The studies whose checkpoints are kept in `checkpoints/`, beside the table that their release printed.

To add a release's, run `python tests/study/released_studies.py COMMIT` with that release installed.
"""

import sys
from pathlib import Path

import jax.numpy as jnp

import jaxrec as rec

FOLDER = Path(__file__).with_name("checkpoints")
CHUNK = 20


class Burr(rec.ProportionalHazard):
    shape: float | None = rec.parameter()

    def log_baseline(self, x):
        return jnp.log(jnp.log1p(x**self.shape))

    def inverse_baseline(self, log_baseline):
        return jnp.expm1(jnp.exp(log_baseline)) ** (1 / self.shape)


def unchanged(shift=0.0, seed=1, name="mle"):
    """A user's family, with an estimate, an interval and a test that every release computes alike."""
    family = Burr(shape=2)
    scenarios = [
        rec.Scenario(
            strength=Burr(rate=1, shape=2),
            stress=Burr(rate=rate, shape=2),
            scheme=rec.UpperRecords,
            sizes=(4, 3),
            family=family,
        )
        for rate in (1, 3)
    ]
    methods = {
        name: lambda model, key: model.fit().reliability.estimate + shift,
        "exact": lambda model, key: model.fit().reliability.interval("exact"),
        "test": lambda model, key: model.fit().reliability.test(0.5),
    }
    return rec.Study(scenarios, methods, replications=3 * CHUNK, seed=seed)


def changed():
    """The bootstrap drew whole data sets in ff912b7, and has since drawn only their sums."""
    law = rec.Exponential(rate=2)
    scenario = rec.Scenario(distribution=law, scheme=rec.UpperRecords, sizes=5, family=rec.Exponential(), truth=2)
    methods = {"percentile": lambda model, key: model.fit().parameter("rate").bootstrap(key, 100).interval()}
    return rec.Study([scenario], methods, replications=3 * CHUNK, seed=1)


def gamma():
    """The gamma family came in 2bf3649, and has since gained a parameter."""
    law = rec.Gamma(shape=2, scale=3)
    scenario = rec.Scenario(distribution=law, scheme=rec.Sample, sizes=5, family=rec.Gamma(shape=2), truth=6)
    return rec.Study([scenario], {"mean": lambda model, key: model.data.values.mean()}, replications=3 * CHUNK, seed=1)


def unsaid(**options):
    """Up to da8b1b9, one family shared its shape with no word of it."""
    laws = {"strength": rec.Weibull(rate=1, shape=2), "stress": rec.Weibull(rate=3, shape=2)}
    scenario = rec.Scenario(**laws, scheme=rec.UpperRecords, sizes=4, family=rec.Weibull(), **options)
    methods = {"mle": lambda model, key: model.fit().reliability.estimate}
    return rec.Study([scenario], methods, replications=3 * CHUNK, seed=1)


if __name__ == "__main__":
    for study in (unchanged, changed, unsaid, *[gamma] * hasattr(rec, "Gamma")):
        folder = FOLDER / sys.argv[1] / study.__name__
        folder.with_suffix(".csv").write_text(study().run(chunk=CHUNK, checkpoint=folder).to_csv())
