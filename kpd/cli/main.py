"""Parses the command line, and turns bad input into a message and exit status 2."""

import argparse
import gc
import os
import sys
import threading
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

from kpd import __version__
from kpd.cli.flags import (
    MANY,
    POLICY,
    add_comparison,
    add_reading,
    add_simulation,
    add_weights,
    preset,
)
from kpd.cli.match_flags import add_match, add_replay
from kpd.errors import InputError, SolverError, reporting_warnings
from kpd.io.guard import guarding_inputs

_OUTPUT_FLAGS = ("--output", "--patients", "--history", "--plot", "--write-arcs", "--write-hla")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--policy", required=True, help=POLICY)
    add("--patients", metavar="FILE.csv", help="write a row for each patient")
    add("--objective", metavar="LEVEL,...", help="a ranked objective, such as uk or expected")
    add("--runs", type=int, metavar="N", help="simulations (default 50)")
    add("--cores", type=int, metavar="N", help="default all")
    add_weights(parser, weight=True, params=True)
    add_simulation(parser)
    add_reading(parser)


def _add_compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("policies", nargs="*", metavar="POLICY", help=f"{POLICY} (default kpd)")
    add_comparison(parser)
    add("--runs", type=int, metavar="N", help="simulations of each (default 50)")
    add("--columns", type=lambda text: text.split(","), metavar="NAME,...", help="the measures")
    add("--cores", type=int, metavar="N", help="default all")
    add_weights(parser, weight=False, params=True)
    add_simulation(parser)


def _add_advise(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("figures", metavar="FIGURES.yaml", help="annual figures and questions; or a spreadsheet")
    add("--output", metavar="FILE.html", help="the page; by default FIGURES.html in this folder")
    add("--json", action="store_true", help="print one JSON object")
    add("--cores", type=int, metavar="N", help="default all")


def _add_learn(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rule", required=True, help="'lin(a)', 'exp(a)', values, tuned, FILE.py:NAME or a name")
    add("--output", required=True, metavar="WEIGHTS.csv", help="the file to write")
    add("--history", metavar="FILE", help="also write each step's weights, as CSV")
    add("--iterations", type=int, metavar="N", help="updates (default 50, or 12 for values)")
    add("--objective", metavar="NAME=X,...", help="for tuned, such as transplants=4,egalitarian=1")
    add_weights(parser, weight=True, params=True)
    add_simulation(parser)


def _add_generate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pairs", type=int, default=150, metavar="N", help="default 150")
    add("--altruists", type=int, default=5, metavar="N", help="default 5")
    add("--output", required=True, metavar="FILE", help="the file to write")
    add("--format", choices=("kidney_solver", "kep_json"), help="default: kep_json for .json")
    add("--preset", type=preset, metavar="NAME", help="a programme, for its population")
    add("--seed", type=int, help="the root of all random numbers")
    add("--config", metavar="FILE", help="a config file, for its population")


def _add_study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--preset", type=preset, metavar="NAME", help="one programme, or all at small scale")
    add("--only", metavar="EXPERIMENT", help="make just these tables", **MANY)
    add("--prune", action="store_true", help="also remove what the config no longer makes")
    add("--configfile", "--configfiles", metavar="FILE", help="applied over config.yaml", **MANY)
    add("--config", "-C", metavar="KEY=VALUE", help="such as evaluation.runs=10", **MANY)


def _add_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", default="config.yaml", help="default config.yaml")


def _add_step(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("stage", nargs="?", help="such as simulate; the spec's folder tells it too")
    add("spec", help="a file in <results_dir>/raw/specs/")
    add("--cores", type=int, default=1, metavar="N", help="for the jobs that can use several")
    for flag in ("--input", "--output"):
        add(flag, nargs="*", metavar="FILE", help="checked against the spec")


_COMMANDS = (  # the name, the module that runs it, what it does, and its flags
    ("advise", "advise", "rank the changes that would give a programme most kidneys", _add_advise),
    ("match", "match", "find the best cycles and chains in a pool", add_match),
    ("replay", "replay", "replay a registry's own history under other rules", add_replay),
    ("simulate", "simulate", "simulate a programme under a policy", _add_simulate),
    ("compare", "compare", "compare policies or configs in paired runs", _add_compare),
    ("learn", "simulate", "learn a policy's weights", _add_learn),
    ("generate", "simulate", "draw a pool from the model, for other tools", _add_generate),
    ("study", "study", "run the study here; other options go to Snakemake", _add_study),
    ("init", "study", "write an editable config", _add_init),
    ("step", "step", "run one job of the workflow", _add_step),
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kpd",
        description="Kidney exchange matching and policy simulation.",
        epilog="A research tool, not for clinical decisions.",
    )
    parser.add_argument("--version", action="version", version=f"kpd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module, summary, add_flags in _COMMANDS:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(module=module)
        add_flags(command)
    return parser


def _run_command(args: argparse.Namespace) -> int | None:
    module = import_module(f"kpd.cli.{args.module}")
    command: Callable[[argparse.Namespace], int | None] = getattr(module, args.command)
    if args.command == "step":  # the study compares all its jobs' inputs and outputs as it plans
        return command(args)
    given = {flag: vars(args).get(flag[2:].replace("-", "_")) for flag in _OUTPUT_FLAGS}
    with guarding_inputs({flag: path for flag, path in given.items() if path}):
        return command(args)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args, rest = parser.parse_known_args(arguments)
    if rest and args.command != "study":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    args.rest = rest
    try:
        with reporting_warnings():
            return _run_command(args) or 0
    except InputError as error:
        print(f"kpd: error: {error}", file=sys.stderr)
        return 2
    except SolverError as error:
        way_out = "" if ";" in str(error) else "; try the other --engine, and please report this"
        print(f"kpd: error: {error}{way_out}", file=sys.stderr)
        return 1


def run() -> NoReturn:
    """The entry point of a process."""
    for name in THREAD_VARIABLES:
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
