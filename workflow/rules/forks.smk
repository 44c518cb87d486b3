# On this machine, our scripts run in forks of one interpreter, so that no job imports the libraries anew.
# Jobs on a cluster or in an environment of their own, and a host workflow's scripts, start as usual.

import os

from shiftrom.study.workflow.forks import CAN_FORK, NoServer, run_forked

# Only speed depends on this list: a script imports whatever else it needs.
PRELOADED = [
    "snakemake.cli",
    "netCDF4",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "seaborn",
    "shiftrom.study.steps.bases",
    "shiftrom.study.steps.comparison",
    "shiftrom.study.steps.solves",
    "shiftrom.online.projected.reduction",
    "shiftrom.study.workflow.warm_up",
]


def can_be_forked(script):
    ours = script.is_local and Path(script.local_path).resolve().parent == (HERE / "scripts").resolve()
    return ours and not (
        script.conda_env or script.container_img or script.env_modules or script.bench_record
    )


def job_environment(script):
    """What Snakemake would give the script's process."""
    threads = {f"{library}_NUM_THREADS": str(script.threads) for library in ("OMP", "OPENBLAS", "MKL")}
    folder = script.resources.get("tmpdir")
    return {**os.environ, **threads, **({"TMPDIR": str(folder)} if folder else {})}


def forking(start_as_usual):
    def execute_script(script, fname, *args, **kwargs):
        try:
            environment = job_environment(script) if can_be_forked(script) else None
        except (AttributeError, TypeError):  # this Snakemake describes its scripts in another way
            environment = None
        if environment is not None:
            try:
                return run_forked(fname, environment, PRELOADED)
            except NoServer:
                pass
        return start_as_usual(script, fname, *args, **kwargs)

    return execute_script


# Snakemake has no setting for how a script's interpreter starts, so its method is wrapped, if it has it.
if CAN_FORK and PLAN["fork"] and workflow.is_main_process:
    try:
        from snakemake.script import PythonScript

        PythonScript.execute_script = forking(PythonScript.execute_script)
    except (ImportError, AttributeError):
        pass
