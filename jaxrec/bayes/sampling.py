"""MCMC through NumPyro: NUTS for any model, or the Gibbs kernel where rates are conjugate."""

import dataclasses
import functools
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxrec.bayes.located import Located
from jaxrec.bayes.points import Points
from jaxrec.likelihood.comparisons import Reliability
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity, for_laws
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, Key, Result, as_key, bounded_map, is_concrete
from jaxrec.numerics.compilation import compiled
from jaxrec.numerics.passes import Effort, attempt, each_in_passes
from jaxrec.numerics.randomness import light_key
from jaxrec.numerics.unstable import is_untraced


def has_one_reliability(model: Model) -> bool:
    """Whether R is a single number: there is a strength and a stress, and neither depends on a covariate."""
    return len(model.margins) == 2 and not model.has_covariates


def _chain(located: Located, method: str, key: Array, draws: int, warmup: int) -> tuple[Array, Array]:
    """One chain's scores, and which of them ended a divergent trajectory."""
    from numpyro.infer import MCMC, NUTS

    from jaxrec.bayes.gibbs import Gibbs

    coordinates, (starting, sampling) = located.target.coordinates, jax.random.split(key)
    # Exact draws of the gamma rates are independent, and leave NUTS shorter trajectories in fewer dimensions.
    is_collapsed = method == "nuts" and bool(coordinates.outer and coordinates.profiled)
    log_density = located.log_marginal if is_collapsed else located.log_density
    size = len(coordinates.outer if is_collapsed else coordinates.model.unknowns)
    if method == "gibbs":
        kernel = Gibbs(located)
    else:
        sampling = light_key(sampling)
        kernel = NUTS(
            potential_fn=lambda z: -log_density(z),
            target_accept_prob=0.9,
            dense_mass=len(coordinates.outer) > 1,
            forward_mode_differentiation=True,
        )
    sampler = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
    sampler.run(sampling, init_params=jax.random.uniform(starting, (size,), minval=-1.0, maxval=1.0))
    scores = sampler.get_samples()
    if is_collapsed:
        scores = jax.vmap(located.with_rates)(scores, jax.random.split(jax.random.fold_in(key, 3), draws))
    return scores, sampler.get_extra_fields()["diverging"]


class Draws(eqx.Module):
    """Draws of `theta`, and which of them ended a divergent trajectory, by chain."""

    located: Located
    theta: Array
    diverging: Array
    log_odds: Array | None = None
    """The log odds of R at each draw, where there is one R. They may take an integral each, so they are kept."""

    @staticmethod
    def of(located: Located, method: str, key: Key, draws: int, warmup: int, chains: int) -> "Draws":
        def run(key: Array) -> tuple[Array, Array]:
            scores, diverging = _chain(located, method, key, draws, warmup)
            return jax.vmap(located.drawn)(scores, jax.random.uniform(jax.random.fold_in(key, 2), (draws,))), diverging

        return Draws(located, *jax.vmap(run)(jax.random.split(as_key(key), chains)))

    def with_reliability(self) -> "Draws":
        """The same draws, with R at each if there is one R. A plain call takes each integral as quickly as it can."""
        if not has_one_reliability(model := self.located.target.model):
            return self
        if is_untraced() and is_concrete(self):
            found = each_in_passes(functools.partial(_log_odds, self), self.diverging.size)
            return dataclasses.replace(self, log_odds=found.reshape(self.diverging.shape))
        return dataclasses.replace(self, log_odds=self.linked(Reliability.of(model)))

    def map(self, function: Callable[[Distributions], Result]) -> Result:
        """A function of the distributions at each draw, by chain."""
        coordinates = self.located.target.coordinates
        flat = self.theta.reshape(-1, self.theta.shape[-1])
        values = bounded_map(
            lambda theta: function(coordinates.distributions(theta)), flat, 300 + coordinates.model.slots
        )
        return jax.tree.map(lambda leaf: leaf.reshape(self.theta.shape[:2]), values)

    def linked(self, quantity: Quantity) -> Array:
        """A quantity's linked value at each draw, by chain."""
        if self.log_odds is not None and eqx.tree_equal(quantity, Reliability.of(self.located.target.model)):
            return self.log_odds
        return self.map(quantity.linked)

    def law(self, quantity: Quantity, moments_only: bool = False) -> Points:
        linked = self.linked(quantity).ravel()
        return Points(
            linked, jnp.full(len(linked), 1 / len(linked)), 1.2 * len(linked) ** (-1 / 9) * self.located.narrowness
        )


@compiled
def _log_odds(draws: Draws, effort: Effort, chosen: Array) -> tuple[Array, Array | None]:
    """An `attempt` on the log odds of R at each of the chosen draws."""
    coordinates, model = draws.located.target.coordinates, draws.located.target.model

    def one(theta: Array) -> Array:
        laws = coordinates.distributions(theta)
        return for_laws(Reliability.of(model), model, laws).linked(laws)

    flat = draws.theta.reshape(-1, draws.theta.shape[-1])
    return bounded_map(functools.partial(attempt, one, effort), flat[chosen], 300 + model.slots)


def numpyro_model(located: Located, recorded: dict[str, Quantity]) -> Callable[[], Distributions]:
    """The posterior as a NumPyro model that records these quantities and returns the distributions."""
    import numpyro
    from numpyro.distributions import Normal, Uniform

    def model() -> Distributions:
        shape = (len(located.target.model.unknowns),)
        # Masked, so the normal law adds nothing to the density and serves only to start the chains.
        z = numpyro.sample("coordinates", Normal().expand(shape).mask(False).to_event(1))
        numpyro.factor("log_posterior", located.log_density(z))
        theta = located.drawn(z, None if located.peaks is None else numpyro.sample("peak", Uniform()))
        distributions = located.target.coordinates.distributions(theta)
        for name, quantity in recorded.items():
            numpyro.deterministic(name, quantity.value(distributions))
        return distributions

    return model
