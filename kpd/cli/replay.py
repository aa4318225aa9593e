"""`kpd replay`."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from kpd.cli.compare import TABLE_SUFFIXES, with_each_lever, write_table
from kpd.cli.match import image_path
from kpd.cli.options import check_suffix, config_from, cores_from, policy_changes
from kpd.config.changes import changed
from kpd.config.sources import TABLE_KEYS, HistoryFile
from kpd.config.tables import Tables
from kpd.config.variants import read_variant
from kpd.errors import InputError
from kpd.io.files import record_text, write_file
from kpd.io.plain import terminal_width, to_plain
from kpd.io.tables import to_csv
from kpd.measures.tables import restyled
from kpd.replay.cases import PolicyChoice, fields_in_changes, replay_cases
from kpd.replay.classes import class_fields, field_named
from kpd.replay.limitations import PlaceholderWarning
from kpd.replay.record import replay_json
from kpd.replay.results import Replay
from kpd.replay.run import fit_refusals, run_replay
from kpd.replay.source import HistorySource
from kpd.replay.tables import check_measures, patients_table, replay_table
from kpd.replay.text import read_text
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


def _kept_warnings() -> list[str]:
    """Return a list that gets each warning of this command as it is shown."""
    kept: list[str] = []
    show = warnings.showwarning

    def show_and_keep(message: Warning | str, *place: Any) -> None:
        if str(message) not in kept:
            kept.append(str(message))
        show(message, *place)

    warnings.showwarning = show_and_keep  # type: ignore[assignment]
    return kept


def _print(result: Replay, style: Tables, width: int) -> None:
    print(to_plain(restyled(replay_table(result), style), style.digits, width), end="")
    if not result.others:
        print("\nTo try other rules, add such flags as --versus max_cycle=3 or --lever all.")


def _write_files(args: Namespace, result: Replay, has_details: bool, image: Path | None) -> None:
    stream = sys.stderr if args.json else sys.stdout
    if args.patients:
        write_file(args.patients, to_csv(patients_table(result, has_details)))
        print(f"Wrote {args.patients}, which names the patients.", file=stream)
    if image:
        from kpd.replay.plot import draw_replay  # matplotlib is slow to import

        draw_replay(result, image)
        print(f"Drawn in {image}.", file=stream)


def replay(args: Namespace) -> None:
    warnings.simplefilter("ignore", PlaceholderWarning)
    warned = _kept_warnings()
    image = None if args.plot is None else image_path(args.plot, "replay")
    check_suffix("--patients", args.patients, ".csv")
    check_suffix("--output", args.output, *TABLE_SUFFIXES)
    cores = cores_from(args)
    config = config_from(args, _history_keys(args))
    check_measures(config.measures)
    source = source_of(config)
    if not isinstance(source, HistorySource):
        raise InputError(f"{args.config}: it has no population.history to replay on its dates")
    if config.programme.warm_up:
        raise InputError("programme.warm_up has no effect here, since kpd replay counts each year")
    unstated = [f"--max-{cap}" for cap in ("cycle", "chain") if vars(args)[f"max_{cap}"] is None]
    if unstated and not (args.config or args.objective):
        warnings.warn(f"give today's {' and '.join(unstated)}, or 5 is assumed", stacklevel=1)
    by = [field_named(source.history, name) for name in args.by]
    reading = {"decimal": args.decimal, "encoding": args.encoding}
    policy = PolicyChoice(args.policy, policy_changes(args), reading)
    chance = fit_refusals(source, policy.case(config), cores) if args.fit_refusals else None
    if chance is not None:
        config = changed(config, {"programme.failure_probability": chance}, "--fit-refusals")
    variants = [read_variant(text, config) for text in dict.fromkeys(args.versus)]
    cases = replay_cases(source, config, policy, variants, with_each_lever(args.lever, config))
    by += fields_in_changes(cases)
    fields = class_fields(source.history, by)
    stated = {variant.name: variant.stated for variant in variants}
    width = min(terminal_width(), 100)
    stream = sys.stderr if args.json else sys.stdout
    print(read_text(source.history, width), end="\n\n", file=stream, flush=True)
    result = run_replay(
        source, cases, config, policy.name, chance is not None, fields, stated, cores
    )
    if args.json:
        print(record_text(replay_json(result)), end="")
    else:
        _print(result, config.tables, width)
    sys.stdout.flush()  # the result shows even if a file then fails
    if args.output:
        table = restyled(replay_table(result, warned, for_file=True), config.tables)
        write_table(args.output, table, config.tables)
        print(f"Wrote {args.output}.", file=stream)
    _write_files(args, result, bool(by), image)
