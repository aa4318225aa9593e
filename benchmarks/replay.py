"""`kpd replay` against known totals, against the truth of simulated records, and kep_solver."""

import contextlib
import csv
import io
import json
import time
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kpd
from benchmarks.common import peer, print_table
from benchmarks.records import simulation, write_dynamic, write_history
from kpd.cli.main import main
from kpd.config.changes import changed
from kpd.replay.reader import _read_history

SMALL = {"periods": 12, "initial_pairs": 30, "pair_rate": 15, "altruist_rate": 1}
SMALL |= {"departure_probability": 0.15, "altruist_patience": 2}
LARGE = SMALL | {"periods": 20, "initial_pairs": 50, "pair_rate": 47.5, "altruist_rate": 3}
RECORDS = 30
OTHER_RULES = {  # by their names in a replay: what they change in the simulated programme
    "max_cycle=3,max_chain=3": {"matching.max_cycle": 3, "matching.max_chain": 3},
    "Test, then match again": {"programme.rematch_rounds": 3},
    "Twice the altruists": {"programme.altruist_rate": 2},
}


def replay_result(*arguments: object) -> dict[str, Any]:
    """Return what the command prints, with the CPU seconds that it took, reading included."""
    _read_history.cache_clear()
    start = time.process_time()
    output = io.StringIO()
    messages = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(messages):
        if main(["replay", *map(str, arguments), "--json", "--cores=1"]):
            raise SystemExit(messages.getvalue())
    return {**json.loads(output.getvalue()), "seconds": time.process_time() - start}


def _files(history: dict[str, str]) -> list[str]:
    return [history["file"], history["arcs"], f"--rounds={history['rounds']}"]


def _config(programme: dict[str, Any], density: float, cycle: int) -> kpd.Config:
    matching = {"max_cycle": cycle, "max_chain": 2}
    changes = {"programme": programme, "matching": matching, "population.arc_density": density}
    return kpd.load_config(None, changes)


def totals(args: Namespace) -> bool:
    """Replay a folder's history.csv for each row of totals.csv: max_cycle,max_chain,transplants."""
    files = [args.folder / f"{name}.csv" for name in ("history", "arcs", "rounds")]
    rows = []
    for known in csv.DictReader((args.folder / "totals.csv").read_text().splitlines()):
        caps = f"--max-cycle={known['max_cycle']}", f"--max-chain={known['max_chain']}"
        found = replay_result(*files[:2], "--rounds", files[2], *caps)
        right = found["low"] == found["transplants"] == found["high"] == int(known["transplants"])
        rows.append(known | {"found": found["transplants"], "right": right})
    print_table(rows)
    return bool(rows) and all(row["right"] for row in rows)


def coverage(args: Namespace) -> bool:
    """How often a replay's range holds the true effect of other rules on a simulated record."""
    hidden = {"failure_probability": 0.2, "surgery_months": 1}
    config = _config(SMALL | hidden, density=0.4, cycle=2)
    today = ["--max-cycle=2", "--max-chain=2", "--surgery-months=1", "--fit-refusals"]
    flags = ["--versus=max_cycle=3,max_chain=3", "--lever=rematch", "--lever=twice_altruists"]
    found: dict[str, list[list[float]]] = {name: [] for name in OTHER_RULES}

    def transplants(settings: kpd.Config, record: int) -> int:
        return sum(len(each.patients) for each in simulation(settings, record).run().exchanges)

    for record in range(RECORDS):
        real = transplants(config, record)
        with TemporaryDirectory() as folder:
            files = _files(write_history(simulation(config, record).run(), Path(folder)))
            replayed = replay_result(*files, *today, *flags, f"--seed={record + 2}")
        for variant in replayed["variants"]:  # a lever with nothing to act on is left out
            name = variant["name"]
            truth = transplants(changed(config, OTHER_RULES[name], name), record) - real
            found[name].append([truth, *variant["difference"].values()])
    rows = []
    for name, results in found.items():
        truth, value, low, high = np.array(results).T
        held = int(((low <= truth) & (truth <= high)).sum())
        means = {"true": truth.mean(), "replayed": value.mean(), "width": (high - low).mean()}
        rows.append({"other rules": name, "tried": len(truth), "held": held, **means})
    print_table(rows)
    return all(row["held"] >= 0.8 * RECORDS for row in rows)


