"""The command's options and its help."""

import argparse
import textwrap
from importlib import metadata
from typing import Any, NoReturn

from jaxrec.cli.names import FAMILIES
from jaxrec.errors import DataError

USUAL_FAMILIES = ("exponential", "weibull", "inverse-weibull", "log-normal", "normal", "gumbel")

_ABOUT = "Estimate R = P(strength > stress), with a confidence interval, from records or samples in a file."
_USAGE = """%(prog)s FILE (--strength COLUMN --stress COLUMN | --lifetime COLUMN)
           --data SCHEME {} [options]"""
_SIDES = """\
An option marked [SIDE=] holds for both sides, unless its value starts with
strength= or stress=. Repeat it to give each side its own."""
_FIT_EXAMPLES = """\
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


def _level(text: str) -> float:
    try:
        if 0 < (level := float(text)) < 1:
            return level
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number between 0 and 1, such as 0.9 for 90%, not {text!r}")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="jaxrec",
        description=textwrap.fill(_ABOUT, 79),
        epilog=f"examples:\n{_FIT_EXAMPLES}\n\n{_COMPARE_EXAMPLES}\n\nFor the options, see jaxrec fit --help.",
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

    fit = command("fit", "fit one family and report R with its interval", "--family NAME", _FIT_EXAMPLES)
    output = _add_shared(
        fit,
        required=True,
        metavar="[SIDE=]NAME",
        help="one of the families below. Named once, the sides differ in its rate or location and share the rest; "
        "named for each side, they share nothing",
    )
    output.add_argument("--check", action="store_true", help="test the model, and simulate the interval's coverage")
    output.add_argument("--plot", metavar="FILE", help="save plots of the fit as .png, .pdf or .svg")
    compare = command("compare", "rank families by AIC, each with its R", "[--family NAME,...]", _COMPARE_EXAMPLES)
    _add_shared(compare, metavar="NAME,...", help=f"the families to rank (default: {', '.join(USUAL_FAMILIES)})")
    return top


def _add_shared(command: argparse.ArgumentParser, **family: Any) -> Any:
    """Add the options of both commands, and return the group for output."""
    command.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file with a row of headers")
    add = command.add_argument_group("what to read").add_argument
    add("--strength", metavar="COLUMN", help="the strengths: a header, or with --group a label")
    add("--stress", metavar="COLUMN", help="the stresses: a header, or with --group a label")
    add("--lifetime", metavar="COLUMN", help="one population instead: report its median")
    add("--group", metavar="COLUMN", help="in a long table, the column of labels")
    add("--value", metavar="COLUMN", help="in a long table, the column of values, if in doubt")
    add("--sheet", metavar="NAME", help="a workbook's sheet, if in doubt")
    add("--decimal", metavar="MARK", help="the decimal mark, . or , if in doubt")
    add("--encoding", metavar="NAME", help="a text file's encoding, such as cp1251, if in doubt")

    add = command.add_argument_group("how the data were observed").add_argument
    add(
        "--data", action="append", required=True, metavar="[SIDE=]SCHEME", help="upper-records, lower-records or sample"
    )
    add("--extract", action="store_true", help="take the records from whole series, in the file's order")
    for flag, metavar, meaning in (
        ("--censored", "COLUMN", "for a sample, flags: 1, true or yes where a unit had not failed"),
        ("--counts", "COLUMN", "for a sample, how many units each row stands for"),
        ("--times", "COLUMN", "for records, the number of the trial that set each, from 1"),
        ("--length", "N", "with --times, the number of trials (default: the last time)"),
    ):
        add(flag, action="append", default=[], metavar=f"[SIDE=]{metavar}", help=meaning)

    add = command.add_argument_group("the model").add_argument
    add("--family", action="append", **family)
    for flag, metavar, meaning in (
        ("--known", "NAME=VALUE", "fix a parameter, as in shape=2 or stress.shape=2; may be repeated"),
        ("--free", "NAME", "estimate a parameter that is fixed by default, such as loc; may be repeated"),
    ):
        add(flag, action="append", default=[], metavar=metavar, help=meaning)

    output = command.add_argument_group("output")
    output.add_argument("--level", type=_level, default=0.95, help="the interval's confidence (default: 0.95)")
    output.add_argument("--json", action="store_true", help="print JSON instead of a report")
    return output
