"""This checkout beside an earlier commit, in turns, on one core."""

import json
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
TARGETS = {"simulation": 2, "reading": 3, "solving": 0.95, "start-up": 0.95}  # 5% is noise
POOLS = 5  # the time of a search varies much between like pools


def _measure(folder: str) -> None:
    """Runs with either version on the path, so it uses only what both have."""
    import kpd

    def timed(name: str, function, *arguments, **options):
        start, result = time.process_time(), function(*arguments, **options)
        seconds[name] = seconds.get(name, 0) + time.process_time() - start
        return result

    seconds, records = {}, []
    kpd.match(kpd.generate(2))
    kpd.simulate(kpd.Kpd(), kpd.load_config(None, {"evaluation.runs": 1}))
    config, weights = (
        kpd.load_config(None, {"evaluation.runs": 20}),
        ROOT / "results/weights/exp-1.csv",
    )
    for name, policy in (
        ("Myopic", kpd.Myopic()),
        ("KPD", kpd.Kpd()),
        ("Exp(1)", kpd.read_weights(weights)),
    ):
        records += timed(f"simulation {name}", kpd.simulate, policy, config)
    timed("reading JSON", kpd.read_pool, f"{folder}/pool.json")
    for seed in range(POOLS):
        files = f"{folder}/{seed}.input", f"{folder}/{seed}.ndds"
        pool = timed("reading .input", kpd.read_pool, *files)
        for cycle, chain in ((3, 3), (4, 6), (5, 5)):
            timed(f"solving {cycle}/{chain}", kpd.match, pool, max_cycle=cycle, max_chain=chain)
    proven = sum(r["rounds_optimal"] for r in records) / sum(r["rounds"] for r in records)
    print(json.dumps([seconds, proven]))


def release(args: Namespace) -> bool:
    """Simulating, reading and solving 1,024 pairs, and a job's start-up, against --commit."""
    from benchmarks.common import print_table, run

    with TemporaryDirectory() as folder:
        (old := Path(folder, "old")).mkdir()
        archive = subprocess.run(
            ["git", "archive", args.commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for seed, name in [(0, "pool.json"), *((n, f"{n}.input") for n in range(POOLS))]:
            run(
                sys.executable,
                "-m",
                "kpd",
                "generate",
                "--pairs=1024",
                "--altruists=50",
                f"--seed={seed}",
                f"--output={folder}/{name}",
            )
        best, proven = {old: {}, ROOT: {}}, {}
        for tree in [old, ROOT] * 3:
            python = "env", f"PYTHONPATH={tree}", sys.executable, "-P"
            seconds, proven[tree] = json.loads(run(*python, __file__, folder).output)
            spec = run(*python, "-c", _IDLE_JOB, Path(folder, f"raw-{tree.name}")).output.strip()
            seconds["start-up"] = min(
                run(*python, "-m", "kpd", "step", spec).cpu_seconds for _ in range(3)
            )
            best[tree] = {name: min(s, best[tree].get(name, s)) for name, s in seconds.items()}
    rows = [
        {
            "task": name,
            "then, s": then,
            "now, s": best[ROOT][name],
            "ratio": then / best[ROOT][name],
        }
        | {"target": TARGETS[name.split()[0]]}
        for name, then in best[old].items()
    ]
    print_table(rows)
    print(f"Rounds proven: {100 * proven[old]:.2f}% then, {100 * proven[ROOT]:.2f}% now")
    return proven[ROOT] >= 0.995 and all(row["ratio"] >= row["target"] for row in rows)


_IDLE_JOB = """
import sys, kpd
from kpd.files import write_record
from kpd.study.plan import Plan
jobs = Plan(kpd.load_config(None, {"programme.periods": 1, "evaluation.runs": 1})).jobs
path = next(path for path in jobs if path.startswith("simulate/kpd"))
job, file = jobs[path], f"{sys.argv[1]}/specs/{path}"
write_record(file, job.spec if hasattr(job, "spec") else job.model_dump(mode="json"))
print(file)
"""

if __name__ == "__main__":
    _measure(sys.argv[1])
