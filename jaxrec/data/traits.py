"""All that the package may know of a scheme beyond its weights."""

from collections.abc import Callable
from typing import Any

from jaxrec.numerics.arrays import Array
from jaxrec.numerics.trees import Record


class SchemeTraits(Record):
    """The traits of a data set or of its class, as in `SchemeTraits(data).has_pivots`.

    `Scheme` reads each from the weights or assumes nothing, under the same name with an underscore, and a built-in
    scheme may know a better answer.
    """

    is_sequence: bool
    """Whether each value was observed only because it passed the one before."""
    has_tail: Callable[[bool], bool]
    """Whether log S (if `upper`) or log F enters the likelihood."""
    avoids_end: Callable[[bool], bool]
    """Whether the likelihood may vanish when an observation sits at this end of the support."""
    has_pivots: bool
    """Whether the design fixes the number of events.

    Such a scheme writes `without` if it may set a threshold, and `log_arrivals` if it has a pivot for a shape.
    """
    censors: Callable[[bool], bool]
    """Whether an entry with this tail and no log f was censored at a value set for it, rather than at an event."""
    may_level_off: bool
    """Whether the data may say so little that even a regular family's likelihood has a plateau."""
    exposed: Callable[[bool], tuple[Array, Array]]
    """The points and weights in T = Σ weight × U, for a family whose exp(-rate U) is this tail."""
    log_arrivals: Callable[[Callable[[Array], Array]], tuple[Array, Array]]
    """The log of the total exposure at each entry, and the events there. The data must be `in_order`."""
    in_order: Callable[[bool], Any]
    """The data sorted so that the baseline of log S (if `upper`) or of log F grows."""
    canonical: Callable[[], Any]
    """The data in an order that does not depend on how they were listed."""
    expanded: Callable[[], Any]
    """The data with one entry for each unit, if `resimulate` needs that."""
    redrawn_size: Array | int
    """The number of entries that `resimulate` draws, known without calling `expanded`."""
    padded: Callable[[int], Any]
    """The data padded to this length by entries with no weight. A scheme that cannot pad compiles for each size."""
    aligned: Callable[[list[Any]], list[Any]]
    """Several data sets in one form, for `stack`, where they differ only in what is optional."""
    exposed_beyond: Callable[[Array | float], Any]
    """The data without any unit that was withdrawn by the start of the support, and so tells nothing."""
    without: Callable[[Array, Array], Any]
    """The data without the event at this index, if `remove`. Of records, only the first can be removed."""
    most_trials: int | None
    """For records, the number of trials, or under a trace a number that they do not exceed; None if none is known."""
