"""The command's options and its help."""

import argparse
import contextlib
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Any, NoReturn

from jaxrec.cli.laws import PRIORS
from jaxrec.cli.names import FAMILIES
from jaxrec.errors import DataError
from jaxrec.report.answers import Question

USUAL_FAMILIES = ("exponential", "weibull", "inverse-weibull", "log-normal", "normal", "gumbel")

_ABOUT = (
    "Estimate the probability R that strength exceeds stress, a B10 life or a 100-year level, with a confidence "
    "interval, from the data in a file."
)
_USAGE = """%(prog)s FILE (--lifetime COLUMN | --strength COLUMN --stress COLUMN)
           {} [options]"""
_SIDES = """\
A family is a kind of distribution, such as the Weibull. R is the probability
that strength exceeds stress, and those two are the sides. An option marked
[SIDE=] holds for both, unless its value starts with strength= or stress=.
Repeat it to give each side its own."""
_FIT_EXAMPLES = """\
  A B10 life with its lower bound, from units of which some have failed:
    jaxrec fit field.csv --lifetime hours --failed status --data sample \\
        --family weibull --quantile 0.1 --side lower --plot field.png

  The B-basis value, which 90% of strengths exceed with 95% confidence:
    jaxrec fit coupons.csv --lifetime ksi --family weibull --quantile 0.1 \\
        --side lower

  A bound from a test with no failures, with the shape assumed (Weibayes):
    jaxrec fit test.csv --lifetime hours --failed failed --family weibull \\
        --known shape=2 --survival 500 --side lower

  Reliability against a known load:
    jaxrec fit bolts.csv --strength strength --data sample --family weibull \\
        --known-stress "normal(loc=12000, scale=1200)"

  The 100-year level, from yearly maxima:
    jaxrec fit peaks.csv --lifetime flow --data sample --family gumbel \\
        --return-period 100

  The same from the peaks of a daily series, 48 years long:
    jaxrec fit daily.csv --lifetime mm --data peaks --extract --threshold 30 \\
        --periods 48 --family gev --return-period 100

  The B10 life at 25 degrees, from a test at higher temperatures:
    jaxrec fit test.csv --lifetime hours --failed failed --family log-normal \\
        --depends "arrhenius(celsius)" --at celsius=25 --quantile 0.1

  Two samples, checked and plotted:
    jaxrec fit bolts.csv --strength strength --stress load --data sample \\
        --family weibull --check --plot bolts.png

  The lower records of two series, with a known shape:
    jaxrec fit steel.csv --strength new --stress old --data lower-records \\
        --extract --family inverse-weibull --known shape=2

  A censored sample against record loads, each with its own family:
    jaxrec fit bolts.xlsx --strength strength --stress peak \\
        --data strength=sample --data stress=upper-records \\
        --censored strength=run_out \\
        --family strength=weibull --family stress=gumbel"""
_COMPARE_EXAMPLES = """\
  How far R depends on the family, for two groups of a long table:
    jaxrec compare fibres.csv --group gauge --strength 10 --stress 20 \\
        --data sample --family weibull,log-normal,normal"""

_PLAN_EXAMPLES = """\
  How many units show 99% reliability at 1000 hours, in a test of 2500:
    jaxrec plan --reliability 0.99 --life 1000 --test-time 2500 \\
        --family weibull --known shape=2"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise DataError(f"{message[0].upper()}{message[1:].removesuffix('.')}.", f"See {self.prog} --help.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print("jaxrec", metadata.version("jaxrec"))
        parser.exit()


class _Ask(argparse.Action):
    """An action that gathers the quantities of several flags in one list, in the order asked."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        namespace.questions = [*namespace.questions, Question(self.const, None if values == [] else values)]


def _between(low: float, high: float, wanted: str) -> Callable[[str], float]:
    def number(text: str) -> float:
        with contextlib.suppress(ValueError):
            if low < (value := float(text)) < high:
                return value
        raise argparse.ArgumentTypeError(f"give {wanted}, not {text!r}")

    return number


_ASK: dict[str, Any] = {"action": _Ask, "dest": "questions", "default": []}
_POSITIVE = _between(0, math.inf, "a number over 0")


