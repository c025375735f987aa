"""A function of one member, run on many: in chunks that are compiled once, and in passes of rising effort."""

import contextlib
import functools
import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from jaxrec.numerics.arrays import Result, require_float64
from jaxrec.numerics.compilation import drop_programs, freed_with_programs, is_key, make_room, options_for_a_new_program
from jaxrec.numerics.devices import chunk_size, halvings_to_fit, is_on_accelerator, turn
from jaxrec.numerics.fingerprint import digest_of_code
from jaxrec.numerics.passes import Effort, attempt, in_passes
from jaxrec.numerics.staleness import Probe, watching
from jaxrec.numerics.threads import is_debugged, jax_settings
from jaxrec.numerics.unstable import jax_flags, operation_sizes
from jaxrec.programs.interpreter import Interpreted, UnsuitedError
from jaxrec.programs.notice import NOTICE
from jaxrec.programs.translation import translate

_MOST_INTERPRETED = 200
"""No program is so small that NumPy would run it for more members than this before XLA had compiled it."""
_NARROWER = 16
"""Members that need more effort are few, and take very unequal times. Their chunk is narrower by this."""


class Layout(NamedTuple):
    """The shape of a call: `depth` chunks, one after another, of `width` members that are vectorised together."""

    width: int
    depth: int = 1
    is_given: bool = False
    """Whether the user gave the width. Any other is narrowed until the call fits the device's memory."""


def _on_host(leaf: Any) -> Any:
    """An array as a NumPy array, unless it is a random key, for which NumPy has no type."""
    return leaf if is_key(leaf) else np.asarray(leaf)


