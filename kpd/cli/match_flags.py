"""The flags of `kpd match`."""

import argparse

from kpd.cli.flags import POLICY, REPEATED, add_matching, add_reading, add_weights


def add_match(match: argparse.ArgumentParser) -> None:
    match.add_argument("files", nargs="+", metavar="FILE", help="a pool, as one file or two")
    add = match.add_argument
    add("--objective", help="score (the default), transplants, uk, or LEVEL,LEVEL,... in rank")
    add("--policy", help=POLICY)
    add("--time-limit", type=float, metavar="SECONDS", help="then give the best matching so far")
    add("--output", metavar="FILE", help="write a row for each recipient, as .xlsx or .csv")
    for verb in ("force", "forbid"):
        add(f"--{verb}", nargs=2, metavar=("DONOR", "RECIPIENT"), help="a transplant", **REPEATED)
    add("--withdraw", metavar="ID", help="a pair or an altruist", **REPEATED)
    add_weights(match, weight=True, params=True)
    add_matching(match)
    match.add_argument("--cpra-unit", choices=("fraction", "percent"), help="how cPRA is written")
    match.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADING=NAME",
        help="what a heading stands for, such as 'Giver=donor'; NAME may be ignore",
    )
    match.add_argument("--matrix-rows", choices=("donors", "recipients"), help="of a matrix")
    add_reading(match)
    match.add_argument(
        "--plot", nargs="?", const="", metavar="IMAGE", help="draw the exchanges (png, pdf or svg)"
    )
