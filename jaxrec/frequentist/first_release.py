"""The first release's choices, kept so that a study begun under it can be finished without mixing in today's.

It took the first valid method, kept r* from record times and withdrawals, and held thresholds at their estimates.
It gave no fit without a failure, and let a free loc recede until the search stalled.
It took a prior's support as NumPyro claims it, sought one peak, and expanded about it whatever the prior's range.
Its bootstrap drew whole data sets even where a few sums suffice, and its search along a profile was always careful.
It took a root of r* even beside a pole.
"""

import contextlib
import contextvars
from collections.abc import Iterator

_ACTIVE = contextvars.ContextVar("first_release", default=False)


def is_active() -> bool:
    """Read it outside compiled functions, which are not traced again when it changes."""
    return _ACTIVE.get()


@contextlib.contextmanager
def active(wanted: bool) -> Iterator[None]:
    token = _ACTIVE.set(wanted)
    try:
        yield
    finally:
        _ACTIVE.reset(token)
