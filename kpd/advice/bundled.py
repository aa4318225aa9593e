"""The levers that come with kpd. A new one is an entry here, and no other code knows its id."""

from collections.abc import Callable

from kpd.advice.levers import (
    ALREADY,
    Cost,
    Lever,
    Levers,
    Obstacle,
    Risk,
    Unit,
    pairs_a_year,
    periods_a_year,
)
from kpd.config.changes import Changes
from kpd.config.setup import Setup
from kpd.config.sources import NEEDS_ALL_ARCS, NEEDS_ANTIGENS, HistoryFile
from kpd.errors import InputError

_LONG_CYCLE = 6
_LONG_CHAIN = 20
_CROSSMATCHES = Cost("more crossmatches a year", "yearly(crossmatches)")
_NO_ALTRUISTS = Obstacle(lambda s: not s.programme.altruist_rate, "The programme has no altruists.")
_NO_WAIT = Obstacle(lambda s: not s.programme.surgery_months, "There is no wait for surgery.")
_NO_CHAINS = Obstacle(
    lambda s: not s.matching.max_chain, "It needs chains, which the programme does not allow."
)
_NO_FAILURES = Obstacle(
    lambda s: not (s.programme.failure_probability or s.programme.failure_by_cpra),
    "No crossmatch fails in the programme.",
)
_NO_DEPARTURES = Obstacle(
    lambda s: not s.programme.booked_departure, "No patient leaves while awaiting surgery."
)
_ALL_WILLING = Obstacle(lambda s: s.programme.abo_incompatible_share >= 1, ALREADY)
_MONTHLY = Obstacle(lambda s: _round_months(s) <= 1, "Rounds are held at least monthly already.")
_GOALS_FIX_CAPS = Obstacle(
    lambda s: s.matching.objective,
    "The programme's fixed order of goals is defined only for its present caps.",
)
_GOALS_COME_FIRST = Obstacle(
    lambda s: s.matching.objective[:1] not in ((), ("expected",)),
    "The programme matches by a fixed order of goals, so points would only break ties.",
)
_OTHER_POINTS = Obstacle(
    lambda s: s.policy.rule != "kpd",
    "It adds to Canada's points, and the programme has another policy.",
)
_NO_NEW_PEOPLE = Obstacle(lambda s: _lacks_new_people(s.population.history), NEEDS_ALL_ARCS)
_LISTED_ARCS = Obstacle(lambda s: _lists_its_arcs(s.population.history), NEEDS_ANTIGENS)
_NOTHING_BREAKS = Obstacle(
    lambda s: s.population.history and _NO_FAILURES.holds(s) and _NO_WAIT.holds(s),
    "No crossmatch fails in the programme, and there is no wait for surgery.",
)


def _lacks_new_people(history: HistoryFile | None) -> bool:
    return history is not None and not (history.all_arcs or history.copies)


def _lists_its_arcs(history: HistoryFile | None) -> bool:
    return history is not None and not (history.virtual_crossmatch or history.draws_arcs)


def _has(name: str) -> Obstacle:
    return Obstacle(lambda setup: getattr(setup.programme, name), ALREADY)


def _round_months(setup: Setup) -> float:
    return setup.programme.round_months or setup.programme.period_months


def _scaled(*names: str, sign: int = -1) -> Callable[[Setup, float], Changes]:
    """Return a change that lowers these rates by the size's share, or with `sign=1` raises them."""
    return lambda setup, size: {
        f"programme.{name}": getattr(setup.programme, name) * (1 + sign * size) for name in names
    }


def _partner(setup: Setup, size: float) -> Changes:
    partner = {
        "pair_rate": size * setup.programme.pair_rate,
        "altruist_rate": size * setup.programme.altruist_rate,
        "initial_pairs": round(size * setup.programme.initial_pairs),
    }
    return {"programme.partners.partner": partner, "programme.share_pool": True}


def _per_new_pair(name: str) -> Callable[[Setup, float], Changes]:
    """Return a change that adds the size's share of the new pairs to this rate."""
    return lambda s, size: {
        f"programme.{name}": getattr(s.programme, name) + size * s.programme.pair_rate
    }


def _further_willing(setup: Setup, size: float) -> Changes:
    room = 1 - setup.programme.abo_incompatible_share
    added = min(size, room) if size <= 1 else size  # more than everyone is an error
    return {"programme.abo_incompatible_share": setup.programme.abo_incompatible_share + added}


def _refusal_key(setup: Setup) -> tuple[str, float]:
    """Return the key by which this form refuses donors, and the share that it accepts."""
    acceptance = setup.programme.donor_acceptance
    if acceptance is not None and acceptance < 1:
        return "programme.donor_acceptance", acceptance
    return "population.arc_density", setup.population.arc_density


def _accept_more(setup: Setup, size: float) -> Changes:
    key, accepted = _refusal_key(setup)
    return {key: min(accepted + size, 1)}


