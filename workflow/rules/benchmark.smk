# Speed, measured with the machine to itself.


rule benchmark:
    """The benchmark's table and figure."""
    input:
        out("benchmark", "benchmark.csv"),
        out("benchmark", "benchmark.png"),


rule measure:
    """Time the reduced models against their baselines."""
    input:
        studies=benchmark_studies,
    output:
        table=shown("benchmark", "benchmark.csv"),
        sweeps=out("benchmark", "sweeps.csv"),
    log:
        log_file("benchmark", "measure"),
    conda:
        ENVIRONMENT
    threads: whole_machine
    resources:
        mem_mb=small(6000),
        runtime=small(30),
    params:
        code=CODE["measure"],
    script:
        "../../scripts/measure.py"


rule benchmark_figure:
    """Draw the errors against the times."""
    input:
        sweeps=rules.measure.output.sweeps,
    output:
        png=shown("benchmark", "benchmark.png", caption="error_against_time"),
        pdf=out("benchmark", "benchmark.pdf"),
    log:
        log_file("benchmark", "figure"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["benchmark_figure"],
    script:
        "../../scripts/benchmark_figure.py"
