"""Where the workflow's files are."""

from pathlib import Path


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the checkout."""
    package = Path(__file__).parent.parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent.parent