def parse(words: Sequence[str]) -> argparse.Namespace:
    joined: list[str] = []
    for word in words:
        # argparse takes a value such as -1e30 or -99,9 for a flag, unless = ties it to its own.
        is_negative = joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word)
        joined.append(f"{joined.pop()}={word}" if is_negative else word)
    given, unknown = parser().parse_known_args(joined)
    if unknown:
        raise DataError(f"Unrecognized arguments: {' '.join(unknown)}.", f"See jaxrec {given.command} --help.")
    return given


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="jaxrec",
        description=textwrap.fill(_ABOUT, 79),
        epilog=f"examples:\n{_FIT_EXAMPLES}\n\n{_COMPARE_EXAMPLES}\n\n{_PLAN_EXAMPLES}\n\n"
        "For the options, see jaxrec fit --help.",
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(dest="command", required=True, title="commands")
    families = textwrap.fill(
        ", ".join(FAMILIES), 79, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )

    def command(name: str, purpose: str, family_usage: str, examples: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=purpose,
            prog=f"jaxrec {name}",
            usage=_USAGE.format(family_usage),
            description=f"{purpose[0].upper()}{purpose[1:]}.\n\n{_SIDES}",
            epilog=f"families:\n{families}\n\nexamples:\n{examples}",
        )

    fit = command(
        "fit", "fit one family, and report R or other quantities with intervals", "--family NAME", _FIT_EXAMPLES
    )
    output = _add_shared(
        fit,
        required=True,
        metavar="[SIDE=]NAME",
        help="one of the families below. Each side has its own parameters, apart from any in --shared. "
        "NAME+NAME is a mixture. "
        "With defective-NAME, only a share of the units can fail",
    )
    estimators = (
        "mle (maximum likelihood; the default), mps (maximum product of spacings), ls (least squares), wls (weighted "
        "least squares), cvm (Cramer-von Mises) or ad (Anderson-Darling)"
    )
    fit.add_argument_group("the estimator").add_argument("--estimator", default="mle", metavar="NAME", help=estimators)
    add = fit.add_argument_group("a Bayesian analysis").add_argument
    add("--bayes", action="store_true", help="report the posterior: medians and credible intervals")
    priors = f'a prior, as in "shape=gamma(2, 1)"; repeatable, and implies --bayes. One of: {", ".join(PRIORS)}'
    add("--prior", action="append", default=[], metavar="NAME=DISTRIBUTION", help=priors)
    output.add_argument(
        "--check", action="store_true", help="test the model, and simulate how often the interval is right"
    )
    add = fit.add_argument_group("comparisons").add_argument
    add("--by", metavar="COLUMN", help="compare the lives of the groups in this column, each with the first")
    tested = "with --depends and --at, the life there over the life at these conditions of a test; may be repeated"
    add("--acceleration-factor", action="append", default=[], metavar="NAME=VALUE,...", help=tested)
    output.add_argument("--plot", metavar="FILE", help="save plots of the fit as .png, .pdf or .svg")
    purpose = "rank families by their fit (AIC), and give an interval that spans the best ones"
    compare = command("compare", purpose, "[--family NAME,...]", _COMPARE_EXAMPLES)
    usual = f"{', '.join(USUAL_FAMILIES)}; with --return-period, gev too"
    output = _add_shared(compare, metavar="NAME,...", help=f"the families to rank (default: {usual})")
    output.add_argument("--check", action="store_true", help="add a table of log-likelihood, BIC and tests of fit")
    compare.set_defaults(by=None, acceleration_factor=[])
    _add_plan(commands)
    return top


def _add_plan(commands: Any) -> None:
    purpose = "plan a test that shows a reliability: how many units, or for how long"
    description = f"{purpose.capitalize()}."
    plan = commands.add_parser("plan", help=purpose, description=description, epilog=f"examples:\n{_PLAN_EXAMPLES}")
    add, share = plan.add_argument, _between(0, 1, "a number between 0 and 1, such as 0.99 for 99%")
    add("--reliability", required=True, type=share, metavar="R", help="the share of units that must outlast the life")
    add("--life", type=_POSITIVE, metavar="AGE", help="the age at which that reliability is claimed")
    add("--failures", type=int, default=0, metavar="N", help="how many units may fail in the test (default: 0)")
    add("--test-time", type=_POSITIVE, metavar="T", help="how long each unit is tested (default: one life)")
    add("--units", type=int, metavar="N", help="how many units there are; the plan then gives the time of the test")
    add("--family", metavar="NAME", help="the family, such as weibull, unless the test lasts one life")
    add("--known", action="append", default=[], metavar="NAME=VALUE", help="its assumed shape, as in shape=2")
    product = 'a true reliability, or a distribution such as "weibull(shape=2, scale=9000)": state its chance to pass'
    add("--product", metavar="DISTRIBUTION", help=product)
    _add_output(plan)


