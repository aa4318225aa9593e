rule aggregate_experiment:
    """Gather an experiment's records."""
    input:
        records=needs("aggregate"),
    output:
        f"{RAW}/aggregate/{{key}}.json",
    log:
        f"{LOGS}/aggregate/{{key}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        kpd=kpd_command,
        spec=spec("aggregate"),
    shell:
        "{params.kpd:q} step aggregate {params.spec:q}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"


for product in study.products:

    rule:
        name:
            product.rule
        input:
            records=study.inputs(product),
            spec=study.spec(product),
        output:
            [
                report(path, category=product.category, labels={"file": Path(path).name})
                for path in study.outputs(product)
            ],
        log:
            f"{LOGS}/publish/{product.rule}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=800,
            runtime=5,
        params:
            kpd=kpd_command,
        shell:
            "{params.kpd:q} step publish {input.spec:q}"
            " --input {input.records:q} --output {output:q} 2> {log:q}"


rule prune:
    """Remove the published files that this config no longer makes. It runs only when named."""
    log:
        f"{LOGS}/prune.log",
    localrule: True
    run:
        study.prune()
