rule compile_kernels:
    """Fill Numba's cache once, before other jobs race for it."""
    output:
        f"{RAW}/compile/{{key}}.json",
    log:
        f"{LOGS}/compile/{{key}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        kpd=kpd_command,
        spec=spec("compile"),
    shell:
        "{params.kpd:q} step compile {params.spec:q} --output {output:q} 2> {log:q}"


rule simulate_policy:
    """Make the evaluation runs of one policy in one setting."""
    input:
        ancient(compiled("simulate")),
        records=needs("simulate"),
    output:
        f"{RAW}/simulate/{{key}}.json",
    log:
        f"{LOGS}/simulate/{{key}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=20,
    params:
        kpd=kpd_command,
        spec=spec("simulate"),
    shell:
        "{params.kpd:q} step simulate {params.spec:q}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"


rule bound_transplants:
    """Compute the hindsight bound of each evaluation run."""
    input:
        ancient(compiled("bound")),
        records=needs("bound"),
    output:
        f"{RAW}/bound/{{key}}.json",
    log:
        f"{LOGS}/bound/{{key}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=800,
        runtime=10,
    params:
        kpd=kpd_command,
        spec=spec("bound"),
    shell:
        "{params.kpd:q} step bound {params.spec:q}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"


rule check_with_cbc:
    """Solve some of the experiments' own rounds again in PuLP and CBC; fail if ours are wrong."""
    input:
        ancient(compiled("check")),
        records=needs("check"),
    output:
        f"{RAW}/check/{{key}}.json",
    log:
        f"{LOGS}/check/{{key}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        kpd=kpd_command,
        spec=spec("check"),
    shell:
        "{params.kpd:q} step check {params.spec:q}"
        " --input {input.records:q} --output {output:q} 2> {log:q}"
