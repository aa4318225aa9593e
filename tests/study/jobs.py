"""Runs a study's jobs in this process, by their own command, without Snakemake."""

from collections import Counter

from kpd.study.layout import Layout
from kpd.study.records import result_path, stage_of


def run_study(cli, config, kinds=("table", "runs")):
    """Run the jobs that have no result yet, and publish. Return how many ran in each stage."""
    layout = Layout(config)
    layout.check()
    layout.write_specs()
    layout.prepare()
    jobs = [job for job in layout.plan.jobs if not result_path(layout.results, job).exists()]
    specs = [layout.results / "raw/specs" / f"{job}.json" for job in jobs]
    specs += [layout.product_spec(each) for each in layout.products if each.kind in kinds]
    for spec in specs:  # each comes after those that it needs
        done = cli("step", spec)
        assert done.status == 0, done.err
    return Counter(map(stage_of, jobs))
