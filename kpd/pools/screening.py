"""Applies a config's own mechanisms and limits to one pool, and warns of what cannot apply.

The pool is the first round of a run in which nobody else arrives. The mechanisms are called up to
their screens, and then the limits, as a simulation calls them.

The hooks `compatible`, `start`, `before_round` and `screen` are called. They cannot add arcs, or
change a field that the file gives. There is a warning if a mechanism draws random numbers.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import MatchingOptions, Settings
from kpd.errors import InputError
from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.run import Calendar, Caps, Run
from kpd.people.cohort import Cohort
from kpd.people.expressions import shown
from kpd.people.groups import Group, abo_compatible, band_of
from kpd.people.pool import Arcs, People, Pool, blanks, require
from kpd.people.rules import Limit, limits_on
from kpd.people.seeds import Purpose, Seed
from kpd.people.streams import RandomStreams, numbered
from kpd.pools.initial_pool import ListedArcs
from kpd.simulation.hooks import HOOKS, Hooks
from kpd.simulation.ledger import Ledger
from kpd.simulation.shares import last_percents
from kpd.simulation.state_checks import check_field

_APPLIED = ("compatible", "start", "before_round", "screen")
_SEED = Seed(Purpose.EVALUATION, 0)


class Screened(NamedTuple):
    pool: Pool
    """The pool, with the arcs that are kept and any fields that the mechanisms added."""
    kept: Bools
    """Whether each of the original pool's arcs is kept."""
    caps: Caps | None = None
    """Each member's own caps, if a mechanism set any."""
    failure_chance: Floats | float = 0.0
    """What the mechanisms add to each patient's chance of failure."""
    summary: tuple[str, ...] = ()
    """A line for the mechanisms and for each limit, with the number of arcs that it rules out."""
    limits: tuple[Limit, ...] = ()
    all_arcs: Arcs | None = None
    """The original pool's arcs with any added fields, if there are limits."""

    def why_not(self, arc: int) -> str | None:
        """Return a clause that says what rules out an arc of the original pool, if anything."""
        if self.kept[arc]:
            return None
        objections = []
        if self.all_arcs is not None:
            alone = self.all_arcs.part(np.array([arc]))
            objections = [limit.objection(alone) for limit in self.limits]
        return ", and ".join(filter(None, objections)) or "the config's mechanisms rule it out"


def _warn(cause: str) -> None:
    warnings.warn(cause, stacklevel=1)


def _warn_of_later_hooks(mechanism: Mechanism) -> None:
    kind = type(mechanism)
    own = [name for name in HOOKS if getattr(kind, name) is not getattr(Mechanism, name)]
    later = [name for name in own if name not in _APPLIED]
    if later:
        _warn(f"mechanisms.{mechanism.name}: {', '.join(later)} cannot apply to one pool")


def _warn_of_draw() -> None:
    _warn("a mechanism draws random numbers, so what it does to this pool is one draw of many")


class _RealPeople(Cohort):
    """A cohort of real people, so that a random draw about them deserves a warning."""

    def streams(self) -> RandomStreams:
        _warn_of_draw()
        return super().streams()

    def donor_streams(self) -> RandomStreams:
        _warn_of_draw()
        return super().donor_streams()

    def arc_streams(self, donors: Ints, patients: Ints) -> RandomStreams:
        _warn_of_draw()
        return super().arc_streams(donors, patients)

    def __getattr__(self, name: str) -> Any:
        if name == "donor_group":  # `_cohort` leaves it out unless the file gives it
            require((self.donors, "blood_group"), by="this mechanism")
        raise AttributeError(f"the cohort has no {name}")


def _numbered(people: People) -> People:
    """Return a copy of the people, whose ids are their numbers as in a simulation."""
    return people.part(np.arange(len(people.ids)))


