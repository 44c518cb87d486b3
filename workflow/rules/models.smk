# Bases, reduced models and their solves. A model with `vary` is one family, and shares its jobs.


rule pod:
    """Fit the POD baseline."""
    input:
        snapshots=out("{study}", "snapshots.nc"),
    output:
        basis=out("{study}", "pod", "{model}.nc"),
    log:
        log_file("{study}", "pod", "{model}"),
    group:
        "offline"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(8),
    params:
        settings=offline_settings,
        may_fail=model_may_fail,
        source=source,
        code=CODE["fit_basis"],
    script:
        "../../scripts/fit_basis.py"


rule shifted_pod:
    """Fit moving frames."""
    input:
        snapshots=out("{study}", "snapshots.nc"),
    output:
        basis=out("{study}", "shifted_pod", "{model}.nc"),
    log:
        log_file("{study}", "shifted_pod", "{model}"),
    group:
        "offline"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(16),
        runtime=minutes(16),
    params:
        settings=offline_settings,
        may_fail=model_may_fail,
        source=source,
        code=CODE["fit_basis"],
    script:
        "../../scripts/fit_basis.py"


rule reduce:
    """Project the equation onto a basis."""
    input:
        problem=out("{study}", "problem.nc"),
        basis=basis_file,
    output:
        rom=out("{study}", "reduced", "{model}.nc"),
    log:
        log_file("{study}", "reduce", "{model}"),
    group:
        "offline"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    params:
        settings=online_settings,
        may_fail=model_may_fail,
        source=source,
        code=CODE["reduce"],
    script:
        "../../scripts/reduce.py"


rule build:
    """Build a model for an accuracy, or interpolate the training runs."""
    input:
        unpack(build_inputs),
    output:
        rom=out("{study}", BUILT, "{model}.nc"),
    log:
        log_file("{study}", "build", "{model}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=build_memory,
        runtime=build_minutes,
    params:
        settings=build_settings,
        may_fail=model_may_fail,
        source=source,
        code=CODE["build"],
    script:
        "../../scripts/build.py"


rule predict:
    """Predict the fields at the sweep's points, in a study that has no equation."""
    input:
        snapshots=out("{study}", "snapshots.nc"),
        rom=model_file,
    output:
        fields=out("{study}", "predicted", "{model}", "prediction.nc"),
        points=shown("{study}", "predicted", "{model}", "prediction.csv", caption="predicted"),
        errors=shown("{study}", "predicted", "{model}", "leave_one_out.csv"),
        png=shown("{study}", "predicted", "{model}", "prediction.png"),
    log:
        log_file("{study}", "predict", "{model}"),
    wildcard_constraints:
        study=studies_with_sweep(True),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(8),
    params:
        settings=sweep_settings,
        source=source,
        code=CODE["predict"],
    script:
        "../../scripts/predict.py"


rule leave_one_out:
    """Show how well the runs predict each other, in a study that has no equation and no sweep."""
    input:
        rom=model_file,
    output:
        errors=shown("{study}", "predicted", "{model}", "leave_one_out.csv"),
        png=shown("{study}", "predicted", "{model}", "prediction.png"),
    log:
        log_file("{study}", "leave_one_out", "{model}"),
    wildcard_constraints:
        study=studies_with_sweep(False),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    params:
        source=source,
        code=CODE["predict"],
    script:
        "../../scripts/predict.py"


rule solve:
    """Solve a reduced model at one chunk of points."""
    input:
        problem=out("{study}", "problem.nc"),
        rom=model_file,
    output:
        runs=out("{study}", "runs", "{model}", "{chunk}.nc"),
    log:
        log_file("{study}", "solve", "{model}", "{chunk}"),
    conda:
        ENVIRONMENT
    threads: solve_threads
    resources:
        mem_mb=memory(1),
        runtime=minutes(1),
    params:
        settings=solve_settings,
        may_fail=model_may_fail,
        source=source,
        code=CODE["solve"],
    script:
        "../../scripts/solve.py"


rule solve_full:
    """Time the full model as a competitor, at one chunk of points."""
    input:
        problem=out("{study}", "problem.nc"),
    output:
        runs=out("{study}", "full", "{model}", "{chunk}.nc"),
    log:
        log_file("{study}", "solve_full", "{model}", "{chunk}"),
    conda:
        ENVIRONMENT
    threads: solve_threads
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    params:
        settings=full_settings,
        source=source,
        code=CODE["solve_full"],
    script:
        "../../scripts/solve_full.py"
