"""Prints what `make test-oldest` installs: every dependency at its lower bound exactly.

So a bound that cannot be installed with the others fails. The tests' own tools have no bounds, and
keep their tested versions.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
# No test needs these, and import-linter would rule out our oldest rich.
LEFT_OUT = {"bandmarket", "import-linter", "mesa", "mypy", "ruff", "types-PyYAML"}
# The tested version of this tool needs a newer click than our oldest typer allows.
OLDER_TOOLS = {"check-jsonschema": "0.38.1"}


def oldest_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    constraints = (ROOT / "constraints.txt").read_text().lower().replace("_", "-")
    tested = dict(re.findall(r"^(\S+)==(\S+)", constraints, re.MULTILINE)) | OLDER_TOOLS
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in group:
            name, extras, bound = re.match(
                r"([\w-]+)(\[.*\]|)(?:>=([\d.]+))?", requirement
            ).groups()
            if name not in LEFT_OUT:
                yield f"{name}{extras}=={bound or tested[name.lower()]}"


if __name__ == "__main__":
    print(*oldest_requirements(), sep="\n")
