"""The changes that a programme could make, each sized by that programme. A new one is an entry."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from kpd.config.settings import Settings
from kpd.errors import InputError

Changes = dict[str, Any]
ALREADY = "The programme has this already."
_NO_DEPARTURES = "No patient leaves while awaiting surgery."
_LONG_CYCLE = 6
_LONG_CHAIN = 20


class Cost(NamedTuple):
    """The change in a column, less that in `less`. With no column, there is nothing to count."""

    unit: str
    column: str = ""
    less: str = ""
    sign: int = 1


class Lever(NamedTuple):
    title: str
    size: str  # with a place for the dose
    dose: float
    changes: Callable[[Settings, float], Changes]
    obstacle: Callable[[Settings], str]  # why it cannot be tried, or nothing
    cost: Cost
    other_doses: tuple[float, ...] = ()
    dose_name: str = ""  # of a share, for a plot of gain against dose
    rule: str = "kpd"

    def sized(self) -> str:
        return self.size.format(self.dose)


def _first(*reasons: tuple[object, str]) -> str:
    return next((reason for holds, reason in reasons if holds), "")


def _no_chains(settings: Settings) -> tuple[bool, str]:
    return not settings.matching.max_chain, "It needs chains, which the programme does not allow."


def _no_altruists(settings: Settings) -> tuple[bool, str]:
    return not settings.programme.altruist_rate, "The programme has no altruists."


def _no_failures(settings: Settings) -> tuple[bool, str]:
    programme = settings.programme
    fails = programme.failure_probability or programme.failure_by_cpra
    return not fails, "No crossmatch fails in the programme."


def _no_wait(settings: Settings) -> tuple[bool, str]:
    return not settings.programme.surgery_months, "There is no wait for surgery."


def _round_months(settings: Settings) -> float:
    return settings.programme.round_months or settings.programme.period_months


def _ranked(settings: Settings) -> tuple[object, str]:
    return settings.matching.objective, "The levels of its ranking are defined for its own caps."


def _scaled(*names: str, sign: int = -1) -> Callable[[Settings, float], Changes]:
    """Lowers these keys of the programme by the dose's share, or raises them."""
    return lambda settings, dose: {
        f"programme.{name}": getattr(settings.programme, name) * (1 + sign * dose) for name in names
    }


def _share_of_arrivals(name: str) -> Callable[[Settings, float], Changes]:
    return lambda settings, dose: {f"programme.{name}": dose * settings.programme.pair_rate}


def _partner(settings: Settings, dose: float) -> Changes:
    programme = settings.programme
    partner = {
        "pair_rate": dose * programme.pair_rate,
        "altruist_rate": dose * programme.altruist_rate,
        "initial_pairs": round(dose * programme.initial_pairs),
    }
    return {"programme.partners.partner": partner, "programme.share_pool": True}


def _longer_chains(settings: Settings, dose: float) -> Changes:
    longer = round(settings.matching.max_chain * (1 + dose))
    return {"matching.max_chain": min(longer, _LONG_CHAIN)}


_CROSSMATCHES = Cost("more crossmatches a year", "yearly(crossmatches)")

