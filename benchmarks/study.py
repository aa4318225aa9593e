"""The time of the whole study, and how much of it cannot be shared among cores."""

import sys
import time
from argparse import Namespace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import kpd
from benchmarks.common import print_table, run
from kpd.study.layout import Layout
from kpd.study.records import result_path


def chain(args: Namespace) -> bool:
    """The longest chain of jobs in a finished study's folder, against the sum of all jobs."""
    layout = Layout(kpd.load_config(None, {"results_dir": str(args.folder)}))
    jobs = {path: spec.needs for path, spec in layout.plan.jobs.items()}
    for product in layout.products:
        earlier = [p.receipt for p in layout.products if p.outputs[0] in product.published]
        jobs[product.receipt] = product.needs + earlier

    def seconds(path: str) -> float:  # a job's log is opened at its start
        log = Path(args.folder, "logs", f"{path}.log")
        return result_path(layout.results, path).stat().st_mtime - log.stat().st_mtime

    @cache
    def longest(path: str) -> float:
        return seconds(path) + max(map(longest, jobs[path]), default=0)

    stages = {path.split("/")[0] for path in jobs}
    by_stage = {s: sum(seconds(p) for p in jobs if p.startswith(s)) / 60 for s in sorted(stages)}
    total = sum(by_stage.values())
    most = max(map(longest, jobs)) / 60
    print_table([by_stage | {"all, minutes": total, "longest chain": most, "ratio": total / most}])
    return most <= total / 8


def study(args: Namespace) -> bool:
    """The whole study on two cores, in a new folder."""
    with TemporaryDirectory() as folder:
        results = args.folder or Path(folder, "results")
        start = time.perf_counter()
        options = "--cores=2", "--forceall", "--config", f"results_dir={results}"
        cpu = run(sys.executable, "-m", "kpd", "study", *options).cpu_seconds
        minutes = (time.perf_counter() - start) / 60
        print_table([{"minutes": minutes, "CPU minutes": cpu / 60}])
        return chain(Namespace(folder=results)) and minutes <= 120
