"""Print pip constraints that hold each requirement of pyproject.toml to its lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["rl"], *extras["cluster"]]:
    name, lowest = requirement.split(">=")
    print(f"{name}=={lowest}")