def _add_shared(command: argparse.ArgumentParser, **family: Any) -> Any:
    """Add the options of fit and compare, and return the group for output."""
    command.add_argument(
        "file", metavar="FILE", help="a text table (CSV, TSV, or with spaces), or an xlsx, xls or ods file"
    )
    add = command.add_argument_group("what to read").add_argument
    add("--strength", metavar="COLUMN", help="the strengths: a header, or with --group a label")
    add("--stress", metavar="COLUMN", help="the stresses: a header, or with --group a label")
    add(
        "--lifetime",
        metavar="COLUMN",
        help="the values of one population, such as lives or yearly maxima. With no headers, the columns are 1, 2, 3",
    )
    law = 'in place of --{}: a number, or a distribution such as "normal(loc=12000, scale=1200)"'
    add("--known-stress", metavar="DISTRIBUTION", help=law.format("stress"))
    add("--known-strength", metavar="DISTRIBUTION", help=law.format("strength"))
    add("--missing", action="append", default=[], metavar="CODE", help="a value that means no data; may be repeated")
    add("--group", metavar="COLUMN", help="in a long table, the column of labels")
    add("--value", metavar="COLUMN", help="in a long table, the column of values, if in doubt")
    add("--sheet", metavar="NAME", help="a workbook's sheet, if in doubt")
    add("--decimal", metavar="MARK", help="the decimal mark, . or , if in doubt")
    add("--encoding", metavar="NAME", help="a text file's encoding, such as cp1251, if in doubt")

    add = command.add_argument_group("how the data were observed").add_argument
    schemes = (
        "sample (every unit was seen; the default), upper-records (only each new maximum), "
        "lower-records (each new minimum) or peaks (all over a threshold)"
    )
    add("--data", action="append", default=[], metavar="[SIDE=]KIND", help=schemes)
    add("--extract", action="store_true", help="take the records or the peaks from whole series, oldest first")
    add("--keep-times", action="store_true", help="with --extract, use when each record was set too")
    stopped = "the test was planned to stop at its last failure, and not at a set time"
    add("--stopped-at-failure", action="store_true", help=stopped)
    for flag, metavar, meaning in (
        (
            "--censored",
            "COLUMN",
            "for a sample, flags: 1 or yes where a unit had not failed; or words, such as F and S",
        ),
        ("--failed", "COLUMN", "the opposite: 1 or yes where a unit failed. Words mean the same in both"),
        ("--running", "COLUMN", "for a sample, a second list: the times of the units still running"),
        (
            "--until",
            "COLUMN",
            "for inspections, the age when found failed; the value is when last seen working",
        ),
        ("--entry", "COLUMN", "for a sample, the age at which a unit came under observation"),
        ("--removed", "COLUMN", "for a progressive test, how many survivors were withdrawn at each failure"),
        ("--counts", "COLUMN", "for a sample, how many units each row stands for"),
        (
            "--cause",
            "COLUMN",
            "for a sample, each failure's cause, which gets the --family or its own, as in wear=weibull",
        ),
        ("--times", "COLUMN", "for records, the year in which each was set, or its trial from 1"),
        ("--length", "N", "with --times, the number of trials, or the last year (default: the last time)"),
        ("--k", "N", "for k-records: each new value of the N-th largest, or smallest"),
        ("--threshold", "X", "for peaks, the level over which every peak was kept"),
        ("--periods", "N", "for peaks, how many periods, such as years, were watched"),
        (
            "--gap",
            "N",
            "for peaks with --extract, how many days, or other steps, with no peak end a cluster (default: 1)",
        ),
    ):
        add(flag, action="append", default=[], metavar=f"[SIDE=]{metavar}", help=meaning)

    add = command.add_argument_group("the model").add_argument
    add("--family", action="append", **family)
    for flag, metavar, meaning in (
        (
            "--known",
            "NAME=VALUE",
            'fix a parameter, as in shape=2, stress.shape=2 or "shape=between(1, 4)"; or a coefficient of --depends, '
            'as in "scale.arrhenius(celsius)=0.7"',
        ),
        (
            "--free",
            "NAME",
            "estimate a parameter that is fixed by default, such as loc for a three-parameter Weibull",
        ),
        (
            "--depends",
            "[PARAMETER=]FORMULA",
            'let a parameter follow columns, as in "arrhenius(celsius) + log(volts)"; may be repeated. With no name it '
            "is the one that moves the whole distribution, such as a Weibull's scale",
        ),
        ("--at", "NAME=VALUE,...", "with --depends, the conditions at which to answer; may be repeated"),
    ):
        add(flag, action="append", default=[], metavar=metavar, help=meaning)

    add(
        "--shared",
        action="append",
        metavar="NAME,...",
        help="parameters that have one value for both sides, such as shape",
    )

    paired = (
        "each row holds one unit's strength and stress, which a copula joins: gaussian (the default), clayton, gumbel, "
        "frank or fgm. compare takes a list, in which none is independence"
    )
    add("--paired", nargs="?", const="gaussian", metavar="COPULA", help=paired)
    add = command.add_argument_group("what to report for one population (default: the median); repeatable").add_argument
    share = _between(0, 1, "a number between 0 and 1, such as 0.1 for the B10 life")
    add(
        "--quantile",
        const="quantile",
        type=share,
        metavar="P",
        help="the value under which a share P lie: 0.1 for the B10 life",
        **_ASK,
    )
    age = _between(-math.inf, math.inf, "a finite number")
    add(
        "--survival",
        const="survival",
        type=age,
        metavar="T",
        help="the probability of outlasting T: the reliability at T",
        **_ASK,
    )
    period = _between(1, math.inf, "a number over 1, such as 100 for the 100-year level")
    add(
        "--return-period",
        const="return_level",
        type=period,
        metavar="N",
        help="the level exceeded once in N periods",
        **_ASK,
    )
    add("--mean", const="mean_life", nargs=0, help="the mean, such as the mean time to failure (MTTF)", **_ASK)
    left = "the mean life that is left to a unit of this age"
    add("--remaining-life", const="remaining_life", type=age, metavar="AGE", help=left, **_ASK)

    coming = "how many of the running units will fail in this further period"
    add("--forecast", const="forecast", type=_POSITIVE, metavar="PERIOD", help=coming, **_ASK)
    add("--without", action="append", default=[], metavar="CAUSE", help="with --cause, answer as if it were removed")
    factor = "the factor by which every strength must be multiplied to reach this R; may be repeated"
    wanted = _between(0, 1, "a number between 0 and 1, such as 0.9999")
    add = command.add_argument_group("what to report for strength and stress, besides R").add_argument
    add("--target-reliability", const="strength_factor", type=wanted, metavar="R", help=factor, **_ASK)

    output = _add_output(command)
    sides = {"choices": ("lower", "upper", "two-sided"), "type": str.lower, "default": "two-sided"}
    output.add_argument("--side", **sides, metavar="SIDE", help="lower or upper, for a one-sided bound")  # type: ignore[arg-type]
    methods = "the kind of interval, such as profile, wald or bootstrap-t (default: the most accurate)"
    output.add_argument("--method", default="auto", metavar="NAME", help=methods)
    return output


def _add_output(command: argparse.ArgumentParser) -> Any:
    output = command.add_argument_group("output")
    level = _between(0, 1, "a number between 0 and 1, such as 0.9 for 90%")
    output.add_argument("--level", type=level, default=0.95, help="the interval's confidence (default: 0.95)")
    output.add_argument("--report", metavar="FILE.html", help="also save the report as one file, to hand in or print")
    output.add_argument("--json", action="store_true", help="print JSON instead of a report")
    output.add_argument(
        "--no-cache", action="store_true", help="neither use nor save the files that make later runs quicker"
    )
    return output
