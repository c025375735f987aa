"""A Monte Carlo study, which applies every method to every replication of every scenario."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError, warn
from jaxrec.families.base import Family
from jaxrec.families.relation import codings_of, relations_of
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import as_array, as_count
from jaxrec.numerics.compilation import compiled
from jaxrec.numerics.devices import thread_count
from jaxrec.results import options
from jaxrec.study.checkpoint import VALUES, Checkpoint, digest
from jaxrec.study.design import Design, NeedsExactSizesError, Replication, designs_of, digest_of
from jaxrec.study.metrics import Tally
from jaxrec.study.migrations import FirstFormat
from jaxrec.study.program import Method, Program, Setting, numbers_in
from jaxrec.study.result import StudyResult
from jaxrec.study.running import Run
from jaxrec.study.scenario import Scenario, names_of, truths_of
from jaxrec.study.tables import Row
from jaxrec.study.truths import truths_for


class Study:
    """A Monte Carlo study, in which every method is applied to the same simulated data, in every scenario.

    Args:
        scenarios: A list of `Scenario`.
        methods: A dict of functions `(model, key)`, by name. Each returns a number, an interval, a test, or a dict of
            these. It is compiled, so it computes with `jax.numpy`.
        replications: How many data sets are simulated for each scenario.
        seed: A replication's data and key depend only on this, the scenario's position and the replication's number.
        significance: A test rejects when its p-value is at most this.

    >>> scenario = rec.Scenario(
    ...     strength=rec.Exponential(rate=1), stress=rec.Exponential(rate=3),
    ...     scheme=rec.UpperRecords, sizes=(5, 5), family=rec.Exponential(),
    ... )
    >>> methods = {"mle": lambda model, key: model.fit().reliability.estimate}
    >>> table = rec.Study([scenario], methods, replications=2000).run().to_frame()
    >>> print(table.set_index("metric").value.round(2).to_dict())
    {'mean': 0.73, 'bias': -0.02, 'mse': 0.02}
    """

    def __init__(
        self,
        scenarios: Iterable[Scenario],
        methods: Mapping[str, Method],
        *,
        replications: int = 1000,
        seed: int = 0,
        significance: float = 0.05,
    ) -> None:
        self._scenarios = tuple(scenarios) if isinstance(scenarios, Iterable) else ()
        if not self._scenarios or not all(isinstance(scenario, Scenario) for scenario in self._scenarios):
            raise DataError("scenarios must be a list of one or more rec.Scenario.")
        named = isinstance(methods, Mapping) and all(isinstance(name, str) for name in methods)
        if not (named and methods and all(map(callable, methods.values()))):
            raise DataError(
                "methods maps names to functions, as in {'mle': lambda model, key: model.fit().reliability.estimate}."
            )
        self._replications, self._seed = as_count(replications, "replications"), as_count(seed, "seed", 0)
        if self._replications > 2**32 or self._seed >= 2**63:
            raise DataError("A study takes at most 2**32 replications, and a seed below 2**63.")
        self._significance = float(options.probability(significance, "significance"))
        self._names = names_of(self._scenarios)
        self._methods = dict(methods)
        self._arrange(designs_of(self._scenarios))

    def _arrange(self, designs: list[Design]) -> None:
        self._settings: list[Setting] = []
        self._programs: list[Program] = []
        shared: dict[Any, Program] = {}
        for index, (scenario, design) in enumerate(zip(self._scenarios, designs, strict=True)):
            leaves = numbers_in(design)
            structure = jax.tree.structure(design), tuple(leaf.shape for leaf in leaves)
            self._programs.append(shared.setdefault(structure, Program(self._methods, design)))
            self._settings.append(Setting(self._seed, index, leaves, truths_of(scenario), self._significance))

    def run(
        self,
        *,
        executor: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
        chunk: int | None = None,
        workers: int | None = None,
    ) -> StudyResult:
        """Run the study, and return its result. None of the options changes that beyond rounding.

        Args:
            executor: A Dask client, whose workers then do the work. By default all the local devices do.
            checkpoint: A folder that keeps the finished chunks. Run the same call again to resume.
            progress: Whether to show a bar. By default a long run in a terminal or a notebook does.
            chunk: How many replications are vectorised together. By default that is chosen from the methods and the
                device.
            workers: How many threads run chunks. By default there is one for each core on a CPU, and three on a GPU.
        """
        chunk = None if chunk is None else as_count(chunk, "chunk")
        if executor is not None and workers is not None:
            raise DataError("workers sets the number of local threads, and an executor has its own.", "Give only one.")
        threads = thread_count(workers)
        try:
            settings = self._scored_settings()
        except NeedsExactSizesError:
            self._arrange([Design.of(scenario) for scenario in self._scenarios])
            settings = self._scored_settings()
        run = Run(self._programs, settings, self._replications, chunk)
        if checkpoint is not None:
            run = run.resumed(self._checkpoint(checkpoint))
        totals = dict(enumerate(run.totals(executor, threads, progress)))
        return StudyResult(self._rows(totals), self._replications, self._seed)

    def _scored_settings(self) -> list[Setting]:
        """The settings with a truth for each row. Tracing the methods shows what those estimate."""
        for program in dict.fromkeys(self._programs):
            program.vectorised.refresh(*program.methods.values())
            program.suitable_width()
        return [
            setting._replace(truths=truths_for(scenario, truths_of(scenario), program.subjects, program.tests))
            for scenario, program, setting in zip(self._scenarios, self._programs, self._settings, strict=True)
        ]

    def stored(self, folder: str | os.PathLike[str]) -> StudyResult:
        """The result that a checkpoint of this study holds, as it was computed. Nothing is run or written.

        It opens the checkpoints of every release. An unfinished one gives the replications that it has, and warns.

        Args:
            folder: The folder that was given to `run` as its `checkpoint`.

        >>> import tempfile
        >>> scenario = rec.Scenario(
        ...     distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=5, family=rec.Exponential()
        ... )
        >>> study = rec.Study([scenario], {"guess": lambda model, key: 1.5}, replications=10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study.run(checkpoint=folder).to_csv() == study.stored(folder).to_csv()
        True
        """
        checkpoint = self._checkpoint(folder)
        if not (found := checkpoint.totals()):
            cause = f"There is no finished chunk of a study in {folder}."
            raise DataError(cause, "Give the folder that was passed to run(checkpoint=).")
        counts = [found[index][0] if index in found else 0 for index in range(len(self._names))]
        notes = []
        if min(counts) < self._replications:
            short = (pair for pair in zip(self._names, counts, strict=True) if pair[1] < self._replications)
            held = "; ".join(f"{count:,} for {name!r}" for name, count in short)
            cause = f"The checkpoint {folder} is unfinished. Of {self._replications:,} replications it holds {held}."
            warn(cause, "Call run(checkpoint=) to compute the rest.")
            total = len(counts) * self._replications
            notes.append(f"The study is unfinished: it has {sum(counts):,} of {total:,} replications in all.")
        if later := checkpoint.recomputed():
            notes.append(f"A later release computed the study afresh, in the subfolder {later[-1].folder.name}.")
        totals = {index: tally for index, (_, tally) in found.items()}
        return StudyResult(self._rows(totals), min(filter(None, counts)), self._seed, _notes=notes)

    def _rows(self, totals: dict[int, Tally]) -> list[Row]:
        """The rows of a result, from the tally for each position of a scenario."""
        return [
            Row(self._names[at], method, metric, float(value), float(error), int(failures), float(truth))
            for at, total in totals.items()
            for (method, metric), value, error, failures, truth in zip(
                total.labels, total.value, total.error, total.failures, total.truth, strict=True
            )
        ]

    def replay(self, scenario: int | str, replication: int) -> Replication:
        """Give one replication's `data`, `model` and `key`, to look into it.

        A method that is called on this model runs outside `jit`, so a failure raises an error that names its cause.

        Args:
            scenario: The scenario's name, or its position from 0.
            replication: The replication's number, from 0.

        >>> scenario = rec.Scenario(
        ...     distribution=rec.Exponential(rate=1), scheme=rec.UpperRecords, sizes=4, family=rec.Exponential()
        ... )
        >>> study = rec.Study([scenario], {"rate": lambda model, key: model.fit().distribution.rate})
        >>> len(study.replay(0, 17).data)
        4
        """
        if isinstance(scenario, str):
            scenario = self._names.index(options.choice(scenario, self._names, "scenario"))
        limits = ("scenario", scenario, len(self._names)), ("replication", replication, self._replications)
        for what, position, total in limits:
            if as_count(position, what, 0) >= total:
                raise DataError(f"There is no {what} {position}.", f"They are numbered from 0 to {total - 1}.")
        design = Design.of(self._scenarios[scenario])
        return _replicate(
            design, as_array(np.int64(self._seed)), as_array(np.uint32(scenario)), as_array(np.uint32(replication))
        )

    def _checkpoint(self, folder: str | os.PathLike[str]) -> Checkpoint:
        """A folder under the study's identity: what the user gave, in named parts that no release changes.

        A refusal names the part that differs.
        """
        truths = [setting.truths for setting in self._settings]

        def values_of(scenarios: Sequence[Scenario]) -> str:
            return digest([
                (name, one.sizes, _known_values((one.distributions, one.family)), _rounded(own), *_options(one))
                for name, one, own in zip(names_of(scenarios), scenarios, truths, strict=True)
            ])  # fmt: skip

        identity = {"seed": self._seed, "replications": self._replications, "significance": self._significance}
        earlier = FirstFormat.of(self._scenarios, values_of, truths)
        return Checkpoint.of(folder, identity | {VALUES: values_of(self._scenarios)}, earlier)

    def __repr__(self) -> str:
        methods = ", ".join(self._programs[0].methods)
        return f"<Study of {methods}: {len(self._names)} scenario(s), {self._replications:,} replications>"


def _rounded(values: Any) -> Any:
    """Numbers as text, short of the last digits, in which releases and machines may differ."""
    return jax.tree.map(lambda value: " ".join(f"{one:.9g}" for one in np.ravel(value)), values)


def _options(scenario: Scenario) -> list[Any]:
    """A scenario's ranges, shared parameters, known side, covariates, formulas and copulas, for the study's identity.

    The list is empty if none is set, as in a checkpoint that predates them.
    """
    families = jax.tree.leaves(scenario.family, is_leaf=lambda node: isinstance(node, Family))
    ranges = [_rounded(Traits(one).range_given(name)) for one in families for name in Traits(one).unknown_names]
    found = [ranges, None if scenario.shared is None else sorted(scenario.shared), scenario.known]
    formulas = [[name, coding.formula] for one in families for name, coding in codings_of(one).items()]
    formulas += [_rounded(own.known) for one in families for own in relations_of(one).values() if own.known]
    if any(copulas := (scenario.copula, scenario.fitted_copula)):
        return [*found, [one and [one.name, _rounded(one.theta)] for one in copulas]]
    if formulas or any(scenario.covariates):
        return [*found, formulas, [table and digest_of(table) for table in scenario.covariates]]
    return found if jax.tree.leaves(ranges) or scenario.shared is not None or scenario.known else []


def _known_values(families: Any) -> list[Any]:
    members = jax.tree.leaves(families, is_leaf=lambda node: isinstance(node, Family))
    return [(type(family).__name__, _rounded(family.parameters)) for family in members]


_replicate = compiled(Design.replicate)
