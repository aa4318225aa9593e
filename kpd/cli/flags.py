"""The flags that several commands share."""

import argparse
from pathlib import Path
from typing import Any

PRESETS = ("canada", "uk", "netherlands", "nkr", "canada-0.2", "uk-0.2", "quick")
POLICY = "myopic, kpd, keep-o, spare-b, level, "
POLICY += "a weights file, FILE.py:NAME, or a name from the config"
MANY: Any = {"nargs": "+", "action": "extend", "default": []}
REPEATED: Any = {"action": "append", "default": []}


def preset(name: str) -> str:
    if name not in PRESETS and not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name!r} is not {', '.join(PRESETS)} or a config file")
    return name


def add_matching(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-cycle", type=int, metavar="C", help="most patients in a cycle (default 5)")
    add("--max-chain", type=int, metavar="P", help="most patients in a chain (default 5)")
    add("--engine", choices=("colgen", "cbc", "picef"), help="the matcher (default colgen)")
    add("--work-limit", metavar="NODES", help="search nodes for a round, or none")
    add("--config", metavar="FILE", help="a config file; flags override it")


def add_weights(parser: argparse.ArgumentParser, *, weight: bool, params: bool) -> None:
    add = parser.add_argument
    if weight:
        add("--altruist-weight", type=float, metavar="W", help="added once for each chain")
    if params:
        add("--param", metavar="NAME=VALUE", help="for a policy in Python", **REPEATED)


def add_comparison(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--versus",
        metavar="RULES",
        help="other rules: changes such as max_cycle=3,max_chain=4, a config file or a scenario. "
        "A name may come first, as in 'Gap of 15: limits=donor.age - patient.age <= 15'",
        **REPEATED,
    )
    add("--lever", metavar="ID", help="also run with this lever, or with all", **REPEATED)
    add("--output", metavar="FILE", help="also write the results as .tex, .md or .csv")


def add_simulation(parser: argparse.ArgumentParser) -> None:
    add_matching(parser)
    parser.add_argument(
        "--preset", type=preset, metavar="NAME", help=f"{', '.join(PRESETS)} or a file"
    )
    parser.add_argument("--accounting", choices=("donor", "oldest"), help="which altruist leaves")
    parser.add_argument("--seed", type=int, help="the root of all random numbers")


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 is ambiguous")
    add("--encoding", help="the encoding of files that are not Unicode, such as cp1250")
    add("--json", action="store_true", help="print one JSON object")
