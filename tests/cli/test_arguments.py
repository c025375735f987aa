import re
from importlib import metadata


def test_version_and_the_examples_in_the_help(run):
    assert run("--version") == f"jaxrec {metadata.version('jaxrec')}\n"
    assert "inverse-chen" in run("fit --help")
    examples = re.findall(r"^    jaxrec ((?:fit|compare) .*)", run("--help").replace("\\\n", ""), re.MULTILINE)
    assert {one.split()[0] for one in examples} == {"fit", "compare"}
    for example in examples:
        assert "does not exist" in run(example, status=2)