def _longer_chains(setup: Setup, size: float) -> Changes:
    longer = round(setup.matching.max_chain * (1 + size))
    return {"matching.max_chain": min(longer, _LONG_CHAIN)}


def _more(name: str) -> Callable[[Setup, float], Changes]:
    """Return a change that adds so many a year to this rate."""
    return lambda setup, amount: {
        f"programme.{name}": getattr(setup.programme, name) + amount / periods_a_year(setup)
    }


def _more_willing(setup: Setup, amount: float) -> Changes:
    share = setup.programme.abo_incompatible_share + amount / pairs_a_year(setup)
    if share > 1 + 1e-9:
        room = (1 - setup.programme.abo_incompatible_share) * pairs_a_year(setup)
        raise InputError(f"willing_patients: only {room:.0f} new patients a year could be added")
    return {"programme.abo_incompatible_share": min(share, 1)}


_ALTRUIST = Unit(
    "more_altruists",
    "altruist",
    "more altruists a year",
    lambda s: s.programme.altruist_rate * periods_a_year(s),
    _more("altruist_rate"),
)
_DECEASED = Unit(
    "deceased_kidneys",
    "deceased donor’s kidney",
    "kidneys a year from deceased donors",
    pairs_a_year,
    _more("deceased_chain_rate"),
)
_COMPATIBLE = Unit(
    "compatible_pairs",
    "compatible pair",
    "compatible pairs a year",
    pairs_a_year,
    _more("compatible_rate"),
)
_WILLING = Unit(
    "willing_patients",
    "patient willing to cross blood groups",
    "willing patients a year",
    pairs_a_year,
    _more_willing,
)
_PARTNERS_PAIR = Unit(
    "partner_pairs",
    "partner’s pair",
    "new pairs a year at a partner",
    pairs_a_year,
    lambda s, amount: _partner(s, amount / pairs_a_year(s)),
)
UNITS = {unit.key: unit for unit in (_ALTRUIST, _DECEASED, _COMPATIBLE, _WILLING, _PARTNERS_PAIR)}

