# The validated plan, and the functions through which rules read it.

import os
import re
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from shiftrom.core.errors import InputError
from shiftrom.paper.catalogue import FIGURES, PUBLISHED, ROLES, TABLES
from shiftrom.study.workflow.plan import BUILT, TRAINING
from shiftrom.study.workflow.snakefile import caption_file, frozen_plan

HERE = Path(str(workflow.current_basedir)).parent.parent
try:
    PLAN = frozen_plan(
        config, HERE, workflow.overwrite_configfiles or [], os.environ, workflow.is_main_process
    )
except InputError as error:
    raise SystemExit(f"Error: {error}") from None
STUDIES, CODE = PLAN["studies"], PLAN["code"]
CAPTIONS = HERE / "workflow" / "report" / "captions.yaml"
ENVIRONMENT = str(HERE / "envs" / "environment.yaml")

# Snakemake pastes this path into shell commands as it is, which fails if it holds a space.
if os.path.exists(sys.executable):
    sys.executable = shlex.quote(sys.executable)


def out(*parts):
    return str(Path(PLAN["output"], *parts))


def log_file(*parts):
    return out("logs", *parts) + ".log"


def shown(*parts, caption=None):
    """An output that `snakemake --report` includes. Its caption is that of its name, unless given."""
    file = caption_file(CAPTIONS, caption or Path(parts[-1]).stem)
    return report(out(*parts), caption=str(file), category=parts[0])


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def studies_for(rule):
    return one_of(name for name, study in STUDIES.items() if study["rule"] == rule)


def study(wildcards):
    return STUDIES[wildcards.study]


def source(wildcards):
    return study(wildcards)["source"]


def family(wildcards):
    return study(wildcards)["families"][wildcards.model]


def model_may_fail(wildcards):
    return family(wildcards)["name"] in study(wildcards)["models_may_fail"]


def runs_may_fail(wildcards):
    return study(wildcards)["runs_may_fail"]


def training_settings(wildcards):
    return study(wildcards)["training"]


def offline_settings(wildcards):
    return {"name": family(wildcards)["name"], "members": family(wildcards)["offline"]}


def online_settings(wildcards):
    return {"name": family(wildcards)["name"], "members": family(wildcards)["online"]}


def chunk_settings(wildcards):
    return {**study(wildcards)["sweep"], "chunk": study(wildcards)["chunks"][wildcards.chunk]}


def solve_settings(wildcards):
    """A built model is stored alone and has no name in its file."""
    (name, *_), built = family(wildcards)["online"], family(wildcards)["method"] == BUILT
    return {**chunk_settings(wildcards), "built": name if built else None}


def full_run_settings(wildcards):
    return {"point": study(wildcards)["design"][int(wildcards.run)], **study(wildcards)["truth"]}


def build_settings(wildcards):
    (keys,) = family(wildcards)["online"].values()
    settings = {"name": family(wildcards)["name"], "keys": keys}
    if family(wildcards)["designed"]:
        settings |= {"ranges": study(wildcards)["ranges"], **study(wildcards)["truth"]}
    return settings


def build_inputs(wildcards):
    name, plan = wildcards.study, study(wildcards)
    runs = [out(name, "snapshots.nc")]
    if family(wildcards)["designed"]:
        runs = [out(name, "design", f"{run}.nc") for run in range(len(plan["design"]))]
    return {"problem": [out(name, "problem.nc")] if plan["chunks"] else [], "runs": runs}


def model_file(wildcards):
    folder = BUILT if family(wildcards)["method"] == BUILT else "reduced"
    return out(wildcards.study, folder, f"{wildcards.model}.nc")


def sweep_settings(wildcards):
    return study(wildcards)["sweep"]


def studies_with(key):
    return one_of(name for name, study in STUDIES.items() if study[key])


def studies_with_sweep(wanted):
    return one_of(name for name, study in STUDIES.items() if bool(study["sweep"]["sweep"]) == wanted)


def truth_settings(wildcards):
    return {**chunk_settings(wildcards), **study(wildcards)["truth"]}


def full_settings(wildcards):
    return {**chunk_settings(wildcards), **online_settings(wildcards)}


def error_settings(wildcards):
    return {key: study(wildcards)[key] for key in ("title", "families", "chunks")}


def basis_file(wildcards):
    return out(wildcards.study, family(wildcards)["method"], f"{wildcards.model}.nc")


def error_inputs(wildcards):
    """Bases by family, runs by chunk and then family, and the full solutions of the chunks that have any."""
    name, plan = wildcards.study, study(wildcards)
    methods = {model: family["method"] for model, family in plan["families"].items()}
    return {
        "snapshots": out(name, "snapshots.nc"),
        "problem": [out(name, "problem.nc")] if plan["chunks"] else [],
        "bases": [out(name, method, f"{model}.nc") for model, method in methods.items() if method != "full"],
        "runs": [
            out(name, "full" if method == "full" else "runs", model, f"{chunk}.nc")
            for chunk in plan["chunks"]
            for model, method in methods.items()
        ],
        "truths": [
            out(name, "truth", f"{key}.nc") for key, chunk in plan["chunks"].items() if chunk.get("compared")
        ],
    }


def solve_threads(wildcards):
    """A timed job keeps this machine to itself. A cluster's scheduler gives each job its own core."""
    timed = study(wildcards)["sweep"]["sampling"]["timed"]
    return whole_machine() if timed else 1


def whole_machine(wildcards=None):
    return (workflow.resource_settings.cores or 1) if workflow.local_exec else 1


