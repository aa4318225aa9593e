# `kpd step STAGE` runs the script kpd/study/stages/STAGE.py.


rule learn_weights:
    """Learn one rule's weights in one setting, from one seed."""
    input:
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        weights=f"{RECORDS}/learn/{{policy}}/{{setting}}/{{job}}.json.xz",
    log:
        f"{LOGS}/learn/{{policy}}/{{setting}}/{{job}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step learn {params.spec:q}"
        " --input {input:q} --output {output:q} 2> {log:q}"


rule tune_weights:
    """Search for a tuned policy. It is the longest job, so it starts first."""
    input:
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        weights=f"{RECORDS}/tune/{{policy}}/{{setting}}/{{job}}.json.xz",
    log:
        f"{LOGS}/tune/{{policy}}/{{setting}}/{{job}}.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: max(1, min(4, (workflow.resource_settings.cores or 1) // 4))
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step tune {params.spec:q} --cores {threads}"
        " --input {input:q} --output {output:q} 2> {log:q}"