LEVERS: Levers = {
    "twice_altruists": Lever(
        "Twice the altruists",
        "{:.0%} more altruists come forward",
        _scaled("altruist_rate", sign=1),
        unit="Rise in altruists",
        any_size="More altruists",
        other_sizes=(0.5, 2.0),
        obstacles=(_NO_ALTRUISTS, _NO_CHAINS, _NO_NEW_PEOPLE),
        cost=Cost("more altruists a year", "yearly(altruists)", is_size=True),
        per=_ALTRUIST,
    ),
    "half_failures": Lever(
        "Half the failures",
        "The chance that a chosen transplant fails is {:.0%} lower",
        _scaled("failure_probability", "failure_by_cpra"),
        size=0.5,
        unit="Share of failures prevented",
        any_size="Fewer failures",
        other_sizes=(0.25, 1.0),
        obstacles=(_NO_FAILURES,),
        cost=Cost(
            "failed crossmatches a year to prevent", "yearly(failures)", sign=-1, is_size=True
        ),
    ),
    "bridge_donors": Lever(
        "Bridge donors",
        "A chain's last donor waits to start another chain, and may withdraw meanwhile",
        lambda s, size: {"programme.bridge_donors": True},
        obstacles=(_has("bridge_donors"), _NO_ALTRUISTS, _NO_CHAINS),
        cost=Cost("donors a year who are asked to wait", "yearly(total(bridge_donors))"),
        risk=Risk(
            "programme.bridge_reneging", "Share of bridge donors who withdraw", (0, 0.15, 0.4)
        ),
        is_switch=True,
    ),
    "compatible_pairs": Lever(
        "Compatible pairs",
        "More compatible pairs join for one round, at {:.0%} of the number of new pairs",
        _per_new_pair("compatible_rate"),
        size=0.1,
        unit="Ratio of compatible to new pairs",
        other_sizes=(0.05, 0.3),
        obstacles=(_NO_NEW_PEOPLE,),
        cost=Cost("compatible pairs a year", "yearly(total(compatible_pairs))", is_size=True),
        per=_COMPATIBLE,
        is_switch=True,
    ),
    "abo_incompatible": Lever(
        "Transplants across blood groups",
        "A further {:.0%} of patients will take a kidney of any blood group",
        _further_willing,
        size=0.25,
        unit="Further share of patients who are willing",
        other_sizes=(0.1, 0.5),
        obstacles=(_ALL_WILLING, _LISTED_ARCS),
        cost=Cost("transplants across blood groups a year", "yearly(total(across_blood_groups))"),
        per=_WILLING,
        is_switch=True,
    ),
    "accept_more": Lever(
        "Accept more donors",
        "Patients ease their criteria, such as on age, and accept a further {:.0%} of all donors",
        _accept_more,
        size=0.1,
        unit="Further share of donors who are accepted",
        brief="a further {:.0%} of them",
        other_sizes=(0.05, 0.2),
        obstacles=(Obstacle(lambda s: _refusal_key(s)[1] >= 1, "No donor is refused."),),
        cost=Cost("kidneys that patients would now refuse, and that may last less long"),
    ),
    "rematch": Lever(
        "Test, then match again",
        "After crossmatches fail, the whole pool is matched again at once, up to {:.0f} times",
        lambda s, size: {"programme.rematch_rounds": round(size)},
        size=3,
        unit="Number of times matched again",
        brief="up to {:.0f} times a round",
        other_sizes=(1, 6),
        obstacles=(_has("rematch_rounds"), _NO_FAILURES),
        cost=_CROSSMATCHES,
        is_switch=True,
    ),
    "recourse": Lever(
        "Repair failed exchanges",
        "The members of a failed exchange are matched again among themselves",
        lambda s, size: {"programme.recourse": True},
        obstacles=(_has("recourse"), _NOTHING_BREAKS),
        cost=_CROSSMATCHES,
        is_switch=True,
    ),
    "fewer_departures": Lever(
        "Fewer departures before surgery",
        "Patients who await surgery leave {:.0%} less often",
        _scaled("booked_departure"),
        size=0.5,
        unit="Share of departures prevented",
        brief="{:.0%} fewer",
        other_sizes=(0.25, 1.0),
        obstacles=(_NO_WAIT, _NO_DEPARTURES),
        cost=Cost(
            "departures a year to prevent", "yearly(booked_departures)", sign=-1, is_size=True
        ),
    ),
    "faster_surgery": Lever(
        "Faster surgery",
        "The wait from a round to surgery is {:.0%} shorter",
        _scaled("surgery_months"),
        size=0.5,
        unit="Share of the wait that is saved",
        brief="a wait {:.0%} shorter",
        other_sizes=(0.25, 1.0),
        obstacles=(_NO_WAIT,),
        cost=Cost(
            "months to cut from the wait for surgery", "surgery_months", sign=-1, is_size=True
        ),
    ),
    "more_rounds": Lever(
        "Twice the rounds",
        "Rounds are held twice as often, and the wait for surgery stays as it is",
        lambda s, size: {"programme.round_months": _round_months(s) / (1 + size)},
        obstacles=(_MONTHLY,),
        cost=Cost("more rounds a year", "yearly(rounds)", is_size=True),
    ),
    "deceased_chains": Lever(
        "Chains from deceased donors",
        "Deceased donors' kidneys, at {:.0%} of the number of new pairs, may start a chain",
        _per_new_pair("deceased_chain_rate"),
        size=0.05,
        unit="Ratio of deceased donors to new pairs",
        other_sizes=(0.025, 0.15),
        obstacles=(_NO_CHAINS, _NO_NEW_PEOPLE),
        cost=Cost(
            "group O kidneys a year that the list gives and does not get back",
            "yearly(total(list_gave_O))",
            "yearly(total(list_got_O))",
        ),
        per=_DECEASED,
        is_switch=True,
    ),
    "shared_pool": Lever(
        "Share a pool",
        "A partner of {:.0%} of our size shares the pool, and only our own gain counts",
        _partner,
        unit="Partner's size relative to ours",
        other_sizes=(0.25, 2.0),
        obstacles=(_has("partners"), _NO_NEW_PEOPLE),
        cost=Cost("kidneys a year that travel to or from the partner", "yearly(total(crossings))"),
        per=_PARTNERS_PAIR,
    ),
    "longer_cycles": Lever(
        "Longer cycles",
        "A cycle may hold one more patient",
        lambda s, size: {"matching.max_cycle": max(s.matching.max_cycle + round(size), 2)},
        size=1,
        brief="one more patient",
        obstacles=(
            Obstacle(lambda s: s.matching.max_cycle >= _LONG_CYCLE, ALREADY),
            _GOALS_FIX_CAPS,
        ),
        cost=_CROSSMATCHES,
    ),
    "longer_chains": Lever(
        "Longer chains",
        "A chain may hold twice as many patients",
        _longer_chains,
        brief="twice as long",
        obstacles=(
            _NO_ALTRUISTS,
            _NO_CHAINS,
            Obstacle(lambda s: s.matching.max_chain >= _LONG_CHAIN, ALREADY),
            _GOALS_FIX_CAPS,
        ),
        cost=_CROSSMATCHES,
    ),
    "keep_o": Lever(
        "Keep O kidneys for O patients",
        "The matching gives points that steer group O kidneys to group O patients",
        lambda s, size: {"policy.rule": "keep-o"},
        obstacles=(_GOALS_COME_FIRST, _OTHER_POINTS),
        cost=Cost("a change of the matching rules", is_size=True),
        is_switch=True,
    ),
}
