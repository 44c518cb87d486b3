# Errors, a figure for each study, and the reports.


rule errors:
    """Gather the chunks, and compare every model with the full one."""
    input:
        unpack(error_inputs),
    output:
        errors=out("{study}", "errors.nc"),
        table=report(out("{study}", "errors.csv"), caption="../report/errors.rst", category="{study}"),
    log:
        log_file("{study}", "errors"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(8),
    params:
        settings=error_settings,
        source=source,
        code=CODE["errors"],
    script:
        "../../scripts/errors.py"


rule summary:
    """Draw a study's solution, paths and errors."""
    input:
        errors=rules.errors.output.errors,
    output:
        png=report(out("{study}", "summary.png"), caption="../report/summary.rst", category="{study}"),
    log:
        log_file("{study}", "summary"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["summary"],
    script:
        "../../scripts/summary.py"


rule animation:
    """Animate a study in two dimensions."""
    input:
        errors=rules.errors.output.errors,
    output:
        gif=report(out("{study}", "animation.gif"), caption="../report/animation.rst", category="{study}"),
    log:
        log_file("{study}", "animation"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["animation"],
    script:
        "../../scripts/animation.py"


rule report:
    """Write the report of all configured studies."""
    input:
        unpack(whole_report_inputs),
    output:
        html=out("report.html"),
    log:
        log_file("report"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["report"],
    script:
        "../../scripts/report.py"


rule study_report:
    """Run one study, and write its own report."""
    input:
        unpack(study_report_inputs),
    output:
        html=out("{study}", "report.html"),
    log:
        log_file("{study}", "report"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["report"],
    script:
        "../../scripts/report.py"


rule examples:
    """Run the example studies, and write their report."""
    input:
        unpack(example_report_inputs),
    output:
        html=out("examples.html"),
    log:
        log_file("examples"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["report"],
    script:
        "../../scripts/report.py"
