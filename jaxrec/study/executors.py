"""Where chunks run: in this process's threads, or on the workers of a Dask client."""

import functools
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from jaxrec.errors import DataError
from jaxrec.numerics.threads import Threads
from jaxrec.study.metrics import Tally
from jaxrec.study.program import Chunk, Program


class Workers(NamedTuple):
    """A function that starts a chunk and returns its future, and one that says how many chunks can run at once."""

    submit: Callable[[Program, Chunk], Any]
    capacity: Callable[[], int]


@contextmanager
def local_workers(threads: int, upcoming: Mapping[Program, tuple[int, int]]) -> Iterator[Workers]:
    """A pool of threads. The `upcoming` programs are compiled, for their width and depth, while the first ones run."""
    pool, compilers = Threads(threads), Threads(min(threads, 4))
    try:
        if threads > 1:
            for program, (width, depth) in upcoming.items():
                # An error here comes up again, and is raised, in the first chunk that needs the program.
                compilers.submit(program.compile, width, depth)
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
    from jaxrec.study.shipping import pack

    @functools.cache
    def packed(program: Program) -> bytes:
        # The token keeps a worker from reusing a program whose imported code has since changed.
        return pack((uuid.uuid4(), program.methods, program.design))

    def submit(program: Program, chunk: Chunk) -> Any:
        return client.submit(run_chunk, packed(program), pickle.dumps(chunk), pure=False)

    yield Workers(submit, lambda: max(sum(client.nthreads().values()), 2))


_unpacking = threading.Lock()


@functools.lru_cache(maxsize=8)
def _unpacked(program: bytes) -> Program:
    return Program(*pickle.loads(program)[1:])


def run_chunk(program: bytes, chunk: bytes) -> Tally:
    """Run one pickled chunk on a Dask worker, which compiles each program once."""
    with _unpacking:
        unpacked = _unpacked(program)
    return unpacked.run(pickle.loads(chunk))
