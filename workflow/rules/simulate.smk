# `kpd step STAGE` runs the script kpd/study/stages/STAGE.py.


rule simulate_policy:
    """Make the evaluation runs of one policy in one setting."""
    input:
        weights=ancient(results_of("learn", "tune")),
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        runs=f"{RECORDS}/simulate/{{policy}}/{{setting}}/{{job}}.json.xz",
    log:
        f"{LOGS}/simulate/{{policy}}/{{setting}}/{{job}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step simulate {params.spec:q}"
        " --input {input:q} --output {output:q} 2> {log:q}"


rule list_patients:
    """Repeat those runs to list their patients, if a table shows a user's own measure."""
    input:
        weights=ancient(results_of("learn", "tune")),
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        patients=f"{RAW}/patients/{{policy}}/{{setting}}/{{job}}.npz",
    log:
        f"{LOGS}/patients/{{policy}}/{{setting}}/{{job}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step patients {params.spec:q}"
        " --input {input:q} --output {output:q} 2> {log:q}"


rule bound_transplants:
    """Compute the hindsight bound of each evaluation run."""
    input:
        fitted_rates=ancient(results_of("fit")),
        own_files=ancient(own_files),
    output:
        bounds=f"{RECORDS}/bound/{{setting}}/{{job}}.json.xz",
    log:
        f"{LOGS}/bound/{{setting}}/{{job}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step bound {params.spec:q}"
        " --input {input:q} --output {output:q} 2> {log:q}"


rule check_with_cbc:
    """Solve some of the experiments' own rounds again in PuLP and CBC; fail if ours are wrong."""
    input:
        runs=ancient(results_of("simulate")),
        weights=ancient(results_of("learn", "tune")),
        fitted_rates=ancient(results_of("fit")),
    output:
        rounds=f"{RECORDS}/check/{{job}}.json.xz",
    log:
        f"{LOGS}/check/{{job}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec_file,
    shell:
        "{params.kpd:q} step check {params.spec:q}"
        " --input {input:q} --output {output:q} 2> {log:q}"
