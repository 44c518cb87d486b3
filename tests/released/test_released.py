"""What release 0.1.0 offered keeps working. Its program and its list of names are never edited."""

import re
import runpy
from pathlib import Path

import pytest
import yaml
from cases import run

from shiftrom.cli import main, workflow_root
from shiftrom.study.settings.json_schemas import schemas

HERE = Path(__file__).parent
RELEASED = yaml.safe_load((HERE / "names_0_1.yaml").read_text())


def accepted(schema, definitions, place=""):
    """Each key of a JSON schema as `a.b`, and each choice as `a.b=choice`. `*` is a name of the user's."""
    if "$ref" in schema:
        yield from accepted(definitions[schema["$ref"].rpartition("/")[2]], definitions, place)
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{place}={choice}"
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items", {})):
        if option:
            yield from accepted(option, definitions, place)
    for key, inner in schema.get("properties", {}).items():
        path = f"{place}.{key}".lstrip(".")
        yield path
        yield from accepted(inner, definitions, path)
    if isinstance(schema.get("additionalProperties"), dict):
        yield from accepted(schema["additionalProperties"], definitions, f"{place}.*")


def test_the_released_program_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(HERE / "program_0_1.py")


@pytest.mark.parametrize("kind", RELEASED["keys"])
def test_the_released_keys_are_accepted(kind):
    schema = schemas()[f"{kind}.schema.json"]  # made from the classes that validate the files
    assert not set(RELEASED["keys"][kind].split()) - set(accepted(schema, schema.get("$defs", {})))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_the_released_flags_are_offered(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split()[1:], "--help"])
    offered = re.findall(r"[\w-]+", capsys.readouterr().out)
    assert not set(RELEASED["flags"][command].split()) - set(offered)


def test_the_released_targets_can_be_made(tmp_path):
    snakefile = workflow_root() / "Snakefile"
    files = [f"results/{name}" for name in RELEASED["files"].split()]
    targets = [*RELEASED["targets"].split(), *files]
    plan = run(
        "snakemake", *targets, "--snakefile", snakefile, "--dry-run", "--cores", 1, cwd=tmp_path
    ).stdout
    assert not {file for file in files if file not in plan}
    assert not {rule for rule in RELEASED["rules"].split() if f"rule {rule}:" not in plan}
