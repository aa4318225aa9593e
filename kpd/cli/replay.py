"""`kpd replay`."""

import re
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from kpd.cli.compare import with_each_lever
from kpd.cli.match import image_path
from kpd.cli.options import (
    case_from,
    check_suffix,
    config_from,
    cores_from,
    params_from,
    refuse_overwriting,
)
from kpd.config.changes import changed
from kpd.config.layers import changed_by_file
from kpd.config.sources import HistoryFile
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.io.files import record_text, write_file
from kpd.policies.kpd_points import Kpd
from kpd.replay.results import Replays, what_happened
from kpd.replay.run import fitted_refusals, replay_each
from kpd.replay.settings import check_settings
from kpd.replay.source import HistorySource
from kpd.replay.text import patients_csv, replay_json, replay_text
from kpd.simulation.run import Case
from kpd.simulation.sources import source_of

_SECTIONS = ("matching", "programme", "population", "kpd_points")


def _history_keys(args: Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name, None) for name in HistoryFile.model_fields}
    given |= dict(zip(("file", "arcs", "antibodies"), args.files, strict=False))
    given["columns"] = dict(mapping.rpartition("=")[::2] for mapping in args.column)
    if len(args.files) > 2 + args.virtual_crossmatch:
        raise InputError(
            "give the history, then its arcs or antibodies, and the rounds as --rounds"
        )
    if not (args.files or args.config):
        raise InputError("give a history's file, or a --config that has population.history")
    stated = {name: value for name, value in given.items() if value not in (None, {})}
    if not args.virtual_crossmatch:
        del stated["virtual_crossmatch"]
    return {f"population.history.{name}": value for name, value in stated.items()}


def _dotted(name: str, config: Config) -> str:
    """A key may be given without its section, or as its flag is."""
    name = "round_months" if name == "every" else name
    homes = [home for home in _SECTIONS if name in type(getattr(config, home)).model_fields]
    return f"{homes[0]}.{name}" if homes else name


def _versus(text: str, config: Config, args: Namespace) -> Case:
    """A config file, or changes such as max_cycle=3,policy=mine.py:weigh,params.bonus=10."""
    if "=" not in text or Path(text).is_file():
        return case_from(args.policy, args, changed_by_file(config, text), text)
    changes = {}
    for part in re.split(r",\s*(?=[\w.-]+\s*=)", text):
        name, _, value = part.partition("=")
        changes[_dotted(name.strip().replace("-", "_"), config)] = value.strip()
    policy = changes.pop("policy", args.policy)
    names = [name for name in changes if name.startswith("params.")]
    params = [f"{name.removeprefix('params.')}={changes.pop(name)}" for name in names]
    flags = Namespace(**vars(args) | {"param": [*args.param, *params]})
    other = changed(config, changes, "--versus")
    if (other, policy, params_from(flags)) == (config, args.policy, params_from(args)):
        raise InputError(f"--versus {text}: these are today's rules already")
    return case_from(policy, flags, other, text)


def _other_rules(args: Namespace, config: Config, source: HistorySource) -> list[Case]:
    others = [_versus(text, config, args) for text in args.versus]
    for name, each in with_each_lever(args.lever, config).items():
        others.append(case_from(args.policy, args, each, name))

    def frame(settings: Any) -> tuple[object, ...]:
        programme = settings.programme
        paired = settings.seed, settings.evaluation
        return *paired, settings.population.history, programme.periods, programme.warm_up

    for other in others:
        if frame(other.settings) != frame(config):
            raise InputError(f"{other.name}: all rules share one history, span, seed and runs")
        check_settings(source.history, other.settings)
    return others


def _check_rules(sets: list[Case], source: HistorySource) -> None:
    """Canada's points would run without a field, and be another policy than the one asked for."""
    for rules in sets:
        if not isinstance(rules.policy, Kpd):
            continue
        if source.lacking:
            raise InputError(f"{rules.name}: this policy needs everyone's blood group and cPRA")
        if not rules.policy.points.further_fields:
            warnings.warn(
                "of Canada's points, only those for blood groups and cPRA count here; "
                "kpd_points.further_fields adds others, such as those for age",
                stacklevel=1,
            )


def _fit(args: Namespace, config: Config, source: HistorySource, cores: int) -> float | None:
    real = what_happened(source.history, config)
    if real is None:
        raise InputError("--fit-refusals: the file has no real outcomes to fit to")
    rules = case_from(args.policy, args, config)
    chance = fitted_refusals(source, rules, int(real.got.sum()), cores)
    if chance is None:
        cause = "the replay finds no more transplants than happened"
        warnings.warn(f"--fit-refusals: nothing is fitted, since {cause}", stacklevel=1)
    return chance


def _write_files(args: Namespace, replays: Replays, image: Path | None) -> None:
    stream = sys.stderr if args.json else sys.stdout
    if args.patients:
        write_file(args.patients, patients_csv(replays))
        print(f"Wrote {args.patients}, which names the patients.", file=stream)
    if image:
        from kpd.replay.plot import draw_replay  # matplotlib is slow to import

        draw_replay(replays, image)
        print(f"Drawn in {image}.", file=stream)


def replay(args: Namespace) -> None:
    image = None if args.plot is None else image_path(args.plot, "replay")
    check_suffix("--patients", args.patients, ".csv")
    cores = cores_from(args)
    config = config_from(args, _history_keys(args))
    source = source_of(config)
    if not isinstance(source, HistorySource):
        raise InputError(f"{args.config}: it has no population.history to replay on its dates")
    if config.programme.warm_up:
        raise InputError("programme.warm_up has no effect here, since kpd replay counts each year")
    refuse_overwriting([image, args.patients], [args.config, args.policy, *config.files])
    unstated = [f"--max-{cap}" for cap in ("cycle", "chain") if vars(args)[f"max_{cap}"] is None]
    if unstated and not (args.config or args.objective):
        warnings.warn(f"give today's {' and '.join(unstated)}, or 5 is assumed", stacklevel=1)
    chance = _fit(args, config, source, cores) if args.fit_refusals else None
    if chance is not None:
        config = changed(config, {"programme.failure_probability": chance}, "--fit-refusals")
    rules = case_from(args.policy, args, config, "Today's rules")
    sets = [rules, *_other_rules(args, config, source)]
    _check_rules(sets, source)
    today, *others = replay_each(source, sets, cores)
    others.sort(key=lambda other: -other.got.sum())
    confidence = config.tables.confidence
    is_fitted = chance is not None
    replays = Replays(source.history, config, args.policy, today, others, confidence, is_fitted)
    print(record_text(replay_json(replays)).rstrip() if args.json else replay_text(replays))
    sys.stdout.flush()  # the result shows even if a file then fails
    _write_files(args, replays, image)
