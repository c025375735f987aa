"""The Metropolis-within-Gibbs sampler of published papers, as a NumPyro kernel."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from numpyro.infer.mcmc import MCMCKernel

from jaxrec.bayes.located import Located
from jaxrec.numerics.arrays import Array


class GibbsState(NamedTuple):
    z: Array
    """The current point, in the roughly standard normal coordinates that `Located.standardised` takes."""
    log_marginal: Array
    log_step: Array
    diverging: Array
    steps: Array
    rng_key: Array


class Gibbs(MCMCKernel):
    """A sampler that moves the outer parameters by a random walk, then draws each rate from its gamma conditional.

    The papers condition the walk on the rates, which barely moves when the two are tightly linked.
    Here the rates are integrated out of it. The step is adapted during warm-up.
    """

    sample_field = "z"
    default_fields = ("z", "diverging")

    def __init__(self, located: Located) -> None:
        self._located, self._warmup = located, 0

    def init(
        self, rng_key: Array, num_warmup: int, init_params: Array, model_args: Any, model_kwargs: Any
    ) -> GibbsState:
        self._warmup = num_warmup
        log_step = jnp.log(2.4 / max(len(self._located.frame.centre), 1) ** 0.5) + jnp.zeros(())
        height = self._located.log_marginal(init_params[self._located.target.coordinates.outer_places])
        return GibbsState(init_params, height, log_step, jnp.array(False), jnp.array(0), rng_key)

    def sample(self, state: GibbsState, model_args: Any, model_kwargs: Any) -> GibbsState:
        key, walk, accept, rates = jax.random.split(state.rng_key, 4)
        outer = state.z[self._located.target.coordinates.outer_places]
        proposal = outer + jnp.exp(state.log_step) * jax.random.normal(walk, outer.shape)
        height = self._located.log_marginal(proposal)
        chance = jnp.where(height >= state.log_marginal, 1.0, jnp.exp(height - state.log_marginal))
        accepted = jax.random.uniform(accept) < chance
        # The acceptance rates that are best for a random walk in one dimension and in several.
        adjustment = (chance - (0.44 if len(outer) == 1 else 0.3)) / (state.steps + 10.0) ** 0.6
        z = self._located.with_rates(jnp.where(accepted, proposal, outer), rates)
        height = jnp.where(accepted, height, state.log_marginal)
        log_step = state.log_step + jnp.where(state.steps < self._warmup, adjustment, 0.0)
        return GibbsState(z, height, log_step, state.diverging, state.steps + 1, key)
