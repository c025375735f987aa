"""The errors and the warning of jaxrec.

Each carries a `Problem`: a cause and its remedies, as data that Python and the command each put in their own words.
"""

import contextlib
import contextvars
import enum
import inspect
import itertools
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple


class Action(enum.Enum):
    """A remedy that names a call or a flag. In <a|b>, a is for Python and b for the command."""

    GIVE_VALUE = "give {} a value<| with --known>"
    GIVE_KNOWN_VALUE = "give {} a value<| with --known> if you know it, as from earlier tests of like units"
    FREE = "estimate it <by leaving it as None|with --free>"
    FREE_ONE = "<leave one as None|estimate one with --free> to get an interval"
    MOVE_SUPPORT = "change loc or scale<| with --known or --free>"
    TWO_FAMILIES = (
        "give each side a family: <family=(the strength's, the stress's)|--family strength=NAME --family stress=NAME>"
    )
    CHECK_FORMULA = (
        "<For a family of your own, check that its formula is finite at the data and smooth in its parameters.|>"
    )
    CHECK_COVERAGE = (
        "check how often it is right with <coverage()|jaxrec fit --check>, and raise <the confidence|--level> if it "
        "falls short"
    )
    RAISE_LEVEL = "raise <the confidence|--level> {}"
    ASK_FOR_BOUND = "<use interval() for a bound|>"
    USE_SAMPLE = "{} <as a Sample|with --data sample>"
    USE_RECORDS = "these run the other way: use <{1}|--data {0}-records>"
    SAY_SCHEME = "If so, give <{1}|--data {0}-records>. If not, <Sample|--data sample> stops this warning."
    EXTRACT = "extract the records with <{}.from_series|--extract>"
    EXTRACT_PEAKS = "if these are a whole series, take its peaks with <Peaks.from_series|--extract>"
    KEEP_TIMES = "if you must use only the records, keep their times with <keep_times=True|--keep-times>"
    GIVE_TIMES = "Giving it with <times=, and length=|--times, and --length>, usually narrows the intervals."
    SET_TIME = "leave out <stopped_at_failure|--stopped-at-failure>"
    DEFAULT_METHOD = "<use the default interval()|leave out --method>"
    USE_METHOD = "use <method={!r}|--method {}>"
    RESAMPLE = "try <bootstrap(key) or posterior()|--method bootstrap-t or --bayes>"
    USE_PRIORS = "use <posterior() with proper priors|--bayes with a --prior for each parameter>"
    GIVE_PRIOR = 'give {0} a proper prior, such as <{{{1!r}: dist.{2}}}|--prior "{1}={3}"> in suitable units'
    USE_FIT = "{} <fit()|the results without --bayes>"
    STATE_CONDITIONS = 'state the conditions, as in <at({0})|--at "{1}">'
    MODEL_TREND = (
        "keep the records' times and "
        "<let a parameter follow Formula('time'){}|add --depends time, which counts the trials from 1>"
    )
    FOLLOW = "{0} <let a parameter follow Formula({1!r})|give --depends {2} with --at>"
    FOLLOW_SPREAD = "let the spread vary too, with a second <Formula|--depends>"
    SHARE_NOTHING = "fit them apart, by leaving out <shared|--shared>"
    SHARE = "if strength and stress have the same {0}, say so with <shared={1}|--shared {2}>"
    PAIR = "If each row is one unit, fit them as pairs, with <copula='gaussian'|--paired>."
    UNPAIR = "if strength and stress are independent, leave out <copula|--paired>"
    OTHER_COPULA = "The gaussian and frank copulas take any dependence, as with <copula='gaussian'|--paired gaussian>."
    USE_SPACINGS = "maximise the product of spacings, which is bounded, with <fit(estimator='mps')|--estimator mps>"
    USE_BOOTSTRAP = "for an interval, use <bootstrap(key=0).interval('t')|--method bootstrap-t>"
    REPORT_BOOTSTRAP = "For one from the bootstrap, give <method='bootstrap_t' to report()|--method bootstrap-t>."
    USE_LIKELIHOOD = "fit by maximum likelihood, by leaving out <estimator|--estimator>"
    USE_INTERVALS = "if the values were rounded, give the two ends of each <in an IntervalSample|with --until>"
    UNFIX = "<leave {} unknown|leave out --known for {}>"
    COMPARE = "{} with <compare()|jaxrec compare>"
    MIXTURE = (
        "if there are two kinds of unit or of failure, fit <Mixture({0}(), {0}())|a mixture with --family {2}{1}+{1}>"
    )
    DEFECTIVE = (
        "The failures die away while many units run on. If only a share can fail, "
        "<fit Defective({0}())|give --family {2}defective-{1}>."
    )
    ASSUME_SHAPE = "give the family with its shape, as in <rec.Weibull(shape=2)|--family weibull --known shape=2>"
    KNOW_COEFFICIENT = "give its coefficient a value with <known=|--known>"
    NAME_CAUSES = "If the column names the cause of each failure, give it as <cause=|--cause>."
    OWN_SPREAD = 'To let each group have its own, <give {0} a Formula too|add --depends "{0}={1}">.'
    OPTION = "{0} <{1}= (--{1})|--{1}>"
    OPTION_VALUE = "{0} <{1}={2!r} (--{1} {2})|--{1} {2}>{3}"
    IN_PYTHON = "{}<| (in Python)>"

    def __call__(self, *details: str) -> "Remedy":
        return Remedy(self, details)


class Remedy(NamedTuple):
    action: Action
    details: tuple[str, ...]

    def text(self, flags: bool) -> str:
        return re.sub(r"<(.*?)\|(.*?)>", r"\2" if flags else r"\1", self.action.value).format(*self.details)


class Problem(NamedTuple):
    """A cause, and what to do about it. A remedy is a whole sentence, or a clause that is one of several choices."""

    cause: str
    remedies: tuple[Remedy | str, ...] = ()

    @classmethod
    def of(cls, cause: object, *remedies: Remedy | str) -> "Problem":
        return cause if isinstance(cause, cls) else cls(str(cause), tuple(filter(None, remedies)))

    def at(self, place: str) -> "Problem":
        return self._replace(cause=f"{place}: {self.cause}")

    def text(self, flags: bool = False) -> str:
        """The problem in words: with the command's `flags`, or else with Python's calls."""
        worded = filter(None, (one.text(flags) if isinstance(one, Remedy) else str(one) for one in self.remedies))
        parts = [self.cause]
        for is_sentence, group in itertools.groupby(worded, lambda text: text[0].isupper()):
            *others, last = group
            choices = ", ".join([*others, f"or {last}" if others else last])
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


def shown(cell: object) -> str:
    """A cell or a name as messages quote it: short, and on one line."""
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted_list(cells: Iterable[object], most: int = 30) -> str:
    names = list(cells)
    return ", ".join(map(shown, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")


def plural(count: float, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,.12g} {noun}s"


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
