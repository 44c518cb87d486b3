"""What each release offered keeps working. Their programs and their lists of names are never edited."""

import re
import runpy
from pathlib import Path

import pytest
import yaml
from cases import run

from shiftrom.cli import main, workflow_root
from shiftrom.study.settings.json_schemas import schemas

HERE = Path(__file__).parent
RELEASED = {name: yaml.safe_load((HERE / f"names_{name}.yaml").read_text()) for name in ("0_1", "53438d6")}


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


def each(group):
    return [(release, key) for release, names in RELEASED.items() for key in names[group]]


@pytest.mark.parametrize("release", RELEASED)
def test_the_released_program_runs(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(HERE / f"program_{release}.py")


@pytest.mark.parametrize(("release", "kind"), each("keys"))
def test_the_released_keys_are_accepted(release, kind):
    schema = schemas()[f"{kind}.schema.json"]  # made from the classes that validate the files
    assert not set(RELEASED[release]["keys"][kind].split()) - set(accepted(schema, schema.get("$defs", {})))


@pytest.mark.parametrize(("release", "command"), each("flags"))
def test_the_released_flags_are_offered(release, command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split()[1:], "--help"])
    offered = re.findall(r"[\w-]+", capsys.readouterr().out)
    assert not set(RELEASED[release]["flags"][command].split()) - set(offered)


@pytest.mark.parametrize("release", RELEASED)
def test_the_released_targets_can_be_made(release, tmp_path):
    names = RELEASED[release]
    files = [f"results/{name}" for name in names["files"].split()]
    options = ["--snakefile", workflow_root() / "Snakefile", "--dry-run", "--cores", 1]
    if "studies" in names:
        options += ["--config", f"studies={write_studies(names['studies'], tmp_path)}"]
    plan = run("snakemake", *names["targets"].split(), *files, *options, cwd=tmp_path).stdout
    assert not {file for file in files if file not in plan}
    assert not {rule for rule in names["rules"].split() if f"rule {rule}:" not in plan}


def write_studies(studies, folder):
    """With the files that they name. A dry run opens no snapshots."""
    (folder / "runs.nc").touch()
    (folder / "sensor.csv").write_text("time,0.25\n0.1,1\n0.2,0\n")
    for name, keys in studies.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(keys))
    return [f"{name}.yaml" for name in studies]
