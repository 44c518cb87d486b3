"""The manual, the pins and the code stay in step."""

import ast
import re
import sys
import tomllib
from collections import Counter

import pytest
import yaml
from cases import ROOT, run
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import shiftrom as sr
from shiftrom.study.settings.json_schemas import schemas

PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_pins_satisfy_pyproject_and_conda_uses_them():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = [Requirement(line) for line in (ROOT / "envs" / "requirements.txt").read_text().splitlines()]
    assert "vtk" not in [pin.name for pin in pins]  # too large for every environment
    pinned = project["optional-dependencies"] | {"vtk": []}
    extras = [line for lines in pinned.values() for line in lines]
    for wanted in map(Requirement, project["dependencies"] + extras):
        versions = [
            next(iter(pin.specifier)).version for pin in pins if pin.name == canonicalize_name(wanted.name)
        ]
        assert versions and all(version in wanted.specifier for version in versions), wanted
    conda = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"]
    assert conda == [
        project["requires-python"].replace(">", "python"),
        "pip",
        {"pip": (ROOT / "envs" / "requirements.txt").read_text().splitlines()},
    ]


def test_every_key_and_public_name_is_documented():
    groups = [group for schema in schemas().values() for group in (schema, *schema.get("$defs", {}).values())]
    groups += schemas()["study.schema.json"]["properties"]["models"]["additionalProperties"]["anyOf"]
    manual, library = ((ROOT / "docs" / name).read_text() for name in ("studies.md", "library.md"))
    assert not {
        key
        for group in groups
        for key in group.get("properties", ())
        if not re.search(rf"`\{{?{key}\b", manual)
    }
    assert not {name for name in sr.__all__ if f"`{name}" not in library or not getattr(sr, name).__doc__}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)(?:#([^)]*))?\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_help_imports_no_numerics():
    output = run(
        sys.executable, "-X", "importtime", "-c", "from shiftrom.cli import main; main(['--help'])"
    ).stdout
    assert "decompose" in output
    assert "numpy" not in output
    assert run("shiftrom", "--version").stdout == f"shiftrom {sr.__version__}\n"


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "src").rglob("*.py")]
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]
