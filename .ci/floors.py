"""Print each requirement in pyproject.toml, pinned to its lowest declared version, for `pip --constraint`."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [each for group in project["optional-dependencies"].values() for each in group]
for requirement in project["dependencies"] + extras:
    if found := re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement):
        print(f"{found[1]}=={found[2]}")
    elif not requirement.startswith(project["name"] + "["):
        sys.exit(f"pyproject.toml declares no floor for {requirement}")
