"""Turns a user's questions into levers, and refuses a bad one before anything is simulated."""

import difflib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from kpd.advice.bundled import UNITS
from kpd.advice.figures import MAX_POOL, Figures
from kpd.advice.levers import Cost, Lever, Levers, Unit, with_levers
from kpd.advice.runner import case_in
from kpd.config.changes import Changes, changed, flatten, value_at
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.errors import InputError
from kpd.people.seeds import Purpose, Seed
from kpd.policies.effects import check_effects, is_under
from kpd.schema import Real
from kpd.simulation.batches import Source
from kpd.simulation.hooks import make_mechanism

_LARGEST_POOL = 3 * MAX_POOL
_REHEARSED_ROUNDS = 12
_YES = ("true", "yes")
_NO_SHARE = 10  # a size from which it is more likely a percent that lacks its sign
_FOR_FEWER = "To ask about fewer, set the rate for one round, such as programme.altruist_rate"
_NOT_IN_A_RUN = "it has no effect on a run"
_OF_THE_RUNS = "a question is run on the same people, and for as long, as the programme is"
_FIXED = {
    "learning": _NOT_IN_A_RUN,
    "tuning": _NOT_IN_A_RUN,
    "evaluation": _NOT_IN_A_RUN,
    "seed": _OF_THE_RUNS,
    "programme.periods": _OF_THE_RUNS,
    "programme.warm_up": _OF_THE_RUNS,
    "programme.initial_pairs": _OF_THE_RUNS,
    "programme.initial_pool": _OF_THE_RUNS,
    "population.extract": _OF_THE_RUNS,
    "population.extract_is": _OF_THE_RUNS,
    "population.history": _OF_THE_RUNS,
    "programme.period_months": "for rounds at other intervals, set programme.round_months",
}
"""Keys and sections that no question can set, and why."""


def _number(key: str, given: Any) -> float:
    try:
        number: float = TypeAdapter(Real).validate_python(given)
    except ValidationError:
        raise InputError(f"{key}: {given!r:.60} is not a number") from None
    if not abs(number) < 1e6:
        raise InputError(f"{key}: {given} is out of all proportion")
    return number


def _by_unit(unit: Unit, given: Any) -> Lever:
    amount = _number(unit.key, given)
    if amount <= 0:
        raise InputError(f"{unit.key}: {amount:g} is not above zero. {_FOR_FEWER}")
    words = f"{amount:g} {unit.many}"
    counted = unit._replace(at_size_one=lambda _: 1.0)
    return Lever("", words, lambda setup, _: unit.add(setup, amount), amount, per=counted)


def _is_a_size(given: Any) -> bool:
    """Say whether a value can only be a lever's size, and not a number a year."""
    text = str(given).strip().lower()
    return text in _YES or text.endswith("%")


