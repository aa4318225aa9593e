# Validates the config and plans every job, before any of them starts.

import sys
from pathlib import Path

# A checkout runs its own source, whether or not a kpd is installed.
if Path(workflow.basedir, "kpd").is_dir():
    sys.path.insert(0, str(workflow.basedir))

from kpd.config.study import PACKAGE
from kpd.errors import InputError
from kpd.errors import reporting_warnings
from kpd.study.layout import Layout
from kpd.study.layout import workflow_config

try:
    settings, main = workflow.config_settings, workflow.is_main_process
    with reporting_warnings():
        study = Layout(workflow_config(settings.configfiles, settings.config, explain=main))
        # Snakemake tells the targets only after it has read this file.
        FIRST_PAGE = study.first_page(paper_alone="paper" in sys.argv)
        if main:
            study.check()
            study.reset_future_dates()
            print(f"kpd: making {FIRST_PAGE}", file=sys.stderr)
    study.write_specs()
except InputError as error:
    print(f"kpd: error: {error}", file=sys.stderr)
    raise SystemExit(2)

RAW = study.raw.as_posix()
LOGS = (study.results / "logs").as_posix()
ENVIRONMENT = Path(workflow.basedir, "envs", "environment.yaml").as_posix()

# Jobs run the very package that planned them, whatever is on PATH.
python = "python" if workflow.deployment_settings.deployment_method else sys.executable
KPD = [python, "-P", str(PACKAGE / "__main__.py")]


wildcard_constraints:
    key="[a-z0-9-]+",


def kpd_command(wildcards, output):
    # Snakemake reruns a job when a param changes, but not one that is derived from the output.
    # So a checkout can be moved, or run by another Python.
    return KPD


def needs(step):
    return lambda wildcards: study.needs(step, wildcards.key)


def compiled(step):
    return lambda wildcards: study.compiled(step, wildcards.key)


def spec(step):
    return lambda wildcards: (study.raw / "specs" / step / f"{wildcards.key}.json").as_posix()


onstart:
    study.remember()
    # The limit on jobs per second leaves a timer ticking for each job ever started, and soon takes
    # most of a core. Only a cluster needs that limit, and there is no public way to lift it.
    # A test and the version bound in pyproject.toml guard this private part.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    if "prune" not in workflow.dag_settings.targets:
        print(f"kpd: done; start with {FIRST_PAGE}", file=sys.stderr)
