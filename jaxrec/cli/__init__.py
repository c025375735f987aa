"""The `jaxrec` command."""

import gc
import hashlib
import io
import json
import os
import shlex
import sys
import threading
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import jax

from jaxrec.cli import arguments, compare, fit, plan
from jaxrec.errors import DataError, FitError, Problem, collecting
from jaxrec.numerics.devices import is_device_chosen
from jaxrec.programs.keeping import one_off
from jaxrec.report import document
from jaxrec.report.page import Report

NO_ANSWER, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 1 if there is no answer, or 2 for bad input.

    >>> from jaxrec.cli import main
    >>> main(["--version"])  # doctest: +ELLIPSIS
    jaxrec ...
    0
    """
    if argv is not None:
        return _run(argv)
    # The process is the command's own. Searching JAX's modules for garbage would take a fifth of a short run.
    gc.freeze()
    gc.set_threshold(100_000)
    if not is_device_chosen():
        # JAX would open every GPU, which takes some of its memory even if nothing runs there.
        jax.config.update("jax_platforms", "cpu")
    threads, status = threading.active_count(), _run(sys.argv[1:])
    if status and any(not one.daemon for one in threading.enumerate()[threads:]):
        # A simulation that --check began cannot be stopped, and Python would wait for it.
        sys.stderr.flush()
        os._exit(status)
    return status


def _run(argv: Sequence[str]) -> int:
    warnings: list[Problem] = []
    try:
        with collecting(warnings):
            given = arguments.parse(argv)
            if given.report is not None:
                document.destination(given.report)
            with one_off(keeps=not given.no_cache):
                if given.command == "compare":
                    report, plain = compare.run(given, warnings)
                else:
                    report = plain = (fit.run if given.command == "fit" else plan.run)(given, warnings)
                if given.report is not None:
                    _save(report, given, argv)
                _show(json.dumps(plain.to_dict(flags=True), indent=2) if given.json else report.text(flags=True))
    except SystemExit as request:
        return int(request.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes the output again as it exits, and would report the closed pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NO_ANSWER
    except (DataError, FitError) as error:
        return _fail(error.problem, warnings, BAD_INPUT if isinstance(error, DataError) else NO_ANSWER)
    except ImportError as error:
        return _fail(Problem(str(error)), warnings, BAD_INPUT)
    except Exception as error:
        return _fail(Problem(f"Unexpected {type(error).__name__}: {error}"), warnings, NO_ANSWER)
    return 0


def _save(report: Report, given: Namespace, argv: Sequence[str]) -> None:
    rows = report.record()
    # A pipe cannot be read again.
    if given.command != "plan" and (file := Path(given.file).expanduser()).is_file():
        rows.append(("file, SHA-256", hashlib.sha256(file.read_bytes()).hexdigest()))
    report.record = lambda: [*rows, ("command", shlex.join(["jaxrec", *argv]))]
    report.save(given.report, fit.axis_label(given, report.subject) if report.subject else "", flags=True)


def _show(text: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    print(text, flush=True)


def _fail(problem: Problem, warnings: list[Problem], status: int) -> int:
    """Print the error on one line, with the warnings, which often hold its cause."""
    line = " Warning: ".join(one.text(flags=True) for one in (problem, *warnings))
    print("jaxrec: error:", *line.splitlines(), file=sys.stderr)
    return status
