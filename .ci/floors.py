"""Print pip constraints that hold each declared dependency at its floor."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    print(*(requirement.replace(">=", "==") for requirement in group if ">=" in requirement), sep="\n")
