import argparse
import os
import sys
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

from benchmarks import (  # noqa: E402
    advice,
    alternatives,
    conformance,
    dynamic,
    export,
    extract,
    failures,
    nomenclature,
    promise,
    release,
    replay,
    rounds,
    scored,
    simulations,
    sizes,
    study,
)

SUITES = {
    "advice": advice.advice,
    "question": advice.question,
    "rounds": rounds.compare,
    "optima": conformance.optima,
    "ranked": conformance.ranked,
    "promise": promise.promise,
    "formats": conformance.formats,
    "crossmatch": extract.crossmatch,
    "nomenclature": nomenclature.nomenclature,
    "extract": extract.extract,
    "simulations": simulations.against_picef,
    "cbc": simulations.against_cbc,
    "limit": simulations.work_limit,
    "chains": simulations.long_chains,
    "expected": simulations.expected,
    "values": simulations.values,
    "rules": simulations.rules,
    "scale": simulations.scale,
    "scores": scored.scores,
    "highs": scored.against_highs,
    "sizes": sizes.sizes,
    "largest": sizes.largest,
    "cliffs": sizes.cliffs,
    "failures": failures.failures,
    "levels": scored.levels,
    "alternatives": alternatives.alternatives,
    "dynamic": dynamic.dynamic,
    "history": replay.totals,
    "export": export.export,
    "coverage": replay.coverage,
    "replay": replay.against_peer,
    "length": replay.length,
    "release": release.release,
    "presets": release.presets,
    "large": release.large,
    "jobs": release.jobs,
    "study": study.study,
    "chain": study.chain,
}

parser = argparse.ArgumentParser(
    prog="python -m benchmarks",
    epilog="\n".join(f"{name:<12} {suite.__doc__}" for name, suite in SUITES.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("suite", nargs="?", default="rounds", choices=SUITES)
parser.add_argument("folder", nargs="?", type=Path, help="instances; for study, where results go")
parser.add_argument("--max-cycle", type=int, default=5, help="for rounds")
parser.add_argument("--max-chain", type=int, default=5, help="for rounds")
parser.add_argument("--engine", default="colgen", help="for optima")
parser.add_argument("--seconds", type=int, help="a time limit, for the suites that take one")
parser.add_argument("--commit", default="9bc8b41", help="for the suites that compare with one")
parser.add_argument("--levers", type=int, default=99, help="for advice: the most in a programme")
parser.add_argument("--hats", type=Path, help="for nomenclature: a copy of kosoegawa/HATS")
args = parser.parse_args()
NEED_A_FOLDER = ("optima", "ranked", "levels", "highs", "chain", "crossmatch", "nomenclature")
NEED_A_FOLDER += ("history", "export")
if args.suite in NEED_A_FOLDER and not args.folder:
    parser.error(f"{args.suite} needs a folder")
if args.suite == "nomenclature" and not args.hats:
    parser.error("nomenclature needs --hats FOLDER")
if args.folder and args.suite != "study" and not args.folder.is_dir():
    parser.error(f"{args.folder} is not a folder")
sys.exit(0 if SUITES[args.suite](args) else 1)
