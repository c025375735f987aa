"""Where chunks run: in this process's threads, or on the workers of a Dask client."""

import functools
import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from jaxrec.errors import DataError
from jaxrec.numerics.threads import Threads
from jaxrec.numerics.vectorised import Layout
from jaxrec.study.program import Chunk, Program


class Workers(NamedTuple):
    submit: Callable[[Program, Chunk], Any]
    """Starts a chunk, and returns its future."""
    capacity: Callable[[], int]
    """How many chunks can run at once."""
    suitable_width: Callable[[Program], int] = Program.suitable_width
    """How many replications their device should vectorise together."""


@contextmanager
def local_workers(threads: int, upcoming: Mapping[Program, Layout]) -> Iterator[Workers]:
    """A pool of threads. The `upcoming` programs are compiled, for their layouts, while the first ones run."""
    pool, compilers = Threads(threads), Threads(min(threads, 4))
    try:
        if threads > 1:
            for program, layout in upcoming.items():
                # An error here comes up again, and is raised, in the first chunk that needs the program.
                compilers.submit(program.compile, layout)
        yield Workers(lambda program, chunk: pool.submit(program.run, chunk), lambda: threads)
    finally:
        compilers.shutdown(wait=False, cancel_futures=True)
        pool.shutdown(cancel_futures=True)
        compilers.shutdown()


@contextmanager
def dask_workers(client: Any) -> Iterator[Workers]:
    """Workers that run chunks on a Dask client.

    Each task carries all that it needs, so the scheduler can rerun those of a worker that is lost.
    """
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        cause = f"executor must be a dask.distributed.Client; got {type(client).__name__}."
        raise DataError(cause, "Leave it out to use this machine's cores, and set their number with workers=.")
    from jaxrec.numerics.shipping import pack_call

    @functools.cache
    def packed(program: Program) -> bytes:
        return pack_call(uuid.uuid4(), Program, program.methods, program.design)

    def submit(program: Program, *task: Any) -> Any:
        return client.submit(run_task, packed(program), pickle.dumps(task), pure=False)

    yield Workers(
        lambda program, chunk: submit(program, Program.run, chunk),
        lambda: max(sum(client.nthreads().values()), 2),
        # The workers may have a GPU where the client has none.
        lambda program: submit(program, Program.suitable_width).result(),
    )


def run_task(program: bytes, task: bytes) -> Any:
    """Call a method of a packed program on a Dask worker."""
    from jaxrec.numerics.shipping import unpacked

    method, *arguments = pickle.loads(task)
    return method(unpacked(program), *arguments)
