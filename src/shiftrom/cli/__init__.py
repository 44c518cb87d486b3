"""The command line. It imports the rest only when a command runs, so that help comes at once."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from ..errors import InputError, SolveError


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the checkout."""
    package = Path(__file__).parent.parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent.parent


def _boolean(text: str) -> bool:
    if text.lower() not in ("yes", "true", "no", "false"):
        raise argparse.ArgumentTypeError(f"should be yes or no, not '{text}'")
    return text.lower() in ("yes", "true")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "shiftrom", description="Model reduction for transport-dominated PDEs with modes that move."
    )
    top.add_argument("--version", action="version", version=f"shiftrom {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", epilog=epilog, allow_abbrev=False
        )

    passing = "Further arguments go to Snakemake, such as --dry-run or --profile slurm."
    run = command("run", "run study files through the workflow", passing)
    run.add_argument("studies", nargs="+", metavar="STUDY.yaml")
    paper = command("paper", "regenerate the paper's figures, tables and claims", passing)
    decompose = command("decompose", "find the frames, paths and ranks of a file of snapshots")
    decompose.add_argument("file", metavar="FILE", help="NetCDF, MATLAB, HDF5, .npy, .npz or a table of text")
    size = decompose.add_mutually_exclusive_group()
    size.add_argument("--tolerance", type=float, help="the relative error to reach (default: 0.01)")
    size.add_argument("--ranks", type=int, nargs="+", metavar="R", help="one rank a frame")
    decompose.add_argument(
        "--variable", nargs="+", metavar="NAME", help="the array of snapshots, or one a field"
    )
    decompose.add_argument("--time-axis", metavar="AXIS", help="the time axis's name, or its number from 0")
    decompose.add_argument(
        "--periodic", type=_boolean, nargs="*", metavar="yes|no", help="for all axes of space, or for each"
    )
    decompose.add_argument(
        "--no-periodic", dest="periodic", action="store_const", const=[False], help="short for --periodic no"
    )
    decompose.add_argument("--scale", action="store_true", help="weigh fields of different size equally")
    decompose.add_argument("--transform", default="shift", choices=["shift", "shift_stretch", "rotation"])
    decompose.add_argument("--quiet", action="store_true", help="show no progress")
    for each in (run, paper, decompose):
        if each is not decompose:
            each.add_argument("-c", "--cores", metavar="N", help="how many cores to use (default: all)")
        each.add_argument(
            "-o", "--output", default="results", metavar="DIR", help="the output folder (default: results)"
        )
    init = command("init", "write a commented study file to start from")
    init.add_argument("file", nargs="?", default="study.yaml", metavar="FILE", help="default: study.yaml")
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    top = parser()
    options, further = top.parse_known_args(arguments)
    if further and options.command not in ("run", "paper"):
        top.error(f"unrecognized arguments: {' '.join(further)}")
    try:
        if options.command == "init":
            return _init(Path(options.file))
        if options.command == "decompose":
            from .decompose import decompose

            return decompose(options)
        further += ["--cores", options.cores] if options.cores else []
        return _snakemake(getattr(options, "studies", None), Path(options.output), further)
    except (InputError, SolveError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _init(path: Path) -> int:
    path = path / "study.yaml" if path.is_dir() else path
    if path.exists():
        raise InputError("this file exists already; name another", source=str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((workflow_root() / "config" / "template.yaml").read_bytes())
    print(f"Wrote {path}. Edit it, then: shiftrom run {path} -o results")
    return 0


def _snakemake(studies: list[str] | None, output: Path, further: list[str]) -> int:
    """Run the workflow with `output` as its working directory, so that all its state stays there."""
    from ..storage.atomic import atomic
    from ..study.plan import read_study

    root, config = workflow_root(), dict[str, object](output=".")
    if studies is not None:
        for study in studies:
            if further and not Path(study).exists():
                raise InputError(
                    "there is no such file; Snakemake's options go after the study files", source=study
                )
            if Path(study).suffix.lower() in (".mat", ".nc", ".npy", ".npz", ".h5", ".csv"):
                raise InputError(
                    "this is no study file; for snapshots, use `shiftrom decompose`", source=study
                )
            read_study(Path(study))
        config["studies"] = [str(Path(study).resolve()) for study in studies]
    path = output.resolve() / ".snakemake" / "shiftrom" / "config.json"
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(config))
    further = [word for word in further if word != "--"]
    for index, word in enumerate(further[1:], 1):
        if (
            further[index - 1] == "--profile"
            and not Path(word).exists()
            and (root / "workflow" / "profiles" / word).is_dir()
        ):
            further[index] = str(root / "workflow" / "profiles" / word)
    if not any(word.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for word in further):
        further += ["--cores", "all"]
    # Jobs call `python`, which must be this one even where its environment is not activated.
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
    }
    command = [
        "--configfile",
        str(path),
        "--snakefile",
        str(root / "Snakefile"),
        "--directory",
        str(output.resolve()),
    ]
    os.execve(sys.executable, [sys.executable, "-m", "snakemake", *command, *further], environment)
