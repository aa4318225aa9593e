rule learn_weights:
    """Learn one rule's weights in one setting."""
    input:
        ancient(compiled("learn")),
        records=needs("learn"),
    output:
        f"{RAW}/learn/{{key}}.json",
    log:
        f"{LOGS}/learn/{{key}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=20,
    params:
        kpd=kpd_command,
        spec=spec("learn"),
    shell:
        "{params.kpd:q} step learn {params.spec:q}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"


rule tune_weights:
    """Search for a tuned policy. It is the longest job, so it starts first."""
    input:
        ancient(compiled("tune")),
        records=needs("tune"),
    output:
        f"{RAW}/tune/{{key}}.json",
    log:
        f"{LOGS}/tune/{{key}}.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: max(1, min(4, (workflow.resource_settings.cores or 1) // 4))
    resources:
        mem_mb=500,
        runtime=120,
    params:
        kpd=kpd_command,
        spec=spec("tune"),
    shell:
        "{params.kpd:q} step tune {params.spec:q} --cores {threads}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"
