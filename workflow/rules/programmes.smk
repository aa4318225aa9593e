rule fit_preset:
    """Find the settings of a preset's unknown rates that give its published figures."""
    input:
        ancient(compiled("fit")),
        records=needs("fit"),
    output:
        f"{RAW}/fit/{{key}}.json",
    log:
        f"{LOGS}/fit/{{key}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: min(4, workflow.resource_settings.cores or 1)
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec("fit"),
    shell:
        "{params.kpd:q} step fit {params.spec:q} --cores {threads}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"


rule validate_preset:
    """Set all of a preset's published figures beside those of its settings."""
    input:
        ancient(compiled("validate")),
        records=needs("validate"),
    output:
        f"{RAW}/validate/{{key}}.json",
    log:
        f"{LOGS}/validate/{{key}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: min(4, workflow.resource_settings.cores or 1)
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec("validate"),
    shell:
        "{params.kpd:q} step validate {params.spec:q} --cores {threads}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"


rule try_levers:
    """Try every lever in each of a preset's settings."""
    input:
        ancient(compiled("levers")),
        records=needs("levers"),
    output:
        f"{RAW}/levers/{{key}}.json",
    log:
        f"{LOGS}/levers/{{key}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: min(4, workflow.resource_settings.cores or 1)
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec("levers"),
    shell:
        "{params.kpd:q} step levers {params.spec:q} --cores {threads}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"
