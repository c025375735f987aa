"""The API reference, as Markdown that is made from the docstrings. `python -m tests.api_pages` writes `docs/api/`.

The pages are committed, since a directive for a plug-in of MkDocs would leave nothing to read in the plain files.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import jaxrec as rec
from jaxrec.files import Column
from jaxrec.numerics.trees import Module
from jaxrec.plan.demonstrations import Demonstration
from jaxrec.plan.sizes import SampleSize
from jaxrec.report.page import Report
from jaxrec.results import analysis, estimate, fit, intervals, posterior, posterior_quantity, sensitivity, status
from jaxrec.results.forecast import Forecast
from jaxrec.study.design import Replication
from jaxrec.study.result import StudyResult

FOLDER = Path(__file__).parent.parent / "docs" / "api"
_DISTRIBUTION = ["cdf", "sf", "pdf", "hazard", "ppf", "isf", "sample", "record", "logcdf", "logsf", "logpdf"]


@dataclasses.dataclass
class Entry:
    """A heading for one function or class. `members` are those to list, by default all that the class adds."""

    title: str
    item: object
    members: list[str] | None = None
    is_called: bool = True
    """Whether users call it by its name, rather than get it back from a call."""
    about: str = ""
    """Words in place of its own docstring."""

    def listed(self):
        if self.members is not None:
            return self.members
        if not isinstance(self.item, type) or issubclass(self.item, rec.Family | Exception):
            return []
        if issubclass(self.item, rec.Scheme):
            return [name for name in ("from_series", "progressive", "simulate") if hasattr(self.item, name)]
        return added(self.item, next((one for one in (tuple, Module) if issubclass(self.item, one)), object))


def added(kind, base):
    """The documented methods and properties of a class that its base lacks."""
    found = (name for name in dir(kind) if name[0] != "_" and not hasattr(base, name))
    return [name for name in found if _is_member(inspect.getattr_static(kind, name)) and _doc(kind, name)]


def _is_member(item):
    return callable(item) or isinstance(item, property | classmethod | staticmethod)


def _doc(kind, name):
    return inspect.getdoc(getattr(kind, name))


def _named(names, module=rec, prefix="rec."):
    return [Entry(prefix + name, getattr(module, name)) for name in names.split()]


def _module(module):
    return _named(" ".join(module.__all__), module, f"rec.{module.__name__.split('.')[-1]}.")


def _result(title, kind, members=None, about=""):
    return Entry(title, kind, members, False, about)


def _hooks(kind, shown):
    return [name for name in added(kind, object) if name not in shown]


def pages():
    """For each file: its title, what it holds, and its entries."""
    bases = (rec.Family, rec.ProportionalHazard, rec.ProportionalReversedHazard)
    classes = [name for name in sorted(rec.__all__) if isinstance(getattr(rec, name), type)]
    families = [
        name for name in classes if issubclass(getattr(rec, name), rec.Family) and getattr(rec, name) not in bases
    ]
    one, two = analysis.LifetimeAnalysis, analysis.StressStrengthAnalysis
    written = ["weights", "weighted", "resimulate"]
    return {
        "models": (
            "Models",
            "A model pairs data with a family. Fit it, or compute its posterior.",
            _named("Lifetime StressStrength Copula compare reliability failure_probability record_count_test")
            + _named("DataError FitError JaxrecWarning"),
        ),
        "data": (
            "Data",
            "Each class holds one data set, with the way in which it was observed.",
            [
                *_named("Sample IntervalSample UpperRecords LowerRecords Peaks RankedSet RecordRankedSet read_columns"),
                _result("A column", Column),
                *_module(rec.datasets),
                Entry("rec.Scheme", rec.Scheme, written),
            ],
        ),
        "families": (
            "Families",
            "These are the distributions, and the means to add one. `Family` has the methods that they all share.",
            [
                Entry("rec.Family", rec.Family, _DISTRIBUTION),
                *_named(" ".join(families)),
                *_named("family Between Formula parameter ProportionalHazard ProportionalReversedHazard from_numpyro"),
            ],
        ),
        "fits": (
            "Fits and their quantities",
            "These objects come from `model.fit()`. Each quantity of a fit is [an estimate](#an-estimate).",
            [
                _result("Any fit", fit.Fit, about="Print a fit for a report. Every fit has these members."),
                _result("A fit of one population", fit.LifetimeFit, added(fit.LifetimeFit, fit.Fit)),
                _result("A fit of strength and stress", fit.StressStrengthFit, added(fit.StressStrengthFit, fit.Fit)),
                _result("An estimate", estimate.Estimate),
                _result("A forecast", Forecast),
                *_named("Interval"),
                _result("A prediction", intervals.Prediction, []),
                _result("A test", intervals.HypothesisTest),
                _result("A coverage", intervals.Coverage),
                _result("A bootstrap", estimate.Bootstrap),
                _result("A report", Report),
                _result("A status", status.Status),
            ],
        ),
        "posteriors": (
            "Posteriors and their quantities",
            "These objects come from `model.posterior()`. A posterior has the same quantities as [a fit](fits.md): "
            + ", ".join(f"`{name}`" for name in added(one, analysis.Analysis) + added(two, analysis.Analysis))
            + ".",
            [
                _result("Any posterior", posterior.Posterior),
                _result("A posterior of one population", posterior.LifetimePosterior, ["predict_record"]),
                _result("A quantity of a posterior", posterior_quantity.PosteriorQuantity),
                *_named("SquaredError Linex GeneralEntropy"),
                _result("A sensitivity", sensitivity.Sensitivity),
            ],
        ),
        "studies": (
            "Studies, batches and plans",
            "These run a function on many data sets at once, or plan a test.",
            [
                *_named("Scenario Study"),
                _result("A study's result", StudyResult),
                _result("A replication", Replication),
                *_named("batch stack enable_cache"),
                *_module(rec.plan),
                _result("A demonstration", Demonstration, ["chance_to_pass", "report"]),
                _result("A sample size", SampleSize),
            ],
        ),
        "plots": (
            "Plots",
            "These need the extra `plot`. Each but `report` returns its matplotlib Axes.",
            _module(rec.plot),
        ),
        "hooks": (
            "Hooks",
            "These members are for authors of families and schemes. Most need [none of them](../reference/hooks.md).",
            [
                _result("Of a family", rec.Family, _hooks(rec.Family, _DISTRIBUTION), "`rec.Family` has these."),
                _result(
                    "Of a family with a baseline",
                    rec.ProportionalHazard,
                    added(rec.ProportionalHazard, rec.Family),
                    "`rec.ProportionalHazard` and `rec.ProportionalReversedHazard` add these.",
                ),
                _result("Of a scheme", rec.Scheme, _hooks(rec.Scheme, written), "`rec.Scheme` has these."),
                *_module(rec.special),
            ],
        ),
    }


def arguments(item):
    """The public parameters of a function or a class, without their annotations."""
    if not callable(item) or (isinstance(item, type) and issubclass(item, Exception)):
        return None
    found = inspect.signature(item).parameters.values()
    return [one.replace(annotation=one.empty) for one in found if one.name != "self" and one.name[0] != "_"]


def _paragraph(text):
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    # Outside code, Markdown would take a product or a subscript for emphasis.
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"\*|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", part) for part in parts[::2]]
    if not (text := "".join(parts)).startswith("Args:\n"):
        return text
    rows = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", text, re.MULTILINE)
    return "\n".join(f"- `{name}`: {' '.join(meaning.split())}" for name, meaning in rows)


def _section(depth, title, parameters, doc):
    parts = [f"{'#' * depth} {title}"]
    if parameters is not None:
        signature = inspect.Signature(parameters)
        call = f"{title}{signature}"
        if len(call) > 80:
            call = "\n".join(
                [f"{title}(", *(f"    {one}," for one in re.split(r", (?![^()]*\))", str(signature)[1:-1])), ")"]
            )
        parts.append(f"```syntax\n{call}\n```")
    return "\n\n".join([*parts, *map(_paragraph, doc.split("\n\n"))])


def _entry(entry):
    item = entry.item
    parts = [
        _section(2, entry.title, arguments(item) if entry.is_called else None, entry.about or inspect.getdoc(item))
    ]
    prefix = f"{entry.title.removeprefix('rec.')}." if entry.is_called else ""
    parts += [_section(3, prefix + name, arguments(getattr(item, name)), _doc(item, name)) for name in entry.listed()]
    return "\n\n".join(parts)


def texts():
    """The text of each page, by the name of its file."""
    note = "<!-- Written from the docstrings by `python -m tests.api_pages`. Edit those, and not this page. -->"
    found, rows = {}, []
    for name, (title, about, entries) in pages().items():
        found[f"{name}.md"] = "\n\n".join([f"# {title}", note, about, *map(_entry, entries)]) + "\n"
        names = (f"`{one.title}`" if one.is_called else one.title.lower() for one in entries)
        rows.append(f"| [{title}]({name}.md) | {', '.join(names)} |")
    opening = (
        "These pages list every public name, with every argument. `help(rec.Weibull)` shows the same text. "
        "The examples assume `import jaxrec as rec`, and that `np`, `jnp` and `dist` are NumPy, `jax.numpy` and "
        "`numpyro.distributions`."
    )
    table = "\n".join(["| page | holds |", "|---|---|", *rows])
    return found | {"index.md": f"# Python API\n\n{note}\n\n{opening}\n\n{table}\n"}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in texts().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