def _beside_peer(files: dict[Path, int], folder: Path, chain: int) -> list[dict[str, Any]]:
    """Replay each file in both tools. Only kep_solver is told its number of periods, if known.

    kep_solver repairs a broken exchange, and sends an unused altruist to the list at once.
    """
    config = folder / "recourse.yaml"
    config.write_text("programme: {recourse: true, altruist_patience: 1}")
    flags = "--max-cycle=3", f"--max-chain={chain}", f"--config={config}"
    rows = []
    lines = peer("replay", 3, chain, *(f"{periods}:{file}" for file, periods in files.items()))
    for file, line in zip(files, lines.output.splitlines(), strict=True):
        theirs = json.loads(line)
        ours = replay_result(file, *flags)
        one = replay_result(file, *flags, "--runs=1")
        runs = ours["runs"]  # kep_solver makes one, whose time is counted so often
        rows.append(
            {
                "file": file.name,
                "kep_solver": theirs["transplants"],
                **{name: ours[name] for name in ("transplants", "low", "high")},
                "times as fast": (theirs["reading"] + runs * theirs["running"]) / ours["seconds"],
                "with one run": (theirs["reading"] + theirs["running"]) / one["seconds"],
            }
        )
    return rows


def against_peer(args: Namespace) -> bool:
    """Replay dynamic files here and in kep_solver: a folder's *-dynamic.*, and some drawn ones."""
    files = dict.fromkeys(sorted(args.folder.glob("*-dynamic.*")) if args.folder else [], 0)
    with TemporaryDirectory() as name:
        folder = Path(name)
        for run, density in enumerate([0.05] * 10 + [0.4] * 10):
            config = _config(SMALL | {"failure_probability": 0.2}, density, cycle=3)
            small = write_dynamic(simulation(config, run), folder / f"{run}.json", 0.1)
            files[small] = SMALL["periods"]
        large = simulation(_config(LARGE, 0.4, cycle=3), 0)
        path = folder / f"{large.state.cohort.pairs} pairs.json"
        files[write_dynamic(large, path, 0.1)] = LARGE["periods"]
        replay_result(small, "--runs=1")  # loads the matcher
        rows = _beside_peer(files, folder, chain=2)
    print_table(rows)
    within = sum(row["low"] <= row["kep_solver"] <= row["high"] for row in rows)
    untied = [row["kep_solver"] == row["low"] for row in rows if row["low"] == row["high"]]
    print(f"kep_solver's total is in our range for {within} of {len(rows)} files")
    print(f"It is the same for {sum(untied)} of the {len(untied)} in which ties made no difference")
    return within >= 0.85 * len(rows) and all(untied) and rows[-1]["times as fast"] >= 10


def length(args: Namespace) -> bool:
    """The time to replay a history of 1,000 pairs, and one ten times as long."""
    rows = []
    for periods in (2, LARGE["periods"], 10 * LARGE["periods"]):  # the first loads the matcher
        log = simulation(_config(LARGE | {"periods": periods}, 0.4, cycle=3), 0).run()
        with TemporaryDirectory() as folder:
            files = _files(write_history(log, Path(folder), within=10))
            arcs = len(Path(files[1]).read_text().splitlines()) - 1
            seconds = replay_result(*files, "--max-cycle=3", "--max-chain=2")["seconds"]
        rows.append({"rounds": periods, "pairs": log.cohort.pairs, "arcs": arcs, "CPU s": seconds})
    print_table(rows[1:])
    ratio = rows[2]["CPU s"] / rows[1]["CPU s"]
    print(f"Ten times as long takes {ratio:.1f} times the time")
    return bool(ratio <= 15)
