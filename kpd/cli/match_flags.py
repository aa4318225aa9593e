"""The flags of `kpd match` and `kpd replay`, which read the same tables."""

import argparse
from collections.abc import Callable

from kpd.cli.flags import POLICY, REPEATED, add_comparison, add_matching, add_reading, add_weights


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers parted by commas") from None


def _add_extract(parser: argparse.ArgumentParser) -> Callable[..., argparse.Action]:
    """Add the flags of a virtual crossmatch, and return the function that adds to their group."""
    add = parser.add_argument_group("a registry's extract").add_argument
    add(
        "--virtual-crossmatch",
        action="store_true",
        help="work the arcs out from blood groups, HLA typings and antibodies",
    )
    add("--mfi-cutoff", type=float, metavar="MFI", help="antibodies count from here (default 2000)")
    add("--hla-frequencies", metavar="FILE", help="a table from which to compute a missing cPRA")
    add(
        "--frequency-weights",
        type=_numbers,
        metavar="W,W,...",
        help="the weight of each population group in that table",
    )
    add("--wmda", metavar="FOLDER", help="wmda/ of IPD-IMGT/HLA, for rare and new alleles")
    return add


def _add_tables(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--cpra-unit", choices=("fraction", "percent"), help="how cPRA is written")
    add(
        "--column",
        metavar="HEADING=NAME",
        help="what a heading stands for, such as 'Giver=donor'; NAME may be ignore",
        **REPEATED,
    )
    add("--matrix-rows", choices=("donors", "recipients"), help="of a matrix")
    add("--dates", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add_reading(parser)


def add_match(match: argparse.ArgumentParser) -> None:
    add = match.add_argument
    add("files", nargs="+", metavar="FILE", help="the files of a pool, an extract or an export")
    add("--on", metavar="DATE", help="take the pool of this date from a history")
    add(
        "--objective",
        help="score (the default), transplants, uk, expected, FILE.py:NAME, or levels in rank",
    )
    add("--policy", help=POLICY)
    add("--time-limit", type=float, metavar="SECONDS", help="then give the best matching so far")
    add("--output", metavar="FILE", help="write a row for each recipient, as .xlsx or .csv")
    for verb in ("force", "forbid"):
        add(f"--{verb}", nargs=2, metavar=("DONOR", "RECIPIENT"), help="a transplant", **REPEATED)
    add("--withdraw", metavar="ID", help="a pair or an altruist", **REPEATED)
    add("--keep", metavar="FILE", help="keep what still stands of an earlier --json result")
    add("--why", metavar="RECIPIENT", help="what including them would cost, or what rules it out")
    add("--alternatives", type=int, metavar="N", help="also give the next N best matchings")
    add_weights(match, weight=True, params=True)
    add_matching(match)
    _add_tables(match)
    add("--plot", nargs="?", const="", metavar="IMAGE", help="draw the exchanges (png, pdf or svg)")
    add = _add_extract(match)
    add(
        "--explain",
        nargs=2,
        metavar=("DONOR", "RECIPIENT"),
        help="say which antigen, blood group or limit rules this transplant out, if any does",
        **REPEATED,
    )
    add("--write-arcs", metavar="FILE", help="write a row for each arc, as .xlsx or .csv")
    add("--write-hla", metavar="FILE", help="write everyone's antigens and antibodies as read")


def add_replay(replay: argparse.ArgumentParser) -> None:
    add = replay.add_argument
    add("files", nargs="*", metavar="FILE", help="the history with its arcs, or an export's files")
    add("--rounds", metavar="FILE", help="the dates of the rounds")
    add("--every", type=float, metavar="MONTHS", help="or else the time between them")
    add("--policy", default="myopic", help=f"today's: {POLICY} (default myopic)")
    add("--objective", metavar="LEVEL,...", help="today's ranked objective, or uk")
    add("--surgery-months", type=float, metavar="M", help="from a round to surgery (default 0)")
    add_weights(replay, weight=True, params=True)
    add_matching(replay)
    add_comparison(replay)
    add("--by", metavar="FIELD", help="also class patients by a field, such as age", **REPEATED)
    add("--fit-refusals", action="store_true", help="fit one rate of refusal to the real total")
    add("--plot", nargs="?", const="", metavar="IMAGE", help="draw the result (png, pdf or svg)")
    add("--patients", metavar="FILE.csv", help="write each patient's id and chances")
    add("--runs", type=int, metavar="N", help="replays of each set of rules (default 50)")
    add("--seed", type=int, help="the root of all random numbers")
    add("--cores", type=int, metavar="N", help="default all")
    _add_tables(replay)
    _add_extract(replay)
