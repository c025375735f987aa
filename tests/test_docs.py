"""The README and the manual are run, each page in a namespace and a folder of its own, and must print what they show.

A `text` block is the output of the block before it. A line `print(...)  # -> text` must print that text.
A `csv` block with a title is saved as that file.
"""

import contextlib
import io
import itertools
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments.__main__ import parser as experiments_parser
from jaxrec.cli import families, inputs, main
from jaxrec.cli.arguments import parser as command_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = [page for page in PAGES if page.parent.name != "api"]
"""The API's examples are those of the docstrings, which pytest runs where they stand."""


def blocks(page):
    return re.findall(r"^```([^\n]*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def write_the_readers_files():
    shutil.copytree(ROOT / "jaxrec" / "datasets", "jaxrec/datasets")
    strong, weak = np.array([[9.1, 10.4, 9.8, 11.2, 10.1], [6.5, 7.0, 7.9, 8.1, 9.3]])
    columns = {"strength": strong, "yield": strong, "run_out": [0, 0, 0, 1, 0], "peak": weak, "load": weak}
    for name in ("bolts.xlsx", "tests.xlsx"):
        pd.DataFrame(columns).to_excel(name, index=False)
    pd.DataFrame({"gauge": np.repeat([10, 20], 5), "load": [*strong, *weak]}).to_csv("fibres.csv", index=False)


def build(arguments):
    """What the command does before it fits."""
    given = command_parser().parse_args(arguments)
    choices = [families.read_family(given)] if given.command == "fit" else families.read_candidates(given)
    return [
        inputs.model_of(given, inputs.read_populations(given, []), family, families.read_shared(given), None)
        for family in choices
    ]


def run_shell(code, is_shown):
    """A command is run whole if its output is shown, and otherwise up to its models. Long jobs must only exist."""
    for line in code.replace("\\\n", "").splitlines():
        match shlex.split(line, comments=True):
            case ["jaxrec", *arguments, "|", "head", lines]:
                with contextlib.redirect_stdout(io.StringIO()) as output:
                    assert main(arguments) == 0, line
                print(*output.getvalue().splitlines()[: -int(lines)], sep="\n")
            case ["jaxrec", *arguments]:
                assert main(arguments) == 0 if is_shown else build(arguments), line
            case ["python", "-m", "experiments", *arguments]:
                experiments_parser().parse_args(arguments)
            case ["python", "-m", module, *_]:
                path = ROOT / module.replace(".", "/")
                assert (path / "__main__.py").exists() or '"__main__"' in path.with_suffix(".py").read_text()
            case ["pip", "install", wanted]:
                assert f"\n{wanted.strip('.[]')} = [" in (ROOT / "pyproject.toml").read_text()
            case ["make", target]:
                assert f"\n{target}:" in (ROOT / "Makefile").read_text()
            case words:
                assert words[0] == "export", line


# Each of these traces and compiles for ten seconds or more.
SLOW = ("README.md", "accelerated-tests.md", "batches.md", "bayes.md", "failure-modes.md", "forecast.md")
SLOW += ("intervals.md", "lifetime.md", "no-failures.md", "own-family.md", "paired.md", "paper.md", "planning.md")
SLOW += ("report.md", "return-levels.md", "stress-strength.md", "studies.md", "two-designs.md")
WITH_EXAMPLES = [pytest.param(page, marks=[pytest.mark.slow] * (page.name in SLOW)) for page in MANUAL if blocks(page)]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_the_readers_files()
    namespace, printed = {"__name__": "example"}, None
    for (language, code), (following, _) in itertools.pairwise([*blocks(page), ("", "")]):
        if language == "text":
            assert printed.split() == code.split()
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            run_shell(code, following == "text")
        elif name := re.fullmatch(r'csv title="(.*)"', language):
            Path(name[1]).write_text(code)
        else:
            # A synopsis, with placeholders.
            assert language == "syntax"
        printed = capsys.readouterr().out
        for promised in re.findall(r"^print\(.*\)  # -> (.*)$", code, re.MULTILINE):
            assert promised in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_a_page_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_site_builds_with_no_broken_link_and_finds_an_engineers_words(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "-d", tmp_path], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    index = (tmp_path / "search" / "search_index.json").read_text()
    assert all(word in index for word in ("B-basis", "tolerance limit", "MTTF", "Weibayes"))
