"""Bases, reduced models and their solves. A model with `vary` is one family, and shares its jobs."""


rule pod:
    """Fit the POD baseline."""
    input:
        snapshots=out("{study}", "snapshots.nc"),
    output:
        basis=out("{study}", "pod", "{model}.nc"),
    params:
        settings=offline_settings,
        source=source,
        code=CODE["fit_basis"],
    log:
        log_file("{study}", "pod", "{model}"),
    group:
        "offline"
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(8),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/fit_basis.py"


rule shifted_pod:
    """Fit moving frames."""
    input:
        snapshots=out("{study}", "snapshots.nc"),
    output:
        basis=out("{study}", "shifted_pod", "{model}.nc"),
    params:
        settings=offline_settings,
        source=source,
        code=CODE["fit_basis"],
    log:
        log_file("{study}", "shifted_pod", "{model}"),
    group:
        "offline"
    threads: 1
    resources:
        mem_mb=memory(16),
        runtime=minutes(16),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/fit_basis.py"


rule reduce:
    """Project the equation onto a basis."""
    input:
        problem=out("{study}", "problem.nc"),
        basis=basis_file,
    output:
        rom=out("{study}", "reduced", "{model}.nc"),
    params:
        settings=online_settings,
        source=source,
        code=CODE["reduce"],
    log:
        log_file("{study}", "reduce", "{model}"),
    group:
        "offline"
    threads: 1
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/reduce.py"


rule solve:
    """Solve a reduced model at one chunk of points."""
    input:
        problem=out("{study}", "problem.nc"),
        rom=rules.reduce.output.rom,
    output:
        runs=out("{study}", "runs", "{model}", "{chunk}.nc"),
    params:
        settings=chunk_settings,
        source=source,
        code=CODE["solve"],
    log:
        log_file("{study}", "solve", "{model}", "{chunk}"),
    threads: solve_threads
    resources:
        mem_mb=memory(1),
        runtime=minutes(1),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/solve.py"


rule solve_full:
    """Time the full model as a competitor, at one chunk of points."""
    input:
        problem=out("{study}", "problem.nc"),
    output:
        runs=out("{study}", "full", "{model}", "{chunk}.nc"),
    params:
        settings=full_settings,
        source=source,
        code=CODE["solve_full"],
    log:
        log_file("{study}", "solve_full", "{model}", "{chunk}"),
    threads: solve_threads
    resources:
        mem_mb=memory(4),
        runtime=minutes(4),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/solve_full.py"
