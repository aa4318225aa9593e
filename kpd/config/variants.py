"""Reads what `--versus` takes: changes to keys, a scenario or a config file, after any name."""

import json
import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from kpd.config.changes import changed, resolved, value_at
from kpd.config.files import NULL
from kpd.config.layers import changed_by_file, preset_path
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.io.words import listed

_SECTIONS = ("matching", "programme", "population", "kpd_points")
_POLICY_KEYS = ("policy", "altruist_weight", "params")
_KEY = r"\s*[\w.-]+\s*=(?!=)"  # an expression's == or <= sets no key
_QUOTED = r"""(?<!\w)(?:"[^"]*"|'[^']*')"""


class Variant(NamedTuple):
    """Other rules, to be compared with those of a config."""

    name: str
    stated: str  # the changes, or the file that has them
    config: Config
    policy_changes: dict[str, Any]  # values for `policy`, `altruist_weight` and `params.NAME`


def _split(text: str, separator: str) -> list[str]:
    """Split text at each match of a pattern, except within quotes."""
    parts = []
    start = 0
    for found in re.finditer(f"{_QUOTED}|({separator})", text):
        if found[1]:
            parts.append(text[start : found.start()])
            start = found.end()
    return [*parts, text[start:]]


def _dotted_key(name: str, config: Config) -> str:
    """Return the full name of a key that is given without its section, or as its flag is."""
    name = name.strip().replace("-", "_")
    if name == "every":
        name = "round_months"
    for section in _SECTIONS:
        if name in type(getattr(config, section)).model_fields:
            return f"{section}.{name}"
    return name


def _limits(text: str) -> list[str]:
    """Return the expressions of a list that has commas between them, and perhaps brackets."""
    inner = text.removeprefix("[").removesuffix("]")
    limits = [limit.strip() for limit in _split(inner, ",")]
    return [limit for limit in limits if limit not in ("", *NULL)]


def _changes(text: str, config: Config, where: str) -> dict[str, Any]:
    """Return the values of a text such as max_cycle=3,policy=kpd, by dotted key."""
    changes: dict[str, Any] = {}
    for part in _split(text, f",(?={_KEY})"):
        name, _, value = part.partition("=")
        key = _dotted_key(name, config)
        if key in changes:
            raise InputError(f"{where}: {key} is given twice")
        changes[key] = _limits(value.strip()) if key == "limits" else value.strip()
    return changes


def _is_file(text: str) -> bool:
    try:
        return preset_path(text).expanduser().is_file()
    except (OSError, RuntimeError):  # it is too long for a path, or begins with an unknown ~user
        return False


def _name_and_rules(text: str, config: Config) -> tuple[str, str]:
    """Split NAME: RULES at the first colon that rules follow. Rules alone are their own name."""
    if text in config.scenarios or _is_file(text):
        return text, text
    for colon in re.finditer(r":\s+", text):
        rules = text[colon.end() :]
        if rules in config.scenarios or _is_file(rules) or re.match(_KEY, rules):
            return text[: colon.start()], rules
    return text, text


def _with_changes(name: str, stated: str, changes: dict[str, Any], config: Config) -> Variant:
    where = f"--versus {name}"
    current = config.model_dump(mode="json", include=set(Settings.model_fields))
    of_policy = {}
    of_settings = {}
    for key, value in changes.items():
        if key.partition(".")[0] in _POLICY_KEYS:
            of_policy[key] = value
        else:
            of_settings[key] = resolved(value, value_at(current, key))
    other = changed(config, of_settings, where)
    for key in of_settings:
        if key.partition(".")[0] not in (*Settings.model_fields, "policies"):
            raise InputError(f"{where}: {key} has no effect on a run")
    return Variant(name, stated, other, of_policy)


def _variant(text: str, config: Config) -> Variant:
    name, rules = _name_and_rules(text, config)
    name = name.strip()
    if not name:
        raise InputError(f"--versus {text}: the name is empty")
    if _is_file(rules):
        return Variant(name, rules, changed_by_file(config, rules), {})
    if rules in config.scenarios:
        changes = config.scenarios[rules]
        values = {key: json.dumps(value, ensure_ascii=False) for key, value in changes.items()}
        stated = ", ".join(f"{key}={value}" for key, value in values.items())
        return _with_changes(name, stated, changes, config)
    if not re.match(_KEY, rules):
        raise InputError(
            f"--versus {text}: there is no such file or scenario. Give one of those, or changes "
            "such as 'Gap of 15: limits=donor.age - patient.age <= 15' or max_cycle=3"
        )
    return _with_changes(name, rules, _changes(rules, config, f"--versus {name}"), config)


def read_variant(text: str, config: Config) -> Variant:
    """Return the variant that a text such as "Cycles of 3: max_cycle=3" makes of a config."""
    variant = _variant(text, config)
    before = set(config.limits)
    after = set(variant.config.limits)
    if before - after and after - before:  # one who adds a limit may expect the others to stay
        warnings.warn(
            f"--versus {variant.name}: its limits replace the config's, so it drops "
            f"{listed(sorted(before - after))}; repeat any that should still hold",
            stacklevel=1,
        )
    return variant


def check_names(names: Iterable[str]) -> None:
    """Refuse two names that would look the same in a table."""
    seen = set()
    for name in names:
        printed = " ".join(name.split())
        if printed in seen:
            raise InputError(
                f"the name {printed!r} is used twice; give another, as in --versus 'NAME: CHANGES'"
            )
        seen.add(printed)
