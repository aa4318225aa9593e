"""`kpd study` and `kpd init`."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from kpd.config import BUNDLE
from kpd.errors import InputError
from kpd.files import write_file


def study(args: Namespace) -> None:
    """Become Snakemake, so that signals and the exit status are its own."""
    rest, options = list(args.rest), ["--snakefile", str(BUNDLE / "Snakefile")]
    if args.preset:
        preset = str(BUNDLE / "workflow" / "presets" / f"{args.preset}.yaml")
        # Snakemake keeps only the last --configfile, so the preset joins the user's, first.
        rest = [p for a in rest for p in (a.split("=", 1) if a.startswith("--configf") else [a])]
        flags = [i for i, a in enumerate(rest) if a in ("--configfile", "--configfiles")]
        if flags:
            rest.insert(flags[-1] + 1, preset)
        else:
            options += ["--configfile", preset]
    for index, argument in enumerate(rest[1:], 1):
        bundled = BUNDLE / "workflow" / "profiles" / argument
        if rest[index - 1] == "--profile" and bundled.is_dir() and not Path(argument).exists():
            rest[index] = str(bundled)
    options += ["--cores", "all", "--scheduler=greedy", "--show-failed-logs"]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *options, *rest])


def init(args: Namespace) -> None:
    if os.path.lexists(args.file):
        raise InputError(f"{args.file}: exists already, and is left as it is")
    write_file(args.file, (BUNDLE / "config.yaml").read_bytes())
    option = "" if args.file == "config.yaml" else f" --configfile {args.file}"
    print(f"Wrote {args.file}. Edit it, then run: kpd study{option}")
