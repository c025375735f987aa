"""All the methods of a study, compiled for one structure of design, and run on a chunk of replications."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.fingerprint import Fingerprint
from jaxrec.numerics.vectorised import Layout, Vectorised
from jaxrec.results import asked
from jaxrec.study.checkpoint import digest
from jaxrec.study.design import Design
from jaxrec.study.metrics import Answers, Tally, Truths, read_answers
from jaxrec.study.truths import Subject, subjects_of

Method = Callable[[Any, Array], Any]


class Setting(NamedTuple):
    """The numbers that tell one scenario of one study from the others that share its program."""

    seed: int
    scenario: int
    leaves: list[np.ndarray]
    truths: Truths
    significance: float

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self.leaves, np.int64(self.seed), np.uint32(self.scenario)


class Chunk(NamedTuple):
    """The replications from `start` up to `stop`, to be run in calls of this `layout`."""

    setting: Setting
    start: int
    stop: int
    layout: Layout
    total: int
    """The number of replications that the program has to run in the whole study."""


def numbers_in(design: Design) -> list[np.ndarray]:
    return [np.asarray(leaf) for leaf in jax.tree.leaves(design) if eqx.is_array(leaf)]


class Program:
    """A study's methods as one JAX function of a replication, shared by the scenarios of one structure."""

    def __init__(self, methods: Mapping[str, Method], design: Design) -> None:
        self.methods, self.design = methods, design
        self._rows: list[str] = []
        self.subjects: dict[str, list[Subject]] = {}
        """Once the methods have been traced, what each row may estimate; and the rows that are `tests`."""
        self.tests: set[str] = set()
        self.vectorised = Vectorised(self._answer, shares_devices=True)

    def _answer(self, setting: tuple[Any, ...], replication: Array) -> list[dict[str, Array]]:
        leaves, seed, scenario = setting
        numbers = iter(leaves)
        design = jax.tree.map(lambda leaf: next(numbers) if eqx.is_array(leaf) else leaf, self.design)
        _, model, key = design.replicate(seed, scenario, replication)
        answers: Answers = {}
        subjects = {}
        for name, method in self.methods.items():
            try:
                with asked.recording() as record:
                    returned = method(model, key)
            except jax.errors.JAXTypeError as error:
                cause = f"The method {name!r} needs the value of a number while it is being compiled."
                raise DataError(cause, "Write it with jax.numpy: no float(), NumPy or `if` on results.") from error
            for row, result, answer in read_answers(name, returned):
                subjects[row] = subjects_of(result, record)
                if answers.setdefault(row, answer) is not answer:
                    raise DataError(f"Two results are named {row!r}.", "Rename one of the methods.")
        # JAX would sort a dict, and the rows keep the user's order.
        self._rows, self.subjects = list(answers), subjects
        self.tests = {row for row, answer in answers.items() if "pvalue" in answer}
        return list(answers.values())

    @property
    def example(self) -> tuple[Any, np.ndarray]:
        """Arguments of the types that the program takes: a `Setting`'s, and the numbers of replications."""
        return (numbers_in(self.design), np.int64(0), np.uint32(0)), np.zeros(1, np.uint32)

    def suitable_width(self) -> int:
        """How many replications to vectorise together. This runs the methods on abstract values, and so may raise."""
        return self.vectorised.chunk(*self.example)

    def fingerprint(self) -> tuple[str, bool]:
        """A hash of what one replication computes, and whether that calls back to Python."""
        found = Fingerprint(self.vectorised.jaxpr(*self.example))
        return digest([self._rows, found.digest]), found.has_callbacks

    def compile(self, layout: Layout) -> None:
        self.vectorised.executable(*self.example, layout)

    def run(self, chunk: Chunk) -> Tally:
        setting, start, stop, layout, total = chunk
        members = np.arange(start, stop, dtype=np.uint32)
        found = self.vectorised.run(setting.arguments, members, layout, total=total)
        return Tally.of(dict(zip(self._rows, found, strict=True)), setting.truths, setting.significance)
