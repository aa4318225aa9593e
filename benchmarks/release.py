"""This checkout beside an earlier commit, on that commit's settings, in CPU time on one core."""

import compileall
import json
from argparse import Namespace
from itertools import zip_longest
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.common import ROOT, checkout, print_table, run_with, start_with

SCRIPT = ROOT / "benchmarks" / "timed.py"
TURNS = 15
SLOW_COMMIT = "9bc8b41"  # the one that the tasks' own targets are set against
NO_SLOWER = 1 / 1.05  # the target against any other
MOST_FOR_A_PRESET = 1.5  # times its earlier time, though the model has grown
MOST_FOR_A_JOB = 0.5  # times its earlier overhead
JOB_COUNTS = 2, 42  # in two studies, whose difference leaves out the planning and the table


class Task(NamedTuple):
    preset: str | None
    policy: str
    target: float = NO_SLOWER  # for the ratio of the times


TASKS = [
    Task("uk", "KPD", 3),
    Task("canada", "KPD", 2),
    Task("netherlands", "KPD"),
    Task("nkr", "KPD"),
    Task(None, "KPD", 1.3),
    Task(None, "Myopic", 1.3),
    Task(None, "Exp(1)", 1.3),
]


class Timing(NamedTuple):
    seconds: float
    rounds: int
    proven: int
    digest: str  # of the results


def _time(server: Popen[str], task: Task, seed: int) -> Timing:
    print(json.dumps([task.preset, task.policy, seed]), file=server.stdin, flush=True)
    return Timing(**json.loads(server.stdout.readline()))


def _compare(old: Popen[str], new: Popen[str], task: Task) -> dict[str, object]:
    """The turns are short, so that both versions meet the same load on the machine."""
    _time(old, task, 0)  # to compile and import
    first = _time(new, task, 0)
    then = []
    now = []
    for seed in range(TURNS):
        then.append(_time(old, task, seed))
        now.append(_time(new, task, seed))
    old_seconds = sum(timing.seconds for timing in then)
    new_seconds = sum(timing.seconds for timing in now)
    return {
        "setting": task.preset or "paper",
        "policy": task.policy,
        "then, s": old_seconds,
        "now, s": new_seconds,
        "ratio": old_seconds / new_seconds,
        "target": task.target,
        "proven, %": 100 * sum(t.proven for t in now) / sum(t.rounds for t in now),
        "repeats": first.digest == now[0].digest,
        "same bytes": [t.digest for t in then] == [t.digest for t in now],
    }


def _in_turns(commit: str, tasks: list[Task], own_settings: bool) -> list[dict[str, object]]:
    """Both versions run that commit's settings, unless each is to run its own."""
    with TemporaryDirectory() as folder:
        old_tree = checkout(commit, Path(folder))
        known = [None, *(path.stem for path in old_tree.glob("workflow/presets/*.yaml"))]
        with (
            start_with(old_tree, SCRIPT, old_tree, "serve") as old,
            start_with(ROOT, SCRIPT, ROOT if own_settings else old_tree, "serve") as new,
        ):
            rows = [_compare(old, new, task) for task in tasks if task.preset in known]
    print_table(rows)
    return rows


def presets(args: Namespace) -> bool:
    """Each preset as it is now, against what it was at --commit."""
    tasks = [task._replace(target=1 / MOST_FOR_A_PRESET) for task in TASKS if task.preset]
    rows = _in_turns(args.commit, tasks, own_settings=True)
    return all(row["ratio"] >= row["target"] for row in rows)


def release(args: Namespace) -> bool:
    """Simulations of the presets and the paper's model, against --commit, in turns."""
    tasks = TASKS
    if args.commit != SLOW_COMMIT:
        tasks = [task._replace(target=NO_SLOWER) for task in tasks]
    rows = _in_turns(args.commit, tasks, own_settings=False)
    return all(r["ratio"] >= r["target"] and r["proven, %"] >= 99.5 and r["repeats"] for r in rows)


def large(args: Namespace) -> bool:
    """Ranked rounds at ten times the UK's arrival rates, against --commit, for --seconds each."""
    with TemporaryDirectory() as folder:
        old_tree = checkout(args.commit, Path(folder))
        ours = run_with(ROOT, SCRIPT, old_tree, "large", args.seconds or 300)
        theirs = run_with(old_tree, SCRIPT, old_tree, "large", args.seconds or 300)
    now = json.loads(ours.output)
    then = json.loads(theirs.output)
    both = enumerate(zip_longest(then["seconds"], now["seconds"]), 1)
    print_table([{"round": n, "then, s": old, "now, s": new} for n, (old, new) in both])
    shared = min(len(then["seconds"]), len(now["seconds"]))
    ratio = sum(then["seconds"][:shared]) / sum(now["seconds"][:shared])
    for name, result, process in (("Then", then, theirs), ("Now", now, ours)):
        proven = result["proven"]
        outcome = "its last round was cut short" if proven is None else f"{proven} rounds proven"
        print(f"{name}: {outcome}, in {process.peak_mb:.0f} MB")
    print(f"{ratio:.1f} times as fast over the first {shared} rounds")
    return now["proven"] == len(now["seconds"]) and ratio >= 10 and ours.peak_mb < 2000


def _study_seconds(tree: Path, folder: Path, cases: int) -> float:
    """The CPU time of a new study, whose every case is one run of one round."""
    grid = {"policies": ["KPD"], "vary": {"programme.pair_rate": [*range(1, cases + 1)]}}
    config = {
        "results_dir": str(folder / f"results-{cases}"),
        "programme": {"periods": 1},
        "evaluation": {"runs": 1},
        "experiments": {"tiny": {"columns": ["transplants"], "grids": [grid]}},
    }
    file = folder / "tiny.yaml"
    folder.mkdir(exist_ok=True)
    file.write_text(json.dumps(config))
    options = "--configfile", file, "--only=tiny", "--cores=1", "--quiet=all", "--directory", folder
    return run_with(tree, "-m", "kpd", "study", *options).cpu_seconds


def jobs(args: Namespace) -> bool:
    """What each further job adds to a study when it does almost nothing, against --commit."""
    seconds = {}
    with TemporaryDirectory() as folder:
        for name, tree in (("then", checkout(args.commit, Path(folder))), ("now", ROOT)):
            compileall.compile_dir(tree / "kpd", quiet=1)
            _study_seconds(tree, Path(folder, name), 1)  # to compile the kernels
            few, many = (_study_seconds(tree, Path(folder, name), count) for count in JOB_COUNTS)
            seconds[name] = (many - few) / (JOB_COUNTS[1] - JOB_COUNTS[0])
    share = seconds["now"] / seconds["then"]
    print_table([{"then, s": seconds["then"], "now, s": seconds["now"], "share": share}])
    return share <= MOST_FOR_A_JOB
