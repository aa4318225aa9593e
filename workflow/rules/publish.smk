# `kpd step STAGE` runs the script kpd/study/stages/STAGE.py.


rule aggregate_experiment:
    """Gather an experiment's runs, and apply the user's own measures to their patients."""
    input:
        runs=results_of("simulate"),
        patients=results_of("patients"),
        bounds=results_of("bound"),
        weights=results_of("learn", "tune"),
        fitted_rates=results_of("fit"),
        own_measures=ancient(own_files),
    output:
        summary=f"{RAW}/aggregate/{{job}}.json",
    log:
        f"{LOGS}/aggregate/{{job}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step aggregate {params.spec:q}"
        " --input {input:q} --output {output:q} 2> {log:q}"


# One rule for each table, figure and page, such as table_performance. Its script is in
# kpd/study/publishers/.
for product in study.products:

    rule:
        name:
            product.rule
        input:
            summaries=study.paths(product.summaries.values()),
            # With those that they need: after a rerun of an `ancient` input, as after a crash,
            # Snakemake would not even look at a job that has it only by way of another.
            records=study.paths(study.records_behind(product.checks + product.programmes)),
            published=study.published(product.published),
            spec=study.product_spec(product),
        output:
            [
                report(path, category=product.category, labels={"file": Path(path).name})
                for path in study.published(product.outputs)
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
            "{params.kpd:q} step publish {input.spec:q} --output {output:q} 2> {log:q}"


rule prune:
    """Remove the files and records that this config no longer makes. It runs only when named."""
    log:
        f"{LOGS}/prune.log",
    localrule: True
    run:
        study.prune()