LEVERS = {
    "twice_altruists": Lever(
        "Twice the altruists",
        "{:.0%} more altruists come forward",
        1.0,
        _scaled("altruist_rate", sign=1),
        lambda s: _first(_no_altruists(s), _no_chains(s)),
        Cost("more altruists a year", "yearly(altruists)"),
        (0.5, 2.0),
        "Rise in altruists",
    ),
    "half_failures": Lever(
        "Half the failures",
        "The chance that a chosen transplant fails is {:.0%} lower",
        0.5,
        _scaled("failure_probability", "failure_by_cpra"),
        lambda s: _first(_no_failures(s)),
        Cost("failed crossmatches a year to prevent", "yearly(failures)", sign=-1),
        (0.25, 1.0),
        "Share of failures prevented",
    ),
    "bridge_donors": Lever(
        "Bridge donors",
        "A chain's last donor waits to start another chain, and may withdraw meanwhile",
        1.0,
        lambda s, dose: {"programme.bridge_donors": True},
        lambda s: _first((s.programme.bridge_donors, ALREADY), _no_altruists(s), _no_chains(s)),
        Cost("donors a year who are asked to wait", "yearly(total(bridge_donors))"),
    ),
    "compatible_pairs": Lever(
        "Compatible pairs",
        "Compatible pairs join for one round, at {:.0%} of the number of new pairs",
        0.1,
        _share_of_arrivals("compatible_rate"),
        lambda s: _first((s.programme.compatible_rate, ALREADY)),
        Cost("compatible pairs a year", "yearly(total(compatible_pairs))"),
        (0.05, 0.3),
        "Ratio of compatible to new pairs",
    ),
    "abo_incompatible": Lever(
        "Transplants across blood groups",
        "{:.0%} of patients will take a kidney of any blood group",
        0.25,
        lambda s, dose: {"programme.abo_incompatible_share": dose},
        lambda s: _first((s.programme.abo_incompatible_share, ALREADY)),
        Cost("transplants across blood groups a year", "yearly(total(across_blood_groups))"),
        (0.1, 0.5),
        "Share of patients who are willing",
    ),
    "rematch": Lever(
        "Test, then match again",
        "After crossmatches fail, the whole pool is matched again at once, up to {:.0f} times",
        3,
        lambda s, dose: {"programme.rematch_rounds": round(dose)},
        lambda s: _first((s.programme.rematch_rounds, ALREADY), _no_failures(s)),
        _CROSSMATCHES,
        (1, 6),
        "Number of times matched again",
    ),
    "recourse": Lever(
        "Repair failed exchanges",
        "The members of a failed exchange are matched again among themselves",
        1.0,
        lambda s, dose: {"programme.recourse": True},
        lambda s: _first((s.programme.recourse, ALREADY)),
        _CROSSMATCHES,
    ),
    "fewer_departures": Lever(
        "Fewer departures before surgery",
        "Patients who await surgery leave {:.0%} less often",
        0.5,
        _scaled("booked_departure"),
        lambda s: _first(_no_wait(s), (not s.programme.booked_departure, _NO_DEPARTURES)),
        Cost("departures a year to prevent", "yearly(booked_departures)", sign=-1),
        (0.25, 1.0),
        "Share of departures prevented",
    ),
    "faster_surgery": Lever(
        "Faster surgery",
        "The wait from a round to surgery is {:.0%} shorter",
        0.5,
        _scaled("surgery_months"),
        lambda s: _first(_no_wait(s)),
        Cost("months to cut from the wait for surgery", "surgery_months", sign=-1),
        (0.25, 1.0),
        "Share of the wait that is saved",
    ),
    "more_rounds": Lever(
        "Twice the rounds",
        "Rounds are held twice as often, and the wait for surgery stays as it is",
        1.0,
        lambda s, dose: {"programme.round_months": _round_months(s) / (1 + dose)},
        lambda s: _first((_round_months(s) <= 1, "Rounds are held at least monthly already.")),
        Cost("more rounds a year", "yearly(rounds)"),
    ),
    "deceased_chains": Lever(
        "Chains from deceased donors",
        "Deceased donors' kidneys, at {:.0%} of the number of new pairs, may start a chain",
        0.05,
        _share_of_arrivals("deceased_chain_rate"),
        lambda s: _first((s.programme.deceased_chain_rate, ALREADY), _no_chains(s)),
        Cost(
            "group O kidneys a year that the list gives and does not get back",
            "yearly(total(list_gave_O))",
            "yearly(total(list_got_O))",
        ),
        (0.025, 0.15),
        "Ratio of deceased donors to new pairs",
    ),
    "shared_pool": Lever(
        "Share a pool",
        "A partner of the same size shares the pool, and only our own gain counts",
        1.0,
        _partner,
        lambda s: _first((s.programme.partners, ALREADY)),
        Cost("kidneys a year that travel to or from the partner", "yearly(total(crossings))"),
        (0.25, 0.5),
        "Partner's size relative to ours",
    ),
    "longer_cycles": Lever(
        "Longer cycles",
        "A cycle may hold one more patient",
        1,
        lambda s, dose: {"matching.max_cycle": max(s.matching.max_cycle + round(dose), 2)},
        lambda s: _first((s.matching.max_cycle >= _LONG_CYCLE, ALREADY), _ranked(s)),
        _CROSSMATCHES,
    ),
    "longer_chains": Lever(
        "Longer chains",
        "A chain may hold twice as many patients",
        1.0,
        _longer_chains,
        lambda s: _first(
            _no_altruists(s),
            _no_chains(s),
            (s.matching.max_chain >= _LONG_CHAIN, ALREADY),
            _ranked(s),
        ),
        _CROSSMATCHES,
    ),
    "keep_o": Lever(
        "Keep O kidneys for O patients",
        "The matching gives points that steer group O kidneys to group O patients",
        1.0,
        lambda s, dose: {},
        lambda s: _first((s.matching.objective, "Under a ranking, points only break ties.")),
        Cost("a change of the matching rules"),
        rule="keep-o",
    ),
}


def policy_of(has: Iterable[str]) -> Changes:
    """That of a programme which has these levers."""
    rules = {LEVERS[name].rule for name in has if name in LEVERS} - {"kpd"}
    return {"policy.rule": rules.pop()} if rules else {}


def check_levers(names: Iterable[str], where: str) -> None:
    for name in names:
        if name not in LEVERS:
            raise InputError(f"{where}: {name!r} is not one of the levers {', '.join(LEVERS)}")