def held_values(wildcards, copies):
    """How many numbers a job holds: `copies` of the snapshots that it reads or makes, and its runs."""
    plan, chunks = study(wildcards), study(wildcards)["chunks"]
    chunks = [chunks[wildcards.chunk]] if "chunk" in wildcards.keys() else chunks.values()
    runs = max([plan["runs"], *(len(chunk.get("compared", ())) for chunk in chunks)])
    points = max([0, *(chunk.get("stop", 0) - chunk.get("first", 0) for chunk in chunks)])
    return copies * plan["values"] * runs + 10_000 * points


def memory(copies):
    """Megabytes, which double with each retry."""
    return lambda wildcards, attempt: (1000 + held_values(wildcards, copies) * 8 // 10**6) * 2 ** (
        attempt - 1
    )


def minutes(copies):
    return lambda wildcards, attempt: (10 + held_values(wildcards, copies) // 10**7) * 2 ** (attempt - 1)


def build_values(wildcards):
    """A build holds its full runs a few times over."""
    plan = study(wildcards)
    return 4 * plan["values"] * max(plan["runs"], len(plan["design"]))


def build_memory(wildcards, attempt):
    return (2000 + build_values(wildcards) * 8 // 10**6) * 2 ** (attempt - 1)


def build_minutes(wildcards, attempt):
    allowed = build_settings(wildcards)["keys"].get("seconds", 0)
    return (30 + int(allowed) // 60 + build_values(wildcards) // 10**7) * 2 ** (attempt - 1)


def small(amount):
    """A resource of a job that does not grow with a study."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def stored_models(wildcards):
    """The file of each family's models, or with no equation of its bases."""
    name, plan = wildcards.study, study(wildcards)
    files = {}
    for key, own in plan["families"].items():
        if own["method"] != "full":
            is_projected = plan["chunks"] and own["method"] != BUILT
            files[key] = out(name, "reduced" if is_projected else own["method"], f"{key}.nc")
    return files


def model_files(wildcards):
    return list(stored_models(wildcards).values())


def model_places(wildcards):
    """For each model, the position of its file among `model_files`."""
    families = study(wildcards)["families"]
    return {
        label: index
        for index, key in enumerate(stored_models(wildcards))
        for label in families[key]["online"]
    }


def speed_file(wildcards):
    return [out(wildcards.study, "speed.nc")] if study(wildcards)["speed_up"] else []


def calibration_settings(wildcards):
    return study(wildcards)["calibration"]


def calibration_inputs(wildcards):
    settings = calibration_settings(wildcards)
    return {"rom": stored_models(wildcards)[settings["family"]], "measured": settings["file"]}


def study_files(name):
    """What the report shows of a study, besides its errors."""
    plan = STUDIES[name]
    files = ["errors.csv", "summary.png", "frames.png"]
    files += ["speed.nc"] * plan["speed_up"] + ["animation.gif"] * plan["planar"]
    files += ["calibration.nc", "calibration.png"] * bool(plan["calibration"])
    for model in plan["predictors"]:
        files += [f"predicted/{model}/prediction.png"]
        files += [f"predicted/{model}/prediction.csv"] * bool(plan["sweep"]["sweep"])
    return [out(name, file) for file in files]


def report_inputs(names, paper=False):
    return {
        "errors": [out(name, "errors.nc") for name in names],
        "studies": [file for name in names for file in study_files(name)],
        "claims": [out("paper", f"{name}.csv") for name in TABLES if paper],
        "figures": [out("paper", f"{name}.png") for name in FIGURES if paper],
        "template": str(HERE / "workflow" / "report" / "report.html.j2"),
        "captions": str(CAPTIONS),
    }


HAS_PAPER = bool(PLAN["paper"]) and set(PLAN["paper"]) <= set(PLAN["chosen"])


def paper_inputs(roles):
    if not PLAN["paper"]:
        raise WorkflowError(
            "A configured study has the name of one of the paper's; rename it to build the paper."
        )
    published = {name: str(HERE / "config" / "published" / f"{name}.csv") for name in PUBLISHED}
    return {**published, **{role: [out(name, "errors.nc") for name in ROLES[role]] for role in roles}}


def figure_inputs(wildcards):
    return paper_inputs(FIGURES[wildcards.figure])


def claim_inputs(wildcards):
    return paper_inputs(ROLES)


def whole_report_inputs(wildcards):
    return report_inputs(PLAN["chosen"], HAS_PAPER)


def example_report_inputs(wildcards):
    return report_inputs(PLAN["examples"])


def study_report_inputs(wildcards):
    return report_inputs([wildcards.study])


def benchmark_studies(wildcards):
    names = ("velocity_sweep", "burgers_converged", "wave", "inflow_200", "advection_2d")
    return [str(HERE / "config" / "studies" / f"{name}.yaml") for name in names]


def suite_study(wildcards):
    return PLAN["suite"]["problems"][wildcards.problem]


def suite_settings(wildcards):
    return {key: PLAN["suite"][key] for key in ("seconds", "trust")}


def suite_row_inputs(wildcards):
    """Plain interpolation takes the runs that `auto` trained on."""
    folder = out("benchmark", "suite", wildcards.problem)
    return {
        "study": suite_study(wildcards),
        "truth": f"{folder}/truth.nc",
        "auto": [f"{folder}/auto.json"] if wildcards.method == "plain" else [],
    }


def suite_rows(wildcards):
    problems, methods = PLAN["suite"]["problems"], PLAN["suite"]["methods"]
    return [out("benchmark", "suite", name, f"{method}.json") for name in problems for method in methods]


def snapshot_file(wildcards):
    return study(wildcards)["file"] or []


def table_files(wildcards):
    return study(wildcards)["tables"]


wildcard_constraints:
    study=one_of(STUDIES),
    model=one_of({model for study in STUDIES.values() for model in study["families"]}),
    chunk=rf"{TRAINING}|\d+",
    run=r"\d+",
    problem=one_of(PLAN["suite"]["problems"]),
    figure=one_of(FIGURES),
