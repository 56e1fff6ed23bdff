"""Print what pyproject.toml requires for the needs named: base, an extra or a dependency group."""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

pyproject = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
requirements = {
    "base": pyproject["project"]["dependencies"],
    **pyproject["project"]["optional-dependencies"],
    **pyproject["dependency-groups"],
}
for need in sys.argv[1:]:
    for requirement in requirements.get(need, []):
        print(requirement)
