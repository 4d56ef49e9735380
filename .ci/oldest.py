"""Print pip constraints that hold each dependency at the oldest version we declare."""

import re
import sys
import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"].values()
for requirement in chain(project["dependencies"], *extras):
    if found := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement):
        sys.stdout.write(f"{found[1]}=={found[2]}\n")
# The oldest matplotlib calls names that later versions of pyparsing warn of.
sys.stdout.write("pyparsing<3.3\n")
