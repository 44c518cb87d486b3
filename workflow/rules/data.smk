"""Snapshots of the full model."""


rule simulate:
    """Simulate the training points, or complete the problem from a file of snapshots."""
    input:
        file=snapshot_file,
    output:
        problem=out("{study}", "problem.nc"),
        snapshots=out("{study}", "snapshots.nc"),
    params:
        settings=training_settings,
        source=source,
        code=CODE["simulate"],
    log:
        log_file("{study}", "simulate"),
    wildcard_constraints:
        study=studies_for("simulate"),
    threads: 1
    resources:
        mem_mb=memory(5),
        runtime=minutes(5),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/simulate.py"


rule train_greedily:
    """Choose the training points by the error that a model states, and simulate them."""
    output:
        problem=out("{study}", "problem.nc"),
        snapshots=out("{study}", "snapshots.nc"),
    params:
        settings=training_settings,
        source=source,
        code=CODE["train_greedily"],
    log:
        log_file("{study}", "train_greedily"),
    wildcard_constraints:
        study=studies_for("train_greedily"),
    threads: 1
    resources:
        mem_mb=memory(16),
        runtime=minutes(16),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/train_greedily.py"


rule read_snapshots:
    """Read the snapshots of a study that has no equation."""
    input:
        file=snapshot_file,
    output:
        snapshots=out("{study}", "snapshots.nc"),
    params:
        settings=training_settings,
        source=source,
        code=CODE["read_snapshots"],
    log:
        log_file("{study}", "read_snapshots"),
    wildcard_constraints:
        study=studies_for("read_snapshots"),
    threads: 1
    resources:
        mem_mb=memory(5),
        runtime=minutes(5),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_snapshots.py"


rule simulate_sweep:
    """Simulate the compared points of one chunk of the sweep."""
    input:
        problem=out("{study}", "problem.nc"),
    output:
        truth=out("{study}", "truth", "{chunk}.nc"),
    params:
        settings=truth_settings,
        source=source,
        code=CODE["simulate_sweep"],
    log:
        log_file("{study}", "truth", "{chunk}"),
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/simulate_sweep.py"
