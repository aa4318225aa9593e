"""The flags of `kpd match`."""

import argparse

from kpd.cli.flags import POLICY, REPEATED, add_matching, add_reading, add_weights


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers parted by commas") from None


def _add_extract(match: argparse.ArgumentParser) -> None:
    add = match.add_argument_group("a registry's extract").add_argument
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
    add(
        "--explain",
        nargs=2,
        metavar=("DONOR", "RECIPIENT"),
        help="say which antigen or blood group rules this transplant out, if any does",
        **REPEATED,
    )
    add("--write-arcs", metavar="FILE", help="write a row for each arc, as .xlsx or .csv")
    add("--write-hla", metavar="FILE", help="write everyone's antigens and antibodies as read")


def add_match(match: argparse.ArgumentParser) -> None:
    add = match.add_argument
    add("files", nargs="+", metavar="FILE", help="a pool as one file or two, or an extract")
    add("--objective", help="score (the default), transplants, uk, or LEVEL,LEVEL,... in rank")
    add("--policy", help=POLICY)
    add("--time-limit", type=float, metavar="SECONDS", help="then give the best matching so far")
    add("--output", metavar="FILE", help="write a row for each recipient, as .xlsx or .csv")
    for verb in ("force", "forbid"):
        add(f"--{verb}", nargs=2, metavar=("DONOR", "RECIPIENT"), help="a transplant", **REPEATED)
    add("--withdraw", metavar="ID", help="a pair or an altruist", **REPEATED)
    add_weights(match, weight=True, params=True)
    add_matching(match)
    add("--cpra-unit", choices=("fraction", "percent"), help="how cPRA is written")
    add(
        "--column",
        metavar="HEADING=NAME",
        help="what a heading stands for, such as 'Giver=donor'; NAME may be ignore",
        **REPEATED,
    )
    add("--matrix-rows", choices=("donors", "recipients"), help="of a matrix")
    add_reading(match)
    add("--plot", nargs="?", const="", metavar="IMAGE", help="draw the exchanges (png, pdf or svg)")
    _add_extract(match)
