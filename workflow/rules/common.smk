# Validates the config and plans every job, before any of them starts.

import sys
from pathlib import Path

# A checkout runs its own source, whether or not a kpd is installed.
CHECKOUT = Path(str(workflow.current_basedir)).parents[1]
if (CHECKOUT / "kpd").is_dir():
    sys.path.insert(0, str(CHECKOUT))

from kpd.cli.job_server import start_server
from kpd.config.study import BUNDLE
from kpd.config.study import PACKAGE
from kpd.errors import InputError
from kpd.errors import reporting_warnings
from kpd.study.housekeeping import logged_errors
from kpd.study.layout import Layout
from kpd.study.layout import module_config
from kpd.study.layout import workflow_config

# Snakemake tells its targets and flags only after it has read this file.
PAPER_ALONE = "paper" in sys.argv
FORCED = "--forceall" in sys.argv or "-F" in sys.argv
IS_MAIN = Path(str(workflow.basedir)).resolve() == CHECKOUT.resolve()  # not a user's Snakefile


def read_config():
    """Read the config with kpd's own reader, which knows its versions and explains its faults."""
    if workflow.modifier.path_modifier.prefix:
        raise InputError("module: the study takes no prefix; set results_dir in its config")
    if workflow.modifier.skip_configfile:  # the study is a module, and was given a config
        return module_config(config, explain=workflow.is_main_process)
    flags = workflow.config_settings
    files = list(flags.configfiles)
    if workflow.modifier.is_main_snakefile():  # hers may have a `configfile:`, and include ours
        files = [file for file in workflow.configfiles if file not in files] + files
    return workflow_config(files, flags.config, explain=workflow.is_main_process)


def plan_study():
    dry_run = workflow.output_settings.dryrun
    study = Layout(read_config(), dry_run)
    if workflow.is_main_process:
        study.check()
        if IS_MAIN and set(sys.argv).isdisjoint(study.targets()):
            print(f"kpd: making {study.first_page(PAPER_ALONE)}", file=sys.stderr)
        if not FORCED:
            print(f"kpd: {study.reuse(PAPER_ALONE)}", file=sys.stderr)
    if not dry_run:
        study.write_specs()
        if workflow.is_main_process:
            study.prepare()
    return study


try:
    with reporting_warnings():
        study = plan_study()
except InputError as error:
    print(f"kpd: error: {error}", file=sys.stderr)
    raise SystemExit(2)

# For a user's own rules: the whole config, with every default filled in.
config = study.config.model_dump(mode="json")

RECORDS, RAW, LOGS = study.published(["records", "raw", "logs"])
ENVIRONMENT = (BUNDLE / "envs" / "environment.yaml").as_posix()

# Jobs run the very package that planned them, whatever is on PATH.
PYTHON = "python" if workflow.deployment_settings.deployment_method else sys.executable


def kpd_command(wildcards, output):
    # Snakemake reruns a job when a param changes, but not one that is derived from the output.
    # So a checkout can be moved, or run by another Python.
    return [PYTHON, "-P", str(PACKAGE / "__main__.py")]


# The wildcard `job` ends in a digest of the job's settings, code and inputs. An edit gives a new
# name, so no date need be trusted, and a rule that makes a record marks its inputs `ancient`.


def spec_file(wildcards):
    """The file with the job's policy and settings."""
    return study.job_spec(wildcards.job)


def results_of(*stages):
    """The results of these stages that the job reads."""
    return lambda wildcards: study.job_needs(wildcards.job, stages)


def own_files(wildcards):
    """The user's own code and data that the job reads."""
    return study.job_files(wildcards.job)


onstart:
    # The limit on jobs per second leaves a timer ticking for each job ever started, and soon takes
    # most of a core. Only a cluster needs that limit, and there is no public way to lift it.
    # A test and the version bound in pyproject.toml guard this private part.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None
    if workflow.local_exec and PYTHON == sys.executable:
        start_server()


onsuccess:
    for warning in study.table_warnings():
        print(f"kpd: warning: {warning}", file=sys.stderr)
    if IS_MAIN and set(workflow.dag_settings.targets) <= {"all", "paper"}:
        print(f"kpd: done; start with {study.first_page(PAPER_ALONE)}", file=sys.stderr)
    else:
        print("kpd: done", file=sys.stderr)


onerror:
    for line in logged_errors(study.results):
        print(line, file=sys.stderr)
