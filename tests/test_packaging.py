"""The manifest and the conda recipe agree with the package."""

import re
from pathlib import Path

import yaml
from gnuradio import sparsebeam as sb

ROOT = Path(__file__).parents[1]


def test_the_manifest_has_the_packages_version():
    assert yaml.safe_load((ROOT / "MANIFEST.yml").read_text())["version"] == sb.__version__


def test_the_recipe_names_every_dependency():
    listed = re.search(
        r"^dependencies = \[(.*?)\]$", (ROOT / "pyproject.toml").read_text(), re.M | re.S
    )
    recipe = (ROOT / ".conda/recipe/meta.yaml").read_text()
    names = re.findall(r'"([\w-]+)', listed[1])
    assert "numpy" in names and [name for name in names if name not in recipe] == []
