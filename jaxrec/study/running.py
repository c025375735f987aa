"""One run of a study: its chunks in a fixed order, from a checkpoint or from the workers."""

import functools
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from jaxrec.numerics.devices import WIDEST
from jaxrec.numerics.vectorised import Layout
from jaxrec.study.checkpoint import Checkpoint, digest
from jaxrec.study.executors import Workers, dask_workers, local_workers
from jaxrec.study.metrics import Tally
from jaxrec.study.program import Chunk, Program, Setting

_LEAST_CALLS, _MOST_JOINED = 16, 32
_CHUNKS_PER_THREAD = 4
"""The number of chunks under way for each thread, to keep it busy while results are collected in order."""


class Run(NamedTuple):
    """A program and a setting for each scenario, to be run `chunk` replications at a time, or as suits each program."""

    programs: list[Program]
    settings: list[Setting]
    replications: int
    chunk: int | None
    store: Checkpoint | None = None
    suitable_width: Callable[[Program], int] = Program.suitable_width

    def _layout(self, program: Program) -> Layout:
        """The number of replications that are vectorised together, and of such chunks in one call and one tally.

        A call and a tally take as long as a chunk of quick fits. A user who asks for narrow chunks gets them one by
        one. A checkpoint makes no difference here, so it changes no digit.
        """
        width = min(self.chunk or self.suitable_width(program), self.replications)
        joined = min(max(self.replications // (_LEAST_CALLS * width), 1), _MOST_JOINED)
        return Layout(width, 1 if (self.chunk or WIDEST) < WIDEST else joined, self.chunk is not None)

    def _chunk(self, setting: Setting, start: int, stop: int | None) -> Chunk:
        program = self.programs[setting.scenario]
        layout = self._layout(program)
        stop = stop or min(start + layout.width * layout.depth, self.replications)
        return Chunk(setting, start, stop, layout, self.programs.count(program) * self.replications)

    def resumed(self, checkpoint: Checkpoint) -> "Run":
        """The same run, reading and saving its chunks in a checkpoint."""
        prints = {program: program.fingerprint() for program in dict.fromkeys(self.programs)}
        store = checkpoint._replace(code=digest([prints[program][0] for program in self.programs]))
        has_callbacks = any(calls_back for _, calls_back in prints.values())
        return self._replace(store=store.for_run(self.recompute, has_callbacks))

    def recompute(self, scenario: int, start: int, stop: int) -> Tally:
        return self.programs[scenario].run(self._chunk(self.settings[scenario], start, stop))

    def totals(self, executor: Any, threads: int, progress: bool | None) -> list[Tally]:
        """The tally of all the replications of each scenario."""
        totals: dict[int, Tally] = {}
        with (
            local_workers(threads, self._upcoming()) if executor is None else dask_workers(executor) as pool,
            _progress_bar(len(self.settings) * self.replications, progress) as advance,
        ):
            for done, tally in self._replace(suitable_width=functools.cache(pool.suitable_width)).in_order(pool):
                index = done.setting.scenario
                totals[index] = totals[index].joined(tally) if index in totals else tally
                advance(done.stop - done.start)
        return list(totals.values())

    def _upcoming(self) -> dict[Program, Layout]:
        pairs = zip(self.programs, self.settings, strict=True)
        unfinished = (one for one, setting in pairs if any(saved is None for _, saved in self._steps(setting)))
        return {program: self._layout(program) for program in unfinished}

    def _steps(self, setting: Setting) -> Iterator[tuple[Chunk, Tally | None]]:
        """A scenario's chunks, each with its saved tally or None.

        Saved chunks keep their lengths, so `chunk` may differ on resuming.
        """
        start = 0
        while start < self.replications:
            saved = self.store.load(setting.scenario, start) if self.store else None
            stop, tally = saved or (None, None)
            yield (chunk := self._chunk(setting, start, stop)), tally
            start = chunk.stop

    def in_order(self, pool: Workers) -> Iterator[tuple[Chunk, Tally]]:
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
            # The capacity is read anew, since a cluster may grow while the oldest chunk is still running.
            while len(waiting) >= _CHUNKS_PER_THREAD * pool.capacity():
                if _finishes_soon(waiting[0][1]):
                    yield oldest()
        while waiting:
            yield oldest()


def _finishes_soon(outcome: Any) -> bool:
    """Whether a chunk's future, or its saved tally, is ready within half a second."""
    if isinstance(outcome, Tally):
        return True
    with suppress(TimeoutError):
        outcome.exception(timeout=0.5)
    return bool(outcome.done())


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
