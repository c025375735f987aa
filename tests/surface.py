"""Everything that a user's program can lean on: names with their signatures, flags, and the keys of the JSON.

`python -m tests.surface` prints it in the form of `released.json`, to which each release only adds.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import jaxrec as rec
from jaxrec import cli, files


def _results():
    """What calls give back, under the names by which the manual knows them."""
    records = rec.UpperRecords([1, 2, 6])
    one = rec.Lifetime(records, rec.Exponential())
    two = rec.StressStrength(strength=records, stress=records, family=rec.Exponential())
    scenario = rec.Scenario(distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=2, family=rec.Exponential())
    study, rate = rec.Study([scenario], {"one": lambda model, key: 1}, replications=1), one.fit().parameter("rate")
    found = {
        "Lifetime fit": one.fit(),
        "StressStrength fit": two.fit(),
        "Lifetime posterior": one.posterior(),
        "StressStrength posterior": two.posterior(),
        "estimate": rate,
        "posterior quantity": one.posterior().parameter("rate"),
        "bootstrap": rate.bootstrap(0, 2),
        "test": rec.record_count_test(2, 3),
        "status": one.fit().status,
        "sensitivity": two.sensitivity(lambda a: None, {"a": [1]}),
        "study result": study.run(),
        "replication": study.replay(0, 0),
        "scenario": scenario,
    }
    return found | ({"coverage": rate.coverage(replications=1)} if hasattr(rate, "coverage") else {})


def _signature(item):
    """Its parameters, without annotations; None for what is not called."""
    if not callable(item) or (isinstance(item, type) and issubclass(item, Exception)):
        return None
    if (
        isinstance(item, type)
        and issubclass(item, rec.Family)
        and item.__name__ not in ("Mixture", "Defective", "Competing")
    ):
        defaults = item(**{"multiplier": 1} if hasattr(item, "multiplier") else {}).parameters
        return ", ".join(["*"] * bool(defaults) + [f"{name}={value}" for name, value in defaults.items()])
    parameters = inspect.signature(item).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self" and one.name[0] != "_"]
    return str(inspect.Signature(bare))[1:-1]


def _members(item):
    kind = item if isinstance(item, type) else type(item)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {*dir(kind), *fields, *(() if item is kind else getattr(item, "__dict__", ()))}
    inherited = {*dir(Exception), *(dir(tuple) if issubclass(kind, tuple) else ())}
    # What a family or a scheme inherits is pinned once, under its base class.
    for base in (rec.Family, rec.ProportionalHazard, rec.ProportionalReversedHazard, rec.Scheme):
        if issubclass(kind, base) and kind is not base:
            inherited |= {*dir(base), "values", "log_rate"} - {"simulate"}
    return {name: _signature(getattr(kind, name, None)) for name in sorted(own - inherited) if name[0] != "_"}


def names():
    """For each name, its signature under "", and those of its members."""
    found = {}
    for prefix, module in {"": rec, "plot.": rec.plot, "datasets.": rec.datasets, "files.": files}.items():
        for name in module.__all__:
            item = getattr(module, name)
            found[prefix + name] = {"": _signature(item)} | (_members(item) if isinstance(item, type) else {})
    return found | {"cli.main": {"": _signature(cli.main)}} | {name: _members(one) for name, one in _results().items()}


def _printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert cli.main(line) == 0
    return output.getvalue()


def flags():
    """For each command: its flags, and the names of families and schemes."""
    found = {}
    for command in ("", "fit", "compare"):
        text = _printed([*command.split(), "--help"])
        found[command] = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)
    choices = re.search(r"families:\n(.*?)\n\n", text, re.DOTALL)[1], " ".join(cli.names.SCHEMES)
    return found | {"choices": re.findall(r"[\w-]+", " ".join(choices))}


def _keys(value, path=""):
    if isinstance(value, list):
        return {key for entry in value for key in _keys(entry, f"{path}[]")}
    if isinstance(value, dict):
        return {key for name, entry in value.items() for key in {f"{path}.{name}", *_keys(entry, f"{path}.{name}")}}
    return set()


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "records.csv")).write_text("a,b\n2e9,1\n6e9,2\n")
        common = [str(path), "--data", "upper-records", "--family", "exponential", "--json"]
        two, one = ["--strength", "a", "--stress", "b"], ["--lifetime", "a"]
        lines = {"fit": [two, [*one, "--check"]], "compare": [two, one]}
        return {
            command: sorted({key for line in own for key in _keys(json.loads(_printed([command, *common, *line])))})
            for command, own in lines.items()
        }


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags(), "json_keys": json_keys()}
    rows = {part: [f"  {json.dumps(key)}: {json.dumps(own[key])}" for key in own] for part, own in parts.items()}
    print("{\n" + ",\n".join(f' "{part}": {{\n' + ",\n".join(own) + "\n }" for part, own in rows.items()) + "\n}")
