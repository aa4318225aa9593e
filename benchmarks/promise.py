"""Every file that a release has read is still read, and as the same pool."""

import json
import sys
import tarfile
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import PEER, ROOT, checkout, print_table, run, run_with

RELEASES = ("29d2192", "9bc8b41", "dc70519")
_READ = """
import hashlib, json, sys, kpd
for file in sys.argv[1:]:
    try:
        pool = kpd.read_pool(file)
    except kpd.InputError as error:
        print(json.dumps({"refused": str(error).removeprefix(file).lstrip(",: ")}))
    else:
        parts = pool.owner, pool.arc_donor, pool.arc_patient, pool.arc_fields["score"]
        content = [*pool.patients.ids], [*pool.donors.ids], [part.tolist() for part in parts]
        digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()
        print(json.dumps({"pool": digest, "donors": len(pool.owner)}))
"""


def _peer_instances(folder: Path) -> Path:
    """They are AGPL, so they are fetched and not kept."""
    flags = "--quiet", "--no-deps", "--no-binary=kep_solver", f"--dest={folder}"
    run(sys.executable, "-m", "pip", "download", *flags, PEER)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as files:
        files.extractall(folder, filter="data")
    return next(folder.glob("*/tests/test_instances"))


def _why_wrong(then: dict, now: dict) -> str:
    """Why a release should not have read a file, or nothing if it was right to."""
    if not then["donors"] and "not a pool" in now["refused"]:
        return "it holds no pool, and was read as an empty one"
    if "makes this a history" in now["refused"]:
        return "it has departures, and was read as if all its pairs were there at once"
    return ""


def promise(args: Namespace) -> bool:
    """Read a folder, or kep_solver's test instances, with each release and with this checkout."""
    with TemporaryDirectory() as scratch:
        files = sorted((args.folder or _peer_instances(Path(scratch))).resolve().iterdir())
        trees = {commit: checkout(commit, Path(scratch)) for commit in RELEASES} | {"now": ROOT}
        found = {
            name: [*map(json.loads, run_with(tree, "-c", _READ, *files).output.splitlines())]
            for name, tree in trees.items()
        }
    rows = []
    for commit in RELEASES:
        for file, then, now in zip(files, found[commit], found["now"], strict=True):
            if "pool" in then and then != now:
                why = _why_wrong(then, now) if "refused" in now else ""
                row = {"file": file.name, "read by": commit, "wrongly, since": why}
                rows.append(row | {"now": "" if why else now.get("refused", "another pool")})
    print_table(rows)
    for name, answers in found.items():
        print(f"{name} reads {sum('pool' in answer for answer in answers)} of {len(files)} files")
    return bool(files) and all(row["wrongly, since"] for row in rows)
