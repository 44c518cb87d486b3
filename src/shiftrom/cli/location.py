"""The files that come with the package: the workflow, and the studies that `shiftrom init` copies."""

from pathlib import Path

from ..core.errors import InputError


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the checkout."""
    package = Path(__file__).parent.parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent.parent


def examples() -> dict[str, Path]:
    """The shipped studies and the problems of the suite, by name."""
    config = workflow_root() / "config"
    return {
        file.stem: file for kind in ("studies", "suite") for file in sorted((config / kind).glob("*.yaml"))
    }


def write_template(path: Path, example: str | None = None) -> int:
    """Copy the template, or an example. An empty name lists the examples."""
    from ..study.settings.yaml_files import read_yaml

    known = examples()
    if example == "":
        width = max(map(len, known))
        print("\n".join(f"{name:<{width}}  {read_yaml(file)['title']}" for name, file in known.items()))
        return 0
    if example is not None and example not in known:
        raise InputError(f"there is no example '{example}'; choose from {', '.join(known)}")
    source = known[example] if example else workflow_root() / "config" / "template.yaml"
    path = path / "study.yaml" if path.is_dir() else path
    if path.exists():
        raise InputError("this file exists already; name another", source=str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(source.read_bytes())
    print(f"Wrote {path}. Edit it, then: shiftrom run {path} -o results")
    return 0
