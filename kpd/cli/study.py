"""`kpd study` and `kpd init`."""

import io
import json
import os
import sys
import warnings
from argparse import Namespace
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryFile

from kpd.cli.progress import follow
from kpd.config.changes import validate
from kpd.config.files import read_layer
from kpd.config.layers import preset_path
from kpd.config.study import BUNDLE, Config
from kpd.errors import InputError
from kpd.io.files import write_file
from kpd.io.guard import destination_of


def _override(setting: str) -> str:
    """Snakemake takes no dotted key, so a.b=1 becomes a={b: 1}."""
    path, _, value = setting.partition("=")
    first, *rest = path.split(".")
    if first not in Config.model_fields:
        validate(Config, {first: value}, "--config")  # says which key was meant
    for part in reversed(rest):
        value = f"{{{json.dumps(part)}: {value}}}"
    return f"{first}={value}"


def _arguments(args: Namespace) -> list[str]:
    """Return Snakemake's arguments. Targets go first, or a list of files would swallow them."""
    files = [
        name
        for place, name in enumerate(args.configfile)
        if not place or (name.endswith((".yaml", ".yml", ".json")) and "manifest" not in name)
    ]
    for name in files:
        read_layer(name)  # Snakemake would answer a bad file with a traceback
    targets = [name for name in args.configfile if name not in files]
    targets += [word for word in args.config if "=" not in word]
    if args.prune:
        targets += ["all", "prune"]
    if args.preset:
        files.insert(0, str(preset_path(args.preset)))
    settings = [_override(word) for word in args.config if "=" in word]
    if args.only:
        settings.append(f"only={','.join(args.only)}")
    rest = list(args.rest)
    for index, argument in enumerate(rest[1:], 1):
        bundled = BUNDLE / "workflow" / "profiles" / argument
        if rest[index - 1] == "--profile" and bundled.is_dir() and not Path(argument).exists():
            rest[index] = str(bundled)
    while rest and not rest[0].startswith("-"):
        targets.append(rest.pop(0))
    return [
        *targets,
        *(["--configfile", *files] if files else []),
        *(["--config", *settings] if settings else []),
        *("--snakefile", str(BUNDLE / "Snakefile"), "--scheduler=greedy", "--show-failed-logs"),
        *rest,
    ]


def _with_cores(arguments: list[str]) -> list[str]:
    """Ask for all cores, unless a flag or a profile says how many."""
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(io.StringIO()):
            given = parse_args(arguments)[1]
    except (Exception, SystemExit):  # Snakemake itself will say what is wrong
        return arguments
    is_local = given.executor in (None, "local")
    if given.cores or (given.jobs and is_local):  # there, --jobs stands for --cores
        return arguments
    place = arguments.index("--snakefile")
    return [*arguments[:place], "--cores=all", *arguments[place:]]


def _ensure_cache() -> None:
    """Give Snakemake a cache in the working folder if it cannot write to its own."""
    from snakemake.common import get_appdirs

    usual = Path(get_appdirs().user_cache_dir)
    try:
        usual.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=usual).close()
    except OSError as error:
        here = Path(".snakemake", "cache")
        os.environ["XDG_CACHE_HOME"] = str(here.absolute())
        cause = f"{usual}: cannot write: {error.strerror}"
        if not Path(get_appdirs().user_cache_dir).is_relative_to(here.absolute()):
            raise InputError(f"{cause}; set HOME to a folder that you can write to") from None
        warnings.warn(f"{cause}; Snakemake's cache goes in {here}", stacklevel=1)


def study(args: Namespace) -> int:
    """On a terminal, follow Snakemake with a bar. Elsewhere, show its own messages."""
    _ensure_cache()
    command = [sys.executable, "-P", "-m", "snakemake", *_with_cores(_arguments(args))]
    return follow(command, with_bar=sys.stderr.isatty())


def init(args: Namespace) -> None:
    if os.path.lexists(args.file) or destination_of(args.file).exists():
        raise InputError(f"{args.file}: exists already, and is left as it is")
    write_file(args.file, (BUNDLE / "config.yaml").read_bytes())
    option = "" if args.file == "config.yaml" else f" --configfile {args.file}"
    print(f"Wrote {args.file}. Edit it, then run: kpd study{option}")
