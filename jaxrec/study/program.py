"""All the methods of a study, compiled for one structure of design, and run on a chunk of replications."""

import functools
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array, require_float64
from jaxrec.numerics.compilation import compiler_options
from jaxrec.numerics.threads import is_debugged, jax_settings
from jaxrec.numerics.unstable import jax_flags
from jaxrec.programs.notice import NOTICE
from jaxrec.study.checkpoint import digest
from jaxrec.study.design import Design
from jaxrec.study.fingerprint import Fingerprint
from jaxrec.study.metrics import Answers, Tally, Truths, read_answers

Method = Callable[[Any, Array], Any]


class Setting(NamedTuple):
    """The numbers that tell one scenario of one study from the others that share its program."""

    seed: int
    scenario: int
    leaves: list[Array]
    truths: Truths
    significance: float

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self.leaves, np.int64(self.seed), np.uint32(self.scenario)


class Chunk(NamedTuple):
    """The replications from `start` up to `stop`, to be run in batches of `width`, `depth` of them in a call."""

    setting: Setting
    start: int
    stop: int
    width: int
    depth: int


def numbers_in(design: Design) -> list[Array]:
    return [np.asarray(leaf) for leaf in jax.tree.leaves(design) if eqx.is_array(leaf)]


class Program:
    """A study's methods as one JAX function of a replication, shared by the scenarios of one structure."""

    def __init__(self, methods: Mapping[str, Method], design: Design) -> None:
        self.methods, self.design = methods, design
        self._rows: list[str] = []
        self._one = jax.jit(self._answer)
        self._executables: dict[Any, Any] = {}
        self._lock = threading.Lock()

    def _answer(self, leaves: list[Array], seed: Array, scenario: Array, replication: Array) -> list[dict[str, Array]]:
        NOTICE.compiling()
        numbers = iter(leaves)
        design = jax.tree.map(lambda leaf: next(numbers) if eqx.is_array(leaf) else leaf, self.design)
        _, model, key = design.replicate(seed, scenario, replication)
        answers: Answers = {}
        for name, method in self.methods.items():
            try:
                returned = method(model, key)
            except jax.errors.JAXTypeError as error:
                cause = f"The method {name!r} needs the value of a number while it is being compiled."
                raise DataError(cause, "Write it with jax.numpy: no float(), NumPy or `if` on results.") from error
            for row, answer in read_answers(name, returned):
                if answers.setdefault(row, answer) is not answer:
                    raise DataError(f"Two results are named {row!r}.", "Rename one of the methods.")
        # JAX would sort a dict, and the rows keep the user's order.
        self._rows = list(answers)
        return list(answers.values())

    @property
    def _example(self) -> tuple[Any, ...]:
        return numbers_in(self.design), np.int64(0), np.uint32(0)

    def trace(self) -> None:
        """Run the methods on abstract values, to hear their errors. The trace is kept for compilation."""
        with self._lock, NOTICE.call():
            self._one.trace(*self._example, np.uint32(0))

    def fingerprint(self) -> tuple[str, bool]:
        """A hash of what one replication computes, and whether that calls back to Python."""
        with self._lock:
            found = Fingerprint(getattr(self._one.trace(*self._example, np.uint32(0)), "jaxpr", None))
        return digest([self._rows, found.digest]), found.has_callbacks

    def in_batches(self) -> Any:
        """The jitted function of a `Setting`'s arguments and of the replications' numbers, a row for each batch."""
        many = jax.vmap(self._one, (None, None, None, 0))
        if _device_count() > 1:
            whole, split = PartitionSpec(), PartitionSpec("replications")
            mesh = Mesh(jax.local_devices(), ("replications",))
            many = jax.shard_map(
                many, mesh=mesh, in_specs=(whole, whole, whole, split), out_specs=split, check_vma=False
            )

        def rows(*arguments: Any) -> Any:
            return jax.lax.map(functools.partial(many, *arguments[:-1]), arguments[-1])

        return jax.jit(rows, compiler_options=compiler_options())

    def compile(self, width: int, depth: int) -> Callable[..., Any]:
        """Compile a function that runs `depth` batches of `width` replications. The local devices share each batch."""
        key = width, depth, jax_settings()
        with self._lock, NOTICE.call():
            if key not in self._executables:
                NOTICE.compiling()
                require_float64()
                made, members = self.in_batches(), _members(0, 1, width, depth)
                self._executables[key] = made if is_debugged() else made.lower(*self._example, members).compile()
            return self._executables[key]

    def run(self, chunk: Chunk) -> Tally:
        setting, start, stop, width, depth = chunk
        compute = self.compile(width, depth)
        parts = [
            compute(*setting.arguments, _members(at, stop, width, depth)) for at in range(start, stop, width * depth)
        ]
        found = jax.tree.map(
            lambda *leaves: np.concatenate([np.asarray(leaf)[:, :width].ravel() for leaf in leaves])[: stop - start],
            *parts,
        )
        return Tally.of(dict(zip(self._rows, found, strict=True)), setting.truths, setting.significance)


def _device_count() -> int:
    """The number of devices that share a batch: all the local ones, unless the user has set a default device."""
    return jax.local_device_count() if jax_flags().get("jax_default_device") is None else 1


def _members(start: int, stop: int, width: int, depth: int) -> Array:
    """The numbers of the replications, a row for each batch. Spare ones give every device a full share."""
    numbers = start + width * np.arange(depth)[:, None] + np.arange(width + -width % _device_count())
    return np.minimum(numbers, stop - 1).astype(np.uint32)
