# `kpd step STAGE` runs the script kpd/study/stages/STAGE.py.


rule fit_preset:
    """Find the values of a preset's unknown rates that give its published figures."""
    input:
        own_files=ancient(own_files),
    output:
        fitted_rates=f"{RECORDS}/fit/{{job}}.json.xz",
    log:
        f"{LOGS}/fit/{{job}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: min(4, workflow.resource_settings.cores or 1)
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step fit {params.spec:q} --cores {threads}"
        " --input {input:q} --output {output:q} 2> {log:q}"


rule validate_preset:
    """Set all of a preset's published figures beside those of its fitted rates."""
    input:
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        tests=f"{RECORDS}/validate/{{job}}.json.xz",
    log:
        f"{LOGS}/validate/{{job}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: min(4, workflow.resource_settings.cores or 1)
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step validate {params.spec:q} --cores {threads}"
        " --input {input:q} --output {output:q} 2> {log:q}"


rule try_levers:
    """Try every lever under each set of a preset's fitted rates."""
    input:
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        gains=f"{RECORDS}/levers/{{job}}.json.xz",
    log:
        f"{LOGS}/levers/{{job}}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: min(4, workflow.resource_settings.cores or 1)
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step levers {params.spec:q} --cores {threads}"
        " --input {input:q} --output {output:q} 2> {log:q}"
