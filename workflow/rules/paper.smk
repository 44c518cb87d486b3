# The figures, tables and claims of the paper.


rule paper_figure:
    """Draw one of the paper's figures, or one of the further ones."""
    input:
        unpack(figure_inputs),
    output:
        png=shown("paper", "{figure}.png"),
        pdf=out("paper", "{figure}.pdf"),
    log:
        log_file("paper", "{figure}"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["paper_figure"],
    script:
        "../../scripts/paper_figure.py"


rule claims:
    """Compare the results with the published ones."""
    input:
        unpack(claim_inputs),
    output:
        **{name: shown("paper", f"{name}.csv") for name in TABLES},
    log:
        log_file("paper", "claims"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=small(1500),
        runtime=small(10),
    params:
        code=CODE["claims"],
    script:
        "../../scripts/claims.py"
