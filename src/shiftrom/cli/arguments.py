"""The commands and their options."""

import argparse

from ..core.version import __version__

PASSING = "Further arguments go to Snakemake, such as --dry-run or --profile slurm."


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

    run = command("run", "run study files through the workflow", PASSING)
    run.add_argument("studies", nargs="+", metavar="STUDY.yaml")
    _add_workflow_options(run)
    paper = command("paper", "regenerate the paper's figures, tables and claims", PASSING)
    _add_workflow_options(paper)
    decompose = command("decompose", "find the frames, paths and ranks of a file of snapshots")
    _add_decompose_options(decompose)
    predict = command("predict", "predict the fields at new parameters from runs, with no equation")
    _add_predict_options(predict)
    init = command("init", "write a commented study file to start from")
    init.add_argument("file", nargs="?", default="study.yaml", metavar="FILE", help="default: study.yaml")
    init.add_argument(
        "--example", nargs="?", const="", metavar="NAME", help="start from this example; alone, list them"
    )
    return top


def _add_workflow_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("-c", "--cores", metavar="N", help="how many cores to use (default: all)")
    command.add_argument("--verbose", action="store_true", help="show Snakemake's own output")
    _add_output(command)


def _add_reading_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="files, a pattern or a folder: NetCDF, MATLAB, HDF5, NumPy, XDMF, VTK or text",
    )
    command.add_argument(
        "--variable", nargs="+", metavar="NAME", help="the array of snapshots, or one a field"
    )
    command.add_argument("--time-axis", metavar="AXIS", help="the time axis's name, or its number from 0")
    command.add_argument("--points", type=int, nargs="+", metavar="N", help="resample onto so many points")
    command.add_argument(
        "--parameters",
        nargs="+",
        metavar="P",
        help="of a file a run: mu=1,2,3, a table, or names of attributes",
    )
    command.add_argument("--axes", nargs="+", metavar="AXIS", help="all axes in order, such as: time y x")
    command.add_argument(
        "--periodic", type=_boolean, nargs="*", metavar="yes|no", help="for all axes of space, or for each"
    )
    command.add_argument(
        "--no-periodic", dest="periodic", action="store_const", const=[False], help="short for --periodic no"
    )


def _add_decompose_options(decompose: argparse.ArgumentParser) -> None:
    _add_reading_options(decompose)
    size = decompose.add_mutually_exclusive_group()
    size.add_argument("--tolerance", type=float, help="the relative error to reach (default: 0.01)")
    size.add_argument("--ranks", type=int, nargs="+", metavar="R", help="one rank a frame")
    decompose.add_argument("--seconds", type=float, help="the time after which the best fit so far is taken")
    decompose.add_argument("--scale", action="store_true", help="weigh fields of different size equally")
    decompose.add_argument("--robust", action="store_true", help="set outliers aside")
    decompose.add_argument("--transform", default="shift", choices=["shift", "shift_stretch", "rotation"])
    decompose.add_argument("--quiet", action="store_true", help="show no progress")
    _add_output(decompose)


def _add_predict_options(predict: argparse.ArgumentParser) -> None:
    _add_reading_options(predict)
    predict.add_argument(
        "--at",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUES",
        help="where to predict, such as mu=1.5,2.5 c=1: at all combinations",
    )
    predict.add_argument(
        "--accuracy", type=float, help="the relative error that is enough (default: doubt above 0.01)"
    )
    predict.add_argument("--seconds", type=float, help="the time after which no more frames are tried")
    predict.add_argument("--quiet", action="store_true", help="show no progress")
    _add_output(predict)


def _add_output(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-o", "--output", default="results", metavar="DIR", help="the output folder (default: results)"
    )


def _boolean(text: str) -> bool:
    if text.lower() not in ("yes", "true", "no", "false"):
        raise argparse.ArgumentTypeError(f"should be yes or no, not '{text}'")
    return text.lower() in ("yes", "true")
