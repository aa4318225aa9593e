"""Agreement with known optima, and with kep_solver on each other's files."""

import csv
import json
import math
import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

import kpd
from benchmarks.common import instances, peer, print_table, run


def optima(args: Namespace) -> bool:
    """Find and prove each row of a folder's optima.csv: instance,max_cycle,max_chain,objective."""
    pools = {name: kpd.read_pool(*files) for name, files in instances(args.folder).items()}
    rows = []
    for known in csv.DictReader((args.folder / "optima.csv").read_text().splitlines()):
        caps = {cap: int(known[cap]) for cap in ("max_cycle", "max_chain")}
        found = kpd.match(pools[known["instance"]], engine=args.engine, **caps)
        right = found.optimal and math.isclose(found.objective, float(known["objective"]))
        rows.append(known | {"found": found.objective, "seconds": found.seconds, "right": right})
    print_table(
        [row for row in rows if not row["right"]] or sorted(rows, key=lambda r: r["seconds"])[-8:]
    )
    print(f"{sum(row['right'] for row in rows)} of {len(rows)} optima found and proven")
    return bool(rows) and all(row["right"] for row in rows)


def ranked(args: Namespace) -> bool:
    """Find and prove each row of a folder's levels.csv: instance, then each of the UK's levels."""
    rows = []
    for known in csv.DictReader((args.folder / "levels.csv").read_text().splitlines()):
        name = known.pop("instance")
        found = kpd.match(kpd.read_pool(args.folder / f"{name}.json.xz"), objective="uk")
        same = all(abs(found.levels[level] - float(v)) < 1e-6 for level, v in known.items())
        rows.append({"instance": name, **found.levels, "right": same and found.optimal})
    print_table(rows)
    return bool(rows) and all(row["right"] for row in rows)


def formats(args: Namespace) -> bool:
    """kpd and kep_solver solve the files that each of them writes."""
    rows = []
    with TemporaryDirectory() as folder:
        peer("write", folder)
        run(sys.executable, "-m", "kpd", "generate", "--pairs=60", f"--output={folder}/kpd.json")
        files = sorted(Path(folder).iterdir())
        for cycle, chain in ((3, 2), (2, 4)):
            answers = map(json.loads, peer("solve", cycle, chain, *files).output.splitlines())
            for file, answer in zip(files, answers, strict=True):
                ours = kpd.match(
                    kpd.read_pool(file), kpd.Myopic(), max_cycle=cycle, max_chain=chain
                )
                about = {"file": file.name, "caps": f"{cycle}/{chain}"}
                rows.append(about | {"kpd": ours.transplants, "kep_solver": answer["objective"]})
    print_table(rows)
    return all(row["kpd"] == row["kep_solver"] for row in rows)
