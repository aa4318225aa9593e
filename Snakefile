# The whole study. config.yaml says what to run; the rules are in workflow/rules/.
# Learning gives weights, a simulation takes those and gives runs, and a table takes runs.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/learn.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/programmes.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        study.targets(),
    localrule: True


rule paper:
    """Only the paper's tables and figures, and the page replication.md."""
    input:
        study.targets(paper_alone=True),
    localrule: True
