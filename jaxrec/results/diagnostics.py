"""Whether a posterior can be trusted: its sampler's mixing, and its prior's agreement with the data."""

import numpy as np

from jaxrec.bayes import mixing
from jaxrec.bayes.located import Located
from jaxrec.errors import Action, Problem
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly


@compiled_lightly
def _shortfall(located: Located) -> Array:
    coordinates = located.target.coordinates
    centre = coordinates.log_likelihood(coordinates.complete(located.frame.centre))
    return maximise(coordinates.model, MAXIMUM_LIKELIHOOD).log_likelihood - centre


def prior_warnings(located: Located) -> list[Problem]:
    """A list with one warning if the prior holds the posterior far from all that the data support; otherwise empty."""
    priors, unknowns = located.target.priors, located.target.model.unknowns
    # Twice the shortfall is then near the 99.9% point of its chi-square law.
    if not priors or not (shortfall := _shortfall(located)) > 5 + len(unknowns):
        return []
    cause = (
        f"The prior on {', '.join(priors)} swamps the data: at the posterior's centre the log-likelihood is "
        f"{shortfall:.3g} below its maximum."
    )
    remedy = Action.USE_FIT("compare the prior, whose size depends on the data's units, with")
    return [Problem.of(cause, remedy, "leave it out to get the default")]


def diagnose(draws: dict[str, Array]) -> dict[str, dict[str, float]]:
    return {name: mixing.diagnose(np.asarray(values)) for name, values in draws.items()}


def sampler_warnings(table: dict[str, dict[str, float]], divergences: int) -> list[Problem]:
    faults = [f"{divergences} draws diverged"] if divergences else []
    r_hat = np.max([row["r_hat"] for row in table.values()])
    size = np.min([row["ess"] for row in table.values()])
    faults += [] if r_hat < 1.01 else [f"R-hat is {r_hat:.3f}, not under 1.01"]
    faults += [] if size >= 400 else [f"an effective sample size is only {size:.0f}"]
    cause = f"The sampler may not be reliable: {'; '.join(faults)}."
    return [Problem.of(cause, Action.IN_PYTHON("raise draws and warmup"), "use tighter priors")] if faults else []
