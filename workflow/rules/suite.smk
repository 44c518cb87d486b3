# Whether models that are built for an accuracy meet it, on equations from beyond the paper.


rule suite:
    """Gather the suite's table."""
    input:
        rows=suite_rows,
    output:
        table=shown("benchmark", "suite.csv"),
    log:
        log_file("benchmark", "suite"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["suite_table"],
    script:
        "../../scripts/suite_table.py"


rule suite_truth:
    """Simulate one problem at new points and for its builds, and time its full model."""
    input:
        study=suite_study,
    output:
        truth=out("benchmark", "suite", "{problem}", "truth.nc"),
    log:
        log_file("benchmark", "suite", "{problem}", "truth"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(6000),
        runtime=small(20),
    params:
        source=suite_study,
        code=CODE["suite_truth"],
    script:
        "../../scripts/suite_truth.py"


rule suite_row:
    """Build a model of one problem by one method, and measure it."""
    input:
        unpack(suite_row_inputs),
    output:
        row=out("benchmark", "suite", "{problem}", "{method}.json"),
    log:
        log_file("benchmark", "suite", "{problem}", "{method}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(8000),
        runtime=small(60),
    params:
        settings=suite_settings,
        source=suite_study,
        code=CODE["suite_row"],
    script:
        "../../scripts/suite_row.py"
