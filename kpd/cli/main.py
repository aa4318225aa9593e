"""Parses the command line, and turns bad input into a message and exit status 2."""

import argparse
import gc
import os
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from kpd import __version__
from kpd.errors import InputError, SolverError, reporting_warnings

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PRESETS = ("canada", "uk", "quick")
_POLICY = "myopic, kpd, keep-o, spare-b, level, a weights file, or FILE.py:NAME"
_MANY: Any = {"nargs": "+", "action": "extend", "default": []}
_REPEATED: Any = {"action": "append", "default": []}


def _add_matching(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-cycle", type=int, metavar="C", help="most patients in a cycle (default 5)")
    add("--max-chain", type=int, metavar="P", help="most patients in a chain (default 5)")
    add("--engine", choices=("colgen", "picef"), help="the matcher (default colgen)")
    add("--work-limit", metavar="NODES", help="search nodes for a round, or none")
    add("--config", metavar="FILE", help="a config file; flags override it")


def _add_weights(parser: argparse.ArgumentParser, *, weight: bool, params: bool) -> None:
    add = parser.add_argument
    if weight:
        add("--altruist-weight", type=float, metavar="W", help="added once for each chain")
    if params:
        add("--param", metavar="NAME=VALUE", help="for a policy in Python", **_REPEATED)


def _add_simulation(parser: argparse.ArgumentParser) -> None:
    _add_matching(parser)
    parser.add_argument("--preset", choices=_PRESETS, help="a programme like a real one")
    parser.add_argument("--accounting", choices=("donor", "oldest"), help="which altruist leaves")
    parser.add_argument("--seed", type=int, help="the root of all random numbers")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 is ambiguous")
    add("--encoding", help="the encoding of files that are not Unicode, such as cp1250")
    add("--json", action="store_true", help="print one JSON object")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kpd",
        description="Kidney exchange matching and policy simulation.",
        epilog="A research tool, not for clinical decisions.",
    )
    parser.add_argument("--version", action="version", version=f"kpd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(module=module)
        return added

    match = command("match", "match", "find the best cycles and chains in a pool")
    match.add_argument("files", nargs="+", metavar="FILE", help="a pool, as one file or two")
    add = match.add_argument
    add("--objective", help="score (the default), transplants, uk, or LEVEL,LEVEL,... in rank")
    add("--policy", help=_POLICY)
    add("--time-limit", type=float, metavar="SECONDS", help="then give the best matching so far")
    add("--output", metavar="FILE", help="write a row for each recipient, as .xlsx or .csv")
    for verb in ("force", "forbid"):
        add(f"--{verb}", nargs=2, metavar=("DONOR", "RECIPIENT"), help="a transplant", **_REPEATED)
    add("--withdraw", metavar="ID", help="a pair or an altruist", **_REPEATED)
    _add_weights(match, weight=True, params=True)
    _add_matching(match)
    match.add_argument("--cpra-unit", choices=("fraction", "percent"), help="how cPRA is written")
    match.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADING=NAME",
        help="what a heading stands for, such as 'Giver=donor'; NAME may be ignore",
    )
    match.add_argument("--matrix-rows", choices=("donors", "recipients"), help="of a matrix")
    _add_reading(match)
    match.add_argument(
        "--plot", nargs="?", const="", metavar="IMAGE", help="draw the exchanges (png, pdf or svg)"
    )

    simulate = command("simulate", "simulate", "simulate a programme under a policy")
    simulate.add_argument("--policy", required=True, help=_POLICY)
    simulate.add_argument("--patients", metavar="FILE.csv", help="write a row for each patient")
    simulate.add_argument("--objective", metavar="LEVEL,...", help="a ranked objective, or uk")
    _add_weights(simulate, weight=True, params=True)
    simulate.add_argument("--runs", type=int, metavar="N", help="simulations (default 50)")
    _add_simulation(simulate)
    _add_reading(simulate)

    compare = command("compare", "simulate", "compare policies in paired runs, in one table")
    add = compare.add_argument
    add("policies", nargs="+", metavar="POLICY", help=f"{_POLICY}, or a name from the config")
    add("--runs", type=int, metavar="N", help="simulations of each (default 50)")
    add("--columns", type=lambda text: text.split(","), metavar="NAME,...", help="the measures")
    add("--output", metavar="FILE", help="also write the table as .tex, .md or .csv")
    add("--cores", type=int, metavar="N", help="default all")
    _add_weights(compare, weight=False, params=True)
    _add_simulation(compare)

    learn = command("learn", "simulate", "learn a policy's weights")
    learn.add_argument("--rule", required=True, help="'lin(a)', 'exp(a)' or tuned")
    learn.add_argument("--output", required=True, metavar="WEIGHTS.csv", help="the file to write")
    learn.add_argument("--history", metavar="FILE", help="also write each step's weights, as CSV")
    learn.add_argument("--iterations", type=int, metavar="N", help="updates (default 50)")
    learn.add_argument(
        "--objective", metavar="NAME=X,...", help="for tuned, such as transplants=4,egalitarian=1"
    )
    _add_weights(learn, weight=True, params=False)
    _add_simulation(learn)

    generate = command("generate", "simulate", "draw a pool from the model, for other tools")
    generate.add_argument("--pairs", type=int, default=150, metavar="N", help="default 150")
    generate.add_argument("--altruists", type=int, default=5, metavar="N", help="default 5")
    generate.add_argument("--output", required=True, metavar="FILE", help="the file to write")
    generate.add_argument(
        "--format", choices=("kidney_solver", "kep_json"), help="default: kep_json for .json"
    )
    generate.add_argument("--preset", choices=_PRESETS, help="a programme, for its population")
    generate.add_argument("--seed", type=int, help="the root of all random numbers")
    generate.add_argument("--config", metavar="FILE", help="a config file, for its population")

    study = command("study", "study", "run the study here; other options go to Snakemake")
    study.add_argument("--preset", choices=_PRESETS, help="one programme, or all at small scale")
    study.add_argument("--only", metavar="EXPERIMENT", help="make just these tables", **_MANY)
    add = study.add_argument
    add("--prune", action="store_true", help="also remove what the config no longer makes")
    add("--configfile", "--configfiles", metavar="FILE", help="applied over config.yaml", **_MANY)
    add("--config", "-C", metavar="KEY=VALUE", help="such as evaluation.runs=10", **_MANY)
    init = command("init", "study", "write an editable config")
    init.add_argument("file", nargs="?", default="config.yaml", help="default config.yaml")
    step = command("step", "step", "run one job of the workflow")
    step.add_argument("stage", nargs="?", help="such as simulate; the spec's folder tells it too")
    step.add_argument("spec", help="a file in <results_dir>/raw/specs/")
    step.add_argument("--cores", type=int, default=1, metavar="N", help="for tuning")
    for flag in ("--input", "--output"):
        step.add_argument(flag, nargs="*", metavar="FILE", help="checked against the spec")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args, rest = parser.parse_known_args(arguments)
    if rest and args.command != "study":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    args.rest = rest
    try:
        with reporting_warnings():
            return getattr(import_module(f"kpd.cli.{args.module}"), args.command)(args) or 0
    except InputError as error:
        print(f"kpd: error: {error}", file=sys.stderr)
        return 2
    except SolverError as error:
        way_out = "" if ";" in str(error) else "; try the other --engine, and please report this"
        print(f"kpd: error: {error}{way_out}", file=sys.stderr)
        return 1


def run() -> NoReturn:
    """The entry point of a process."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    # Loading Numba makes millions of lasting objects, which the collector would keep revisiting.
    gc.set_threshold(200_000, 50, 50)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        status = main()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    if any(thread.name == "kpd-solver" for thread in threading.enumerate()):
        os._exit(status)  # a solver that is slow to stop must not hold up the exit
    gc.freeze()
    sys.exit(status)
