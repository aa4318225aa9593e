"""`kpd replay`."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from kpd.cli.compare import with_each_lever
from kpd.cli.match import image_path
from kpd.cli.options import check_suffix, config_from, cores_from, policy_changes
from kpd.config.changes import changed
from kpd.config.sources import TABLE_KEYS, HistoryFile
from kpd.errors import InputError
from kpd.io.files import record_text, write_file
from kpd.replay.cases import PolicyChoice, replay_cases
from kpd.replay.limitations import PlaceholderWarning
from kpd.replay.results import Replay
from kpd.replay.run import fit_refusals, run_replay
from kpd.replay.source import HistorySource
from kpd.replay.text import patients_csv, read_text, replay_json, replay_text
from kpd.simulation.sources import source_of


def _history_keys(args: Namespace) -> dict[str, Any]:
    """Return the changes to `population.history` that the flags make."""
    given = {name: getattr(args, name, None) for name in HistoryFile.model_fields}
    given |= dict(zip(TABLE_KEYS, args.files, strict=False))
    given["columns"] = dict(mapping.rpartition("=")[::2] for mapping in args.column)
    if len(args.files) > len(TABLE_KEYS):
        raise InputError(f"give at most {len(TABLE_KEYS)} files, and the rounds as --rounds")
    if not (args.files or args.config):
        raise InputError("give a history's file, or a --config that has population.history")
    stated = {name: value for name, value in given.items() if value not in (None, {})}
    if not args.virtual_crossmatch:
        del stated["virtual_crossmatch"]
    return {f"population.history.{name}": value for name, value in stated.items()}


def _write_files(args: Namespace, result: Replay, image: Path | None) -> None:
    stream = sys.stderr if args.json else sys.stdout
    if args.patients:
        write_file(args.patients, patients_csv(result))
        print(f"Wrote {args.patients}, which names the patients.", file=stream)
    if image:
        from kpd.replay.plot import draw_replay  # matplotlib is slow to import

        draw_replay(result, image)
        print(f"Drawn in {image}.", file=stream)


def replay(args: Namespace) -> None:
    warnings.simplefilter("ignore", PlaceholderWarning)
    image = None if args.plot is None else image_path(args.plot, "replay")
    check_suffix("--patients", args.patients, ".csv")
    cores = cores_from(args)
    config = config_from(args, _history_keys(args))
    source = source_of(config)
    if not isinstance(source, HistorySource):
        raise InputError(f"{args.config}: it has no population.history to replay on its dates")
    if config.programme.warm_up:
        raise InputError("programme.warm_up has no effect here, since kpd replay counts each year")
    unstated = [f"--max-{cap}" for cap in ("cycle", "chain") if vars(args)[f"max_{cap}"] is None]
    if unstated and not (args.config or args.objective):
        warnings.warn(f"give today's {' and '.join(unstated)}, or 5 is assumed", stacklevel=1)
    reading = {"decimal": args.decimal, "encoding": args.encoding}
    policy = PolicyChoice(args.policy, policy_changes(args), reading)
    chance = fit_refusals(source, policy.case(config), cores) if args.fit_refusals else None
    if chance is not None:
        config = changed(config, {"programme.failure_probability": chance}, "--fit-refusals")
    cases = replay_cases(source, config, policy, args.versus, with_each_lever(args.lever, config))
    print(read_text(source.history), end="\n\n", file=sys.stderr if args.json else sys.stdout)
    sys.stdout.flush()
    result = run_replay(source, cases, config, policy.name, chance is not None, cores)
    print(record_text(replay_json(result)).rstrip() if args.json else replay_text(result))
    sys.stdout.flush()  # the result shows even if a file then fails
    _write_files(args, result, image)
