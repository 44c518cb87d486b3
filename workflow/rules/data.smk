# Snapshots of the full model.


rule simulate:
    """Simulate the training points, or complete the problem from a file of snapshots."""
    input:
        file=snapshot_file,
        tables=table_files,
    output:
        problem=out("{study}", "problem.nc"),
        snapshots=out("{study}", "snapshots.nc"),
    log:
        log_file("{study}", "simulate"),
    wildcard_constraints:
        study=studies_for("simulate"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(5),
        runtime=minutes(5),
    params:
        settings=training_settings,
        may_fail=runs_may_fail,
        source=source,
        code=CODE["simulate"],
    script:
        "../../scripts/simulate.py"


rule train_greedily:
    """Choose the training points by the error that a model states, and simulate them."""
    input:
        tables=table_files,
    output:
        problem=out("{study}", "problem.nc"),
        snapshots=out("{study}", "snapshots.nc"),
    log:
        log_file("{study}", "train_greedily"),
    wildcard_constraints:
        study=studies_for("train_greedily"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(16),
        runtime=minutes(16),
    params:
        settings=training_settings,
        may_fail=runs_may_fail,
        source=source,
        code=CODE["train_greedily"],
    script:
        "../../scripts/train_greedily.py"


rule read_snapshots:
    """Read the snapshots of a study that has no equation."""
    input:
        file=snapshot_file,
    output:
        snapshots=out("{study}", "snapshots.nc"),
    log:
        log_file("{study}", "read_snapshots"),
    wildcard_constraints:
        study=studies_for("read_snapshots"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(5),
        runtime=minutes(5),
    params:
        settings=training_settings,
        source=source,
        code=CODE["read_snapshots"],
    script:
        "../../scripts/read_snapshots.py"


rule simulate_sweep:
    """Simulate the compared points of one chunk of the sweep."""
    input:
        problem=out("{study}", "problem.nc"),
    output:
        truth=out("{study}", "truth", "{chunk}.nc"),
    log:
        log_file("{study}", "truth", "{chunk}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    params:
        settings=truth_settings,
        may_fail=runs_may_fail,
        source=source,
        code=CODE["simulate_sweep"],
    script:
        "../../scripts/simulate_sweep.py"


rule full_run:
    """Simulate one of the points that models with an accuracy are trained and validated at."""
    input:
        problem=out("{study}", "problem.nc"),
    output:
        snapshots=out("{study}", "design", "{run}.nc"),
    log:
        log_file("{study}", "design", "{run}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    params:
        settings=full_run_settings,
        may_fail=runs_may_fail,
        source=source,
        code=CODE["full_run"],
    script:
        "../../scripts/full_run.py"