def _allowed_groups(pool: Pool) -> Bools:
    """Return the blood groups that each patient can take, including those of the listed arcs."""
    if pool.patients.lack("blood_group") or pool.donors.lack("blood_group"):
        return np.ones((len(Group), len(pool.patients.ids)), np.bool_)
    allowed = abo_compatible(np.arange(len(Group))[:, None], pool.patients.groups("blood_group"))
    allowed[pool.donors.groups("blood_group")[pool.arc_donor], pool.arc_patient] = True
    return allowed


def _cohort(pool: Pool, settings: Settings, hooks: Hooks) -> Cohort:
    pairs = len(pool.patients.ids)
    donors = len(pool.owner)
    members = pairs + int((pool.owner < 0).sum())
    table = np.zeros((donors, pairs), np.bool_)
    table[pool.arc_donor, pool.arc_patient] = True
    rows = np.arange(donors), np.arange(pairs)
    cpra = pool.patients.fields.get("cpra", np.full(pairs, np.nan))
    has_groups = not pool.donors.lack("blood_group")
    streams = numbered(_SEED.key(settings.seed, "file/members"), members)
    cohort = _RealPeople(
        patients=_numbered(pool.patients),
        donors=_numbered(pool.donors),
        owner=pool.donor_vertices,
        enters=np.zeros(members),
        arrival=np.zeros(members, np.int64),
        stay=np.full(members, np.inf),
        origins=("", *(group.name for group in hooks.gather("populate"))),  # of whom none comes
        origin=np.zeros(members, np.int64),
        compatible=np.zeros(pairs, np.bool_),
        first_cpra=cpra,
        band=band_of(cpra, last_percents(settings.population)),
        donor_group=pool.donors.groups("blood_group") if has_groups else np.zeros(0, np.int64),
        key=streams.keys,
        donor_key=numbered(_SEED.key(settings.seed, "file/donors"), donors).keys,
        patient_key=streams.others("patient").keys[:pairs],
        compatibility=ListedArcs(_allowed_groups(pool), np.zeros_like, table, *rows),
    ).with_named_groups()
    if not has_groups:
        del vars(cohort)["donor_group"]
    return cohort


def _first_round(pool: Pool, settings: Settings, options: MatchingOptions, hooks: Hooks) -> Run:
    """Return the state of a run in which the pool's people are all present."""

    @cache
    def generator(stream: str) -> np.random.Generator:
        _warn_of_draw()
        return _SEED.generator(settings.seed, stream)

    programme = settings.programme
    calendar = Calendar(
        periods=1,
        period_months=programme.period_months,
        between_rounds=programme.between_rounds,
        months_to_surgery=programme.surgery_months,
        round_times=(0.0,),
    )
    cohort = _cohort(pool, settings, hooks)
    run = Ledger(cohort, calendar, (options.max_cycle, options.max_chain), generator).run
    run.waiting[: cohort.pairs] = True
    run.offering[cohort.pairs :] = True
    return run


def _keep_stated_fields(stated: People, written: People) -> None:
    """Check the fields that a mechanism added, and undo its changes to those of the file."""
    fields: Any = written.fields
    for name in fields.keys() - stated.fields.keys():
        check_field(written, name, fields[name])
    originals = _numbered(stated).with_named_groups().fields
    for name, values in originals.items():
        now = np.asarray(fields.get(name))
        if now.shape != values.shape or not ((now == values) | blanks(now) & blanks(values)).all():
            _warn(f"a mechanism's change to the {stated.role}s' {name} cannot apply to one pool")
            fields[name] = values


def _suits_groups(pool: Pool, run: Run, hooks: Hooks) -> Bools:
    """Return whether the `compatible` hooks allow each arc's blood groups."""
    if not hooks["compatible"]:
        return np.ones(len(pool.arc_donor), np.bool_)
    require((pool.patients, "blood_group"), (pool.donors, "blood_group"), by="the hook compatible")
    allowed = usual = run.cohort.compatibility.allowed
    for compatible in hooks["compatible"]:
        allowed = compatible(allowed.copy())
    if (allowed & ~usual).any():
        _warn("the hook compatible allows more blood groups, but cannot add arcs to one pool")
    return np.asarray(allowed[pool.donors.groups("blood_group")[pool.arc_donor], pool.arc_patient])


