"""Print the lower bounds of pyproject.toml as pins, for `make test-oldest`."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["sklearn"]]:
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
