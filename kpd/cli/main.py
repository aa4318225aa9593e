"""Parses the command line, and turns bad input into a message and exit status 2."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from kpd import __version__
from kpd.errors import InputError, reporting_warnings

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _add_matching(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-cycle", type=int, metavar="C", help="most patients in a cycle (default 5)")
    add("--max-chain", type=int, metavar="P", help="most patients in a chain (default 5)")
    add("--engine", choices=("colgen", "picef"), help="the matcher (default colgen)")
    add("--work-limit", metavar="NODES", help="search nodes for a round, or none")
    add("--altruist-weight", type=float, metavar="W", help="added once for each chain")
    add("--config", metavar="FILE", help="a config file; flags override it")


def _add_simulation(parser: argparse.ArgumentParser) -> None:
    _add_matching(parser)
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
    weights = match.add_mutually_exclusive_group()
    weights.add_argument(
        "--objective", choices=("score", "transplants"), help="what to maximise (default score)"
    )
    weights.add_argument("--policy", help="myopic, kpd, keep-o or a weights file")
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
    simulate.add_argument("--policy", required=True, help="myopic, kpd, keep-o or a weights file")
    simulate.add_argument("--runs", type=int, metavar="N", help="simulations (default 50)")
    _add_simulation(simulate)
    _add_reading(simulate)

    learn = command("learn", "simulate", "learn a policy's weights")
    learn.add_argument("--rule", required=True, help="'lin(a)', 'exp(a)' or tuned")
    learn.add_argument("--output", required=True, metavar="WEIGHTS.csv", help="the file to write")
    learn.add_argument("--history", metavar="FILE", help="also write each step's weights, as CSV")
    learn.add_argument("--iterations", type=int, metavar="N", help="updates (default 50)")
    learn.add_argument(
        "--objective", metavar="NAME=X,...", help="for tuned, such as transplants=4,egalitarian=1"
    )
    _add_simulation(learn)

    generate = command("generate", "simulate", "draw a pool from the model, for other tools")
    generate.add_argument("--pairs", type=int, default=150, metavar="N", help="default 150")
    generate.add_argument("--altruists", type=int, default=5, metavar="N", help="default 5")
    generate.add_argument("--output", required=True, metavar="FILE", help="the file to write")
    generate.add_argument(
        "--format", choices=("kidney_solver", "kep_json"), help="default: kep_json for .json"
    )
    generate.add_argument("--seed", type=int, help="the root of all random numbers")
    generate.add_argument("--config", metavar="FILE", help="a config file, for its population")

    study = command("study", "study", "run the study here; other options go to Snakemake")
    study.add_argument("--preset", choices=("quick",), help="a small-scale version")
    add = study.add_argument
    add("--prune", action="store_true", help="also remove what the config no longer makes")
    many: Any = {"nargs": "+", "action": "extend", "default": []}
    add("--configfile", "--configfiles", metavar="FILE", help="applied over config.yaml", **many)
    add("--config", "-C", metavar="KEY=VALUE", help="such as evaluation.runs=10", **many)
    init = command("init", "study", "write an editable config")
    init.add_argument("file", nargs="?", default="config.yaml", help="default config.yaml")
    step = command("step", "step", "run one job of the workflow")
    step.add_argument("stage", nargs="?", help="such as simulate; the spec's folder tells it too")
    step.add_argument("spec", help="a file in <results_dir>/raw/specs/")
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
    gc.freeze()
    sys.exit(status)