def _present(run: Run) -> Bools:
    """Return whether each member takes part in the round."""
    is_pair = np.arange(len(run.waiting)) < run.cohort.pairs
    if (run.offering & is_pair).any():
        _warn("a mechanism lets a pair's donor give early, which cannot apply to one pool")
    return np.asarray(np.where(is_pair, run.waiting, run.offering) & ~run.absent & (run.leaves > 0))


def _screen(pool: Pool, run: Run, hooks: Hooks) -> Bools:
    """Call the hooks in a simulation's order, and return whether each arc passes them all."""
    kept = _suits_groups(pool, run, hooks)
    hooks.call("start")
    run.absent.flags.writeable = True
    hooks.call("before_round")
    run.absent.flags.writeable = False
    present = _present(run)
    kept &= present[pool.donor_vertices[pool.arc_donor]] & present[pool.arc_patient]
    for screen in hooks["screen"]:
        arcs = replace(pool.arcs, patients=run.cohort.patients, donors=run.cohort.donors)
        kept[kept] = screen(arcs.part(kept))
    return kept


def _with_added_fields(stated: People, written: People) -> People:
    return replace(stated, fields={**written.fields, **stated.fields})


def _by_mechanisms(pool: Pool, settings: Settings, options: MatchingOptions) -> Screened:
    """Return the pool as the config's own mechanisms leave it."""
    hooks = Hooks(Settings(mechanisms=settings.mechanisms))  # the bundled ones only model chance
    if not (hooks.mechanisms and pool.has_arcs):
        return Screened(pool, np.ones(len(pool.arc_donor), np.bool_))
    for mechanism in hooks.mechanisms:
        _warn_of_later_hooks(mechanism)
    run = _first_round(pool, settings, options, hooks)

    def accept_writes() -> None:
        _keep_stated_fields(pool.patients, run.cohort.patients)
        _keep_stated_fields(pool.donors, run.cohort.donors)
        if any((caps < 0).any() for caps in run.own_caps or ()):
            raise InputError("a member's caps cannot be negative")

    hooks.join(run, accept_writes)
    kept = _screen(pool, run, hooks)
    remaining = replace(
        pool.with_arcs(kept),
        patients=_with_added_fields(pool.patients, run.cohort.patients),
        donors=_with_added_fields(pool.donors, run.cohort.donors),
    )
    summary = f"Arcs that the config's mechanisms rule out: {(~kept).sum():,}."
    return Screened(remaining, kept, run.own_caps, run.failure_chance, (summary,))


def _by_limits(pool: Pool, left: Screened, texts: Sequence[str]) -> Screened:
    """Apply the programme's limits, and the patients' own, to what is `left` of a pool."""
    arcs = left.pool.arcs
    limits = limits_on(arcs, texts) if pool.has_arcs else []
    if not limits:
        return left
    allowed = np.ones(len(arcs), np.bool_)
    summary = list(left.summary)
    for limit in limits:
        meets = limit.allows(arcs)
        summary.append(
            f"Arcs that {limit.title} {shown(limit.text)} rules out: {(~meets).sum():,}."
        )
        allowed &= meets
    if len(limits) > 1:
        summary.append(f"Arcs that are left: {allowed.sum():,}. An arc may break several limits.")
    kept = left.kept.copy()
    kept[left.kept] = allowed
    return left._replace(
        pool=left.pool.with_arcs(allowed),
        kept=kept,
        summary=tuple(summary),
        limits=tuple(limits),
        all_arcs=replace(pool.arcs, patients=arcs.patients, donors=arcs.donors),
    )


def screened(pool: Pool, settings: Settings, options: MatchingOptions) -> Screened:
    """Return the pool as the config's mechanisms and limits, and the patients' limits, leave it."""
    return _by_limits(pool, _by_mechanisms(pool, settings, options), settings.limits)