def _by_lever(name: str, lever: Lever, given: Any) -> Lever:
    """Return a lever at the size given. `true` is its usual size, and 25% may stand for 0.25."""
    text = str(given).strip().lower()
    if text in _YES:
        return lever._replace(description=lever.description.format(lever.size))
    if not lever.other_sizes:
        raise InputError(f"{name}: this lever has one size, so write {name}: true")
    size = _number(name, text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if isinstance(lever.size, float) and size >= _NO_SHARE and not text.endswith("%"):
        raise InputError(f"{name}: {given} means {size:,.0%}; did you mean {given}%?")
    if size <= 0 or (isinstance(lever.size, int) and size != round(size)):
        raise InputError(f"{name}: {given} is not a size that this lever can have")
    return lever._replace(size=size, description=lever.description.format(size))


def _by_key(key: str, value: Any, levers: Levers) -> Lever:
    reason = next((why for name, why in _FIXED.items() if is_under(key, name)), None)
    if reason:
        raise InputError(f"{key} cannot be asked about: {reason}")
    if key.partition(".")[0] not in Setup.model_fields:
        settings = flatten(Setup().model_dump())
        known = {name.rpartition(".")[2]: name for name in (*settings, *levers, *UNITS)}
        if key in Figures.model_fields and key not in known:
            raise InputError(
                f"{key} describes the programme as it is; a question changes a config key, or "
                f"gives a number a year for one of {', '.join(UNITS)}"
            )
        near = difflib.get_close_matches(key.lower().rpartition(".")[2], known, 1)
        raise InputError(
            f"{key}: unknown key" + (f"; did you mean {known[near[0]]}?" if near else "")
        )
    return Lever("", f"{key} is {getattr(value, '__name__', value)}", lambda *_: {key: value})


def _changes(parts: list[Lever], setup: Setup, _: float) -> Changes:
    changes: Changes = {}
    for part in parts:
        own = part.changes(setup, part.size)
        repeated = own.keys() & changes.keys()
        if repeated:
            raise InputError(f"two of its changes set {min(repeated)}")
        changes |= own
    return changes


def _question(name: str, asked: Changes, levers: Levers) -> Lever:
    parts = []
    for key, value in asked.items():
        if key in UNITS and not (key in levers and _is_a_size(value)):
            parts.append(_by_unit(UNITS[key], value))
        elif key in levers:
            parts.append(_by_lever(key, levers[key], value))
        else:
            parts.append(_by_key(key, value, levers))
    words = "; ".join(part.description for part in parts).replace("{", "{{").replace("}", "}}")
    question = Lever(name, words, partial(_changes, parts), brief=words)
    if len(parts) == 1:
        question = question._replace(size=parts[0].size, per=parts[0].per)
    return question._replace(obstacles=sum((part.obstacles for part in parts), ()))


def _differing(question: Lever, today: Setup) -> set[str]:
    """Return the keys to which a question gives another value."""
    changes = flatten(question.changes(today, question.size))
    before = today.model_dump()
    after = changed(today, changes, "this cannot be simulated").model_dump()
    return {key for key in changes if value_at(before, key) != value_at(after, key)}


def _keys_of(lever: Lever, today: Setup) -> set[str]:
    return set(flatten(lever.changes(today, lever.size)))


def _with_likeness(question: Lever, today: Setup, levers: Levers) -> Lever:
    """Give a question the warnings of the levers that set its keys, and the cost if one does."""
    keys = _differing(question, today)
    like = [name for name, lever in levers.items() if keys & _keys_of(lever, today)]
    cost = levers[like[0]].cost if len(like) == 1 and levers[like[0]].cost.column else Cost()
    return question._replace(like=tuple(like), cost=cost)


def _check_mechanisms(today: Setup, asked: Setup) -> None:
    for name, spec in asked.mechanisms.items():
        if spec and spec != today.mechanisms.get(name):
            with warnings.catch_warnings():
                warnings.filterwarnings("error", ".* changes nothing")
                try:
                    make_mechanism(name, spec)
                except (UserWarning, TypeError) as error:
                    raise InputError(f"mechanisms.{name}: {error}") from None


def _check(question: Lever, today: Setup, unknown: set[str]) -> None:
    reason = question.obstacle(today)
    if reason:
        raise InputError(reason)
    changes = flatten(question.changes(today, question.size))
    asked = changed(today, changes, "this cannot be simulated")
    if asked == today and not unknown & changes.keys():
        raise InputError("it changes nothing, since the programme is like that already")
    old, new = today.policy.spec, asked.policy.spec
    check_effects(today, asked, old, new)
    programme = asked.programme
    pairs = programme.pair_rate + programme.compatible_rate
    pairs += sum(partner.pair_rate for partner in programme.partners.values())
    pool = max(today.programme.initial_pairs, today.programme.pair_rate)
    pairs += programme.altruist_rate + programme.deceased_chain_rate
    if pairs * pool > _LARGEST_POOL * today.programme.pair_rate:
        raise InputError(f"its pool would be over the limit of {_LARGEST_POOL:,} members")
    _check_mechanisms(today, asked)


@contextmanager
def _naming(where: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: questions.{' '.join(name.split())}: {error}") from None


def rehearse(questions: Levers, setup: Setup, source: Source, where: str) -> None:
    """Run a few rounds with each new mechanism or rule, so that a fault shows before the fit."""
    short = changed(setup, {"programme.warm_up": 0, "programme.periods": _REHEARSED_ROUNDS})
    for question in questions.values():
        asked = with_levers(short, [question], where)
        if (asked.mechanisms, asked.expressions) != (short.mechanisms, short.expressions):
            with _naming(where, question.title):
                case_in(asked).run(Seed(Purpose.TUNING, 0), source)


def questions_of(preset: Preset, setup: Setup, levers: Levers, where: str) -> dict[str, Lever]:
    """Return the questions as levers, each checked at the middle of the unknown rates' ranges."""
    middle = changed(setup, preset.rates_at([0.5] * len(preset.fit)), where)
    questions: dict[str, Lever] = {}
    for name, asked in preset.questions.items():
        with _naming(where, name):
            if not asked:
                raise InputError("it has no changes; write some, such as { more_altruists: 3 }")
            question = _question(name, asked, levers)
            _check(question, middle, set(preset.fit))
        questions[f"question {len(questions) + 1}"] = _with_likeness(question, middle, levers)
    return questions
