"""One run of a study: its chunks in a fixed order, from a checkpoint or from the workers."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from jaxrec.errors import DataError, warn
from jaxrec.study.checkpoint import Checkpoint, OtherNumbersError, digest
from jaxrec.study.executors import Workers, dask_workers, local_workers
from jaxrec.study.metrics import Tally
from jaxrec.study.program import Chunk, Program, Setting

_WIDE, _LEAST_CALLS, _MOST_JOINED = 256, 16, 32


class Run(NamedTuple):
    """A program and a setting for each scenario, to be run `width` replications at a time."""

    programs: list[Program]
    settings: list[Setting]
    replications: int
    width: int
    store: Checkpoint | None = None

    @property
    def depth(self) -> int:
        """How many chunks go into one call and one tally, which take as long as a chunk of quick fits.

        Narrow chunks are for slow methods. A checkpoint makes no difference here, so it changes no digit.
        """
        return 1 if self.width < _WIDE else min(max(self.replications // (_LEAST_CALLS * self.width), 1), _MOST_JOINED)

    def resumed(self, folder: str | os.PathLike[str], identity: dict[str, Any]) -> "Run":
        """The run that the checkpoint belongs to: this one, or this one as the first release computed it."""

        def verified(programs: list[Program]) -> Run:
            prints = {program: program.fingerprint() for program in dict.fromkeys(programs)}
            store = Checkpoint(folder, identity, digest([prints[program][0] for program in programs]))
            run = self._replace(programs=programs, store=store)
            store.verify(run.recompute, any(has_callbacks for _, has_callbacks in prints.values()))
            return run

        try:
            return verified(self.programs)
        except OtherNumbersError as refusal:
            twins = {one: Program(one.methods, one.design, first_release=True) for one in self.programs}
            try:
                earlier = verified([twins[one] for one in self.programs])
            except DataError:
                raise refusal from None
        warn(
            f"The checkpoint {folder} was begun by a release of jaxrec whose intervals or fits differ for this study. "
            "The whole result is by that release's methods.",
            "Use a new folder to measure today's.",
        )
        return earlier

    def recompute(self, scenario: int, start: int, stop: int) -> Tally:
        return self.programs[scenario].run(Chunk(self.settings[scenario], start, stop, self.width, self.depth))

    def totals(self, executor: Any, threads: int, progress: bool | None) -> list[Tally]:
        """One for each scenario."""
        pairs = zip(self.programs, self.settings, strict=True)
        upcoming = dict.fromkeys(
            one for one, setting in pairs if any(saved is None for _, saved in self._steps(setting))
        )
        totals: dict[int, Tally] = {}
        with (
            local_workers(threads, upcoming, self.width, self.depth)
            if executor is None
            else dask_workers(executor) as pool,
            _progress_bar(len(self.settings) * self.replications, progress) as advance,
        ):
            for done, tally in self._in_order(pool):
                index = done.setting.scenario
                totals[index] = totals[index].joined(tally) if index in totals else tally
                advance(done.stop - done.start)
        return list(totals.values())

    def _steps(self, setting: Setting) -> Iterator[tuple[Chunk, Tally | None]]:
        """A scenario's chunks, with any saved tally. Those keep their lengths, so `chunk` may differ on resuming."""
        start = 0
        while start < self.replications:
            saved = self.store.load(setting.scenario, start) if self.store else None
            stop, tally = saved or (min(start + self.width * self.depth, self.replications), None)
            yield Chunk(setting, start, stop, self.width, self.depth), tally
            start = stop

    def _in_order(self, pool: Workers) -> Iterator[tuple[Chunk, Tally]]:
        """The tallies in a fixed order, whichever finishes first. Only a few chunks are under way at a time."""
        waiting: deque[tuple[Chunk, Any]] = deque()

        def oldest() -> tuple[Chunk, Tally]:
            chunk, outcome = waiting.popleft()
            if isinstance(outcome, Tally):
                return chunk, outcome
            tally = outcome.result()
            if self.store:
                self.store.save(chunk.setting.scenario, chunk.start, chunk.stop, tally)
            return chunk, tally

        for chunk, saved in (step for setting in self.settings for step in self._steps(setting)):
            waiting.append((chunk, saved or pool.submit(self.programs[chunk.setting.scenario], chunk)))
            if len(waiting) >= 4 * pool.threads:
                yield oldest()
        while waiting:
            yield oldest()


@contextmanager
def _progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], Any]]:
    if wanted is not None and not wanted:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    # With disable=None, tqdm stays silent when its stream is a file.
    settings = {"disable": False} if wanted else {"disable": None, "delay": 3, "leave": False}
    with tqdm(total=total, unit=" replications", unit_scale=True, **settings) as bar:
        yield bar.update
