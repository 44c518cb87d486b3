# Errors, speed-ups and calibrations, their figures, and the reports.


rule errors:
    """Gather the chunks, and compare every model with the full one."""
    input:
        unpack(error_inputs),
    output:
        errors=out("{study}", "errors.nc"),
        table=shown("{study}", "errors.csv"),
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


rule speed_up:
    """Time the full model at the accuracies of the best models."""
    input:
        problem=out("{study}", "problem.nc"),
        errors=rules.errors.output.errors,
    output:
        speed=out("{study}", "speed.nc"),
        table=shown("{study}", "speed.csv"),
    log:
        log_file("{study}", "speed_up"),
    wildcard_constraints:
        study=studies_with("speed_up"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(32),
    params:
        settings=model_places,
        source=source,
        code=CODE["speed_up"],
    script:
        "../../scripts/speed_up.py"


rule calibrate:
    """Find the parameters that explain a study's measurements."""
    input:
        unpack(calibration_inputs),
    output:
        fit=out("{study}", "calibration.nc"),
        table=shown("{study}", "calibration.csv", caption="fit"),
    log:
        log_file("{study}", "calibrate"),
    wildcard_constraints:
        study=studies_with("calibration"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(8),
        runtime=minutes(32),
    params:
        settings=calibration_settings,
        source=source,
        code=CODE["calibrate"],
    script:
        "../../scripts/calibrate.py"


rule calibration_figure:
    """Draw a calibration."""
    input:
        fit=rules.calibrate.output.fit,
    output:
        png=shown("{study}", "calibration.png"),
    log:
        log_file("{study}", "calibration_figure"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["calibration_figure"],
    script:
        "../../scripts/calibration_figure.py"


rule summary:
    """Draw a study's errors, and the frames of its best model."""
    input:
        errors=rules.errors.output.errors,
        speed=speed_file,
        models=model_files,
    output:
        png=shown("{study}", "summary.png"),
        frames=shown("{study}", "frames.png"),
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
        settings=model_places,
        code=CODE["summary"],
    script:
        "../../scripts/summary.py"


rule animation:
    """Animate a study in two dimensions."""
    input:
        errors=rules.errors.output.errors,
        speed=speed_file,
    output:
        gif=shown("{study}", "animation.gif"),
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
