"""The errors and the warning of jaxrec.

Each carries a `Problem`: a cause and its remedies, as data that Python and the command each put in their own words.
"""

import contextlib
import contextvars
import enum
import inspect
import itertools
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class Action(enum.Enum):
    """A remedy whose words depend on how jaxrec was called. Each value is its wording in Python."""

    GIVE_VALUE = "give {} a value"
    GIVE_KNOWN_VALUE = "give {} a value if you know it, as from earlier tests of like units"
    FREE = "leave it as None to estimate it"
    FREE_ONE = "leave one as None to get an interval"
    MOVE_SUPPORT = "change loc or scale"
    TWO_FAMILIES = "pass a pair: family=(the strength's, the stress's)"
    CHECK_FORMULA = (
        "For a family of your own, check that its formula is finite at the data and smooth in its parameters."
    )
    CHECK_COVERAGE = "check how often it is right with coverage(), and raise the confidence if it falls short"
    ASK_FOR_BOUND = "use interval() for a bound"
    USE_SAMPLE = "{} as a Sample"
    USE_RECORDS = "these run the other way: use {1}"
    EXTRACT = "extract the records with {}.from_series"
    EXTRACT_PEAKS = "if these are a whole series, take its peaks with Peaks.from_series"
    KEEP_TIMES = "if you must use only the records, keep their times with keep_times=True"
    DEFAULT_METHOD = "use the default interval()"
    USE_METHOD = "use method={!r}"
    RESAMPLE = "try bootstrap(key) or posterior()"
    USE_PRIORS = "use posterior() with proper priors"
    GIVE_PRIOR = "give {0} a proper prior, such as {{{1!r}: dist.{2}}} in suitable units"
    USE_FIT = "{} fit()"
    STATE_CONDITIONS = "state the conditions, as in at({0})"
    MODEL_TREND = "keep the records' times and let a parameter follow Formula('time'){}"
    FOLLOW = "{0} let a parameter follow Formula({1!r})"
    SHARE_NOTHING = "fit them apart, by leaving out shared"
    SHARE = "if strength and stress have the same {0}, say so with shared={1}"
    USE_INTERVALS = "if the values were rounded, give the ends of each in an IntervalSample"
    UNFIX = "leave {} unknown"
    COMPARE = "{} with compare()"
    MIXTURE = "if there are two kinds of unit or of failure, fit Mixture({0}(), {0}())"
    DEFECTIVE = "The failures die away while many units run on. If only a share can fail, fit Defective({0}())."
    OPTION = "{0} {1}= (--{1})"
    OPTION_VALUE = "{0} {1}={2!r} (--{1} {2}){3}"
    IN_PYTHON = "{}"

    def __call__(self, *details: str) -> "Remedy":
        return Remedy(self, details)


Wording = Mapping[Action, str]
"""A template for each `Action`, in place of its Python wording. An empty one leaves that remedy out."""


class Remedy(NamedTuple):
    action: Action
    details: tuple[str, ...]

    def text(self, wording: Wording | None) -> str:
        return (wording[self.action] if wording else self.action.value).format(*self.details)


class Problem(NamedTuple):
    """A cause, and what to do about it. A remedy is a whole sentence, or a clause that is one of several choices."""

    cause: str
    remedies: tuple[Remedy | str, ...] = ()

    @classmethod
    def of(cls, cause: object, *remedies: Remedy | str) -> "Problem":
        return cause if isinstance(cause, cls) else cls(str(cause), tuple(filter(None, remedies)))

    def at(self, place: str) -> "Problem":
        return self._replace(cause=f"{place}: {self.cause}")

    def text(self, wording: Wording | None = None) -> str:
        worded = filter(None, (one.text(wording) if isinstance(one, Remedy) else str(one) for one in self.remedies))
        parts = [self.cause]
        for is_sentence, group in itertools.groupby(worded, lambda text: text[0].isupper()):
            *others, last = group
            choices = ", ".join([*others, "or " * bool(others) + last])
            parts += [*others, last] if is_sentence else [f"{choices[0].upper()}{choices[1:]}."]
        return " ".join(parts)

    def __str__(self) -> str:
        return self.text()


class _WithProblem(Exception):
    def __init__(self, cause: object = "", *remedies: Remedy | str) -> None:
        self.problem = Problem.of(cause, *remedies)
        super().__init__(str(self.problem))


class DataError(_WithProblem, ValueError):
    """The error raised when the data, a parameter or an option cannot be used as given. It is a `ValueError`.

    Like `FitError` and `JaxrecWarning`, it has a `problem`, with the `cause` and the `remedies` apart.
    """


class FitError(_WithProblem, RuntimeError):
    """The error raised when the input is valid, but the model has no answer for it."""


class JaxrecWarning(_WithProblem, UserWarning):
    """The warning given when there is an answer, but it needs care."""


def package_of(names: dict[str, Any]) -> str:
    """The package whose module has these globals. A file's path would not tell, since it has many spellings."""
    name = str(names.get("__name__"))
    # An example in a docstring runs in a copy of its module's globals.
    return name.partition(".")[0] if getattr(sys.modules.get(name), "__dict__", None) is names else ""


def warn(cause: Problem | str, *remedies: Remedy | str) -> None:
    """Warn, pointing at the first caller outside the package and Equinox, through which its methods are called."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and package_of(frame.f_globals) in ("jaxrec", "equinox"):
        frame, level = frame.f_back, level + 1
    warnings.warn(JaxrecWarning(cause, *remedies), stacklevel=level)


_COLLECTED: contextvars.ContextVar[list[Problem] | None] = contextvars.ContextVar("collected", default=None)


@contextlib.contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Add each new warning to the list instead of showing it, even if an error follows.

    Inside one such block, threads that carry its context may each collect into a list of their own.
    """

    def keep(message: Warning | str, *_: Any, **__: Any) -> None:
        # One library's notice to another, as matplotlib gets from a newer pyparsing, says nothing about the data.
        if isinstance(message, DeprecationWarning | PendingDeprecationWarning):
            return
        own = problems if (current := _COLLECTED.get()) is None else current
        if (problem := Problem.of(getattr(message, "problem", message))) not in own:
            own.append(problem)

    with contextlib.ExitStack() as stack:
        if _COLLECTED.get() is None:
            # Python's filters belong to the whole process, so only the outermost block may change them.
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", JaxrecWarning)
            warnings.showwarning = keep
        stack.callback(_COLLECTED.reset, _COLLECTED.set(problems))
        yield