class Vectorised:
    """`function(common, member)` for many members, which are stacked along the first axis.

    If it `shares_devices`, each chunk is split among the local devices, unless the user has set a default one.
    """

    def __init__(self, function: Callable[[Any, Any], Any], shares_devices: bool = False) -> None:
        def one(effort: Effort, common: Any, member: Any) -> Any:
            NOTICE.compiling()
            with watching(self._read):
                return attempt(function, effort, common, member)

        self._read: dict[Probe, str] = {}
        self._code = ""
        self._one = {effort: jax.jit(functools.partial(one, effort)) for effort in Effort}
        self._shares_devices, self._made = shares_devices, dict[Hashable, Any]()
        self._locks = {effort: threading.RLock() for effort in Effort}
        freed_with_programs(self)

    def forget(self) -> None:
        self._made = {}

    def refresh(self, *functions: Any) -> None:
        """Make the programs again if the user's `functions`, or a formula or a quantity in them, read other values."""
        earlier, self._code = self._code, digest_of_code(*functions)
        is_changed = earlier not in ("", self._code)
        if is_changed or any(probe.digest() != digest for probe, digest in list(self._read.items())):
            self._read.clear()
            drop_programs()

    def run(
        self,
        common: Any,
        members: Any,
        layout: Layout,
        spread: Callable[..., Iterable[Any]] = map,
        total: int | None = None,
    ) -> Any:
        """The results, on the host unless the members' data are on an accelerator. `spread` maps over the calls.

        If the function is to be run on a known `total` of members and no more, NumPy runs a later pass that so few
        would not repay compiling. That is decided from these members alone, so no digit depends on the order of calls.
        """
        count = len(jax.tree.leaves(members)[0])

        def one_pass(effort: Effort, chosen: np.ndarray) -> Any:
            if effort is Effort.QUICK:
                return self._compiled(effort, common, members, layout, spread)
            own = _taken(members, chosen)
            if total:
                with contextlib.suppress(UnsuitedError):
                    return self._interpreted(effort, common, own, len(chosen) * total / count)
            return self._compiled(effort, common, own, Layout(max(layout.width // _NARROWER, 1)), spread)

        return in_passes(one_pass, count)

    def jaxpr(self, common: Any, members: Any) -> Any:
        """The quick program of one member; None if JAX no longer shows it."""
        return getattr(self._trace(Effort.QUICK, common, members), "jaxpr", None)

    def chunk(self, common: Any, members: Any) -> int:
        """The number of members to vectorise together, on all the devices that share them."""
        sizes = self._once("sizes", Effort.QUICK, members, lambda: operation_sizes(self.jaxpr(common, members)))
        return chunk_size(sizes) * self._devices

    def in_chunks(self, effort: Effort = Effort.QUICK, is_small: bool = True) -> Any:
        """The jitted function of what is common and of the members, which have a row for each chunk.

        A member that `is_small` is left to one core.
        """
        # With the batch on the last axis, the innermost loops run over members and use vector instructions.
        last = jax.vmap(self._one[effort], (None, -1))

        def many(common: Any, members: Any) -> Any:
            return last(common, jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), members))

        if self._devices > 1:
            mesh, split = Mesh(jax.local_devices(), ("members",)), PartitionSpec("members")
            many = jax.shard_map(many, mesh=mesh, in_specs=(PartitionSpec(), split), out_specs=split, check_vma=False)
        return jax.jit(
            lambda common, rows: jax.lax.map(functools.partial(many, common), rows),
            compiler_options=options_for_a_new_program(True, is_small),
        )

    def executable(self, common: Any, members: Any, layout: Layout, effort: Effort = Effort.QUICK) -> tuple[Any, int]:
        """The compiled `in_chunks` for members like these, and the width that it takes."""
        width, depth, is_given = layout

        def compile(width: int) -> Any:
            require_float64()
            NOTICE.compiling()
            made = self.in_chunks(effort, self.chunk(common, members) > self._devices)
            return made if is_debugged() else made.lower(common, self._rows(members, 0, width, depth)).compile()

        def program(width: int) -> Any:
            return self._once((width, depth), effort, members, lambda: compile(width))

        excess = 0 if is_given or is_debugged() else halvings_to_fit(program(width))
        while excess:
            narrower = min(max(width >> excess, self._devices), width)
            # Memory that the members do not take would only be taken in more calls.
            if (left := halvings_to_fit(program(narrower))) >= excess:
                break
            width, excess = narrower, left
        return program(width), width

    def _compiled(self, effort: Effort, common: Any, members: Any, layout: Layout, spread: Any) -> Any:
        (compute, width), depth = self.executable(common, members, layout, effort), layout.depth
        leaves = jax.tree.leaves(members)
        count, stays = len(leaves[0]), any(is_on_accelerator(leaf) and not is_key(leaf) for leaf in leaves)

        def call(start: int) -> Any:
            with turn():
                found = compute(common, self._rows(members, start, width, depth))
                found = jax.block_until_ready(found) if stays else jax.tree.map(_on_host, found)
            return jax.tree.map(lambda leaf: leaf[:, :width].reshape(depth * width, *leaf.shape[2:]), found)

        parts = list(spread(call, range(0, count, depth * width)))
        return jax.tree.map(lambda *own: (jnp if stays or is_key(own[0]) else np).concatenate(own)[:count], *parts)

    def _interpreted(self, effort: Effort, common: Any, members: Any, expected: float) -> Any:
        """The results by NumPy, unless so many `expected` members like these would take longer than compiling."""

        def translated() -> Interpreted | None:
            with contextlib.suppress(UnsuitedError, AttributeError):
                return translate(self._trace(effort, common, members).jaxpr)
            return None

        is_worth_it = expected <= _MOST_INTERPRETED and not is_debugged()
        if not (is_worth_it and (program := self._once("numpy", effort, members, translated))):
            raise UnsuitedError("The program is to be compiled.")
        count, left, results = len(jax.tree.leaves(members)[0]), 1.0, list[Any]()
        for at in range(count):
            # One member may take a few times its share, since they are so unequal.
            allowed = min(left, 4 / count) * count / expected
            found, cost = program.with_cost(jax.tree.leaves((common, _taken(members, at))), allowed)
            left, results = left - cost * expected / count, [*results, found]
        structure = jax.tree.structure(self._trace(effort, common, members).out_info)
        return jax.tree.unflatten(structure, map(np.stack, zip(*results, strict=True)))

    def _trace(self, effort: Effort, common: Any, members: Any) -> Any:
        return self._once("trace", effort, members, lambda: self._one[effort].trace(common, _taken(members, 0)))

    def _once(self, what: Hashable, effort: Effort, members: Any, make: Callable[[], Result]) -> Result:
        """What `make` gives, kept for members of this structure. Threads that need it wait for the first."""
        leaves, structure = jax.tree.flatten(members)
        key = what, effort, structure, jax_settings(), *((leaf.shape[1:], leaf.dtype) for leaf in leaves)
        with self._locks[effort], NOTICE.call():
            if key not in (made := self._made):
                make_room()
                made[key] = make()
                self._made[key] = made[key]
            return made[key]

    @property
    def _devices(self) -> int:
        is_shared = self._shares_devices and jax_flags().get("jax_default_device") is None
        return jax.local_device_count() if is_shared else 1

    def _rows(self, members: Any, start: int, width: int, depth: int) -> Any:
        """The members of one call, a row for each chunk. Spare ones fill it, and give each device a full share."""
        count, spare = len(jax.tree.leaves(members)[0]), -width % self._devices
        if start + depth * width <= count and not spare:
            own = _taken(members, slice(start, start + depth * width))
            return jax.tree.map(lambda leaf: leaf.reshape(depth, width, *leaf.shape[1:]), own)
        return _taken(
            members, np.minimum(start + width * np.arange(depth)[:, None] + np.arange(width + spare), count - 1)
        )


def _taken(members: Any, which: np.ndarray | int | slice) -> Any:
    return jax.tree.map(lambda leaf: leaf[which], members)
