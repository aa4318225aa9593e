"""The measures in which real programmes report, and in which their levers are counted."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kpd.arrays import Bools
from kpd.measures import classes
from kpd.measures.estimates import Sample, ratio
from kpd.measures.quantities import KIDNEYS_NOTE, Measure, Quantity, mean_of, per
from kpd.measures.results import CaseResult, NotRun
from kpd.people.groups import Group, abo_compatible

NET_KIDNEYS = (
    "Net kidneys are all the kidneys that are given, less each altruist's own, less those for "
    "patients who would have found another living donor, and less the extra grafts that are lost "
    "across blood groups. The kidney of a donor who still waits to give counts as given."
)
NET_KIDNEYS_NOTE = "Net kidneys leave out those that would have been given with no exchange."
_PATIENT, _DONOR = np.divmod(np.arange(len(Group) ** 2), len(Group))  # by pair type
_SUITED = abo_compatible(_DONOR, _PATIENT)
_O = np.arange(len(Group)) == Group.O
_ALL = slice(None)


def _net(outcome: CaseResult) -> Sample:
    """Return the net kidneys, as `NET_KIDNEYS` defines them."""
    programme = outcome.settings.programme
    net = outcome.mean("kidneys") - outcome.mean("altruists")
    net = net - programme.other_living_donor_share * outcome.mean("transplants")
    with suppress(NotRun):  # an older record lacks those who waited when its warm-up ended
        at_first = outcome.mean("from_warm_up.altruists_waiting") if programme.warm_up else 0
        net = net + outcome.mean("altruists_waiting") - at_first
    with suppress(NotRun):  # no transplant was across blood groups
        across = outcome.mean("totals.across_blood_groups")
        net = net - programme.abo_incompatible_graft_loss * across
    return net


def _count(outcome: CaseResult, name: str, among: Bools | slice = _ALL) -> Sample:
    by_class = outcome.pooled(lambda means: classes.joined(means, name))
    return np.asarray(by_class[:, among].sum(1))


def rate(kind: str, fate: str, among: Bools | slice = _ALL) -> Quantity:
    """Return the percent of some classes' patients who meet that fate."""
    return lambda o: (
        100 * ratio(_count(o, f"{kind}.{fate}", among), _count(o, f"{kind}.participants", among))
    )


def _share(kind: str, among: Bools) -> Quantity:
    everyone = f"{kind}.participants"
    return lambda o: 100 * ratio(_count(o, everyone, among), _count(o, everyone))


def _top_band(of: str) -> Quantity:
    return lambda o: 100 * ratio(o.mean("by_band.transplants")[:, -1], o.mean(of))


def _chain_share(outcome: CaseResult) -> Sample:
    """Return the percent of kidneys that come from chains, with their last gifts to the list."""
    kidneys = outcome.mean("kidneys")
    others = outcome.mean("cycle_transplants").sum(1) + outcome.mean("altruists_listed")
    return 100 * ratio(kidneys - others, kidneys)


def _replayed(longer: int, count: str = "replayed", how: str = "") -> Measure:
    def gain(outcome: CaseResult) -> Sample:
        counts = [outcome.mean(f"totals.{count}_at_{cap}") for cap in (longer, longer - 1)]
        return 100 * (ratio(*counts) - 1)

    return Measure(f"The same rounds{how} with cycles of {longer}, not {longer - 1}: gain, %", gain)


# fmt: off
PROGRAMME_MEASURES = {
    "net_kidneys": Measure("Net kidneys", _net, NET_KIDNEYS_NOTE),
    "net_kidneys_per_100": Measure(
        "Net kidneys per 100 pairs", lambda o: 100 * ratio(_net(o), o.mean("arrivals")),
        NET_KIDNEYS_NOTE),
    "altruists": Measure("Altruists' own kidneys", mean_of("altruists")),
    "arrivals": Measure("New pairs", mean_of("arrivals")),
    "planned": Measure("Planned transplants", mean_of("planned")),
    "crossmatches": Measure("Crossmatches", mean_of("crossmatches")),
    "failures": Measure("Failed crossmatches", mean_of("failures")),
    "failed_crossmatches": Measure(
        "Crossmatches that fail, %", per("failures", "crossmatches", 100)),
    "booked_departures": Measure("Departures before surgery", mean_of("booked_departures")),
    "rounds": Measure("Rounds", mean_of("rounds")),
    "surgery_months": Measure(
        "Months to surgery", lambda o: 0 * o.mean("rounds") + o.settings.programme.surgery_months),
    "round_altruists": Measure("Altruists at a round", per("altruists_offered", "rounds")),
    "pool_size": Measure("Pairs at a round", per("pairs_offered", "rounds")),
    "round_transplants": Measure("Transplants in a round", per("transplants", "rounds")),
    "round_kidneys": Measure("Kidneys in a round", per("kidneys", "rounds")),
    "kidneys_per_100": Measure(
        "Kidneys per 100 incompatible pairs", per("kidneys", "arrivals", 100), KIDNEYS_NOTE),
    "transplants_per_100": Measure(
        "Paired transplants per 100 pairs", per("transplants", "arrivals", 100)),
    "sensitised_rate": Measure(
        "Top cPRA band matched, %", lambda o: classes.match_rates(o, "by_band")[:, -1]),
    "sensitised_share": Measure("Transplants to the top cPRA band, %", _top_band("transplants")),
    "sensitised_kidneys": Measure("Kidneys to the top cPRA band, %", _top_band("kidneys")),
    "listed_share": Measure(
        "Kidneys that go to the list, %", lambda o: 100 - per("transplants", "kidneys", 100)(o)),
    "chain_share": Measure("Kidneys from chains, %", _chain_share),
    "not_proceeding": Measure(
        "Planned transplants lost, %", lambda o: 100 - per("transplants", "planned", 100)(o)),
    "still_waiting": Measure("Still waiting, %", rate("by_band", "final_pool")),
    "group_o_share": Measure("Patients of group O, %", _share("by_group", _O)),
    "group_o_rate": Measure("Group O matched, %", rate("by_group", "transplants", _O)),
    "other_groups_rate": Measure(
        "Other blood groups matched, %", rate("by_group", "transplants", ~_O)),
    "crossmatch_pairs_share": Measure(
        "Pairs incompatible by crossmatch, %", _share("by_type", _SUITED)),
    "chosen": Measure("Pairs ever chosen, %", rate("by_type", "chosen")),
    "chosen_crossmatch_pairs": Measure(
        "Ever chosen, of those incompatible by crossmatch, %", rate("by_type", "chosen", _SUITED)),
    "chosen_blood_group_pairs": Measure(
        "Ever chosen, of those incompatible by blood group, %",
        rate("by_type", "chosen", ~_SUITED)),
    "chosen_o_patients": Measure(
        "Ever chosen, of group O patients with another group's donor, %",
        rate("by_type", "chosen", ~_SUITED & (_PATIENT == Group.O))),
    "replay_cycles_of_3": _replayed(3),
    "replay_cycles_of_4": _replayed(4),
    "sequence_cycles_of_3": _replayed(3, "in_sequence", " in sequence"),
    "sequence_cycles_of_4": _replayed(4, "in_sequence", " in sequence"),
}
# fmt: on


def yearly(inner: Measure) -> Measure:
    def in_a_year(outcome: CaseResult) -> Sample:
        programme = outcome.settings.programme
        return inner.of(outcome) * 12 / (programme.periods * programme.period_months)

    return replace(inner, heading=f"{inner.heading} a year", of=in_a_year)


def _percents(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)-(\d+)", text)
    if not found or not int(found[1]) <= int(found[2]) <= 100:
        raise ValueError(f"{text!r} is not a range of whole percents, such as 95-100")
    return int(found[1]), int(found[2])


def _bands(outcome: CaseResult, low: int, high: int) -> Bools:
    """Return the bands that make up a range of cPRA. There is no value unless they fit exactly."""
    bands = outcome.settings.population.cpra_bands
    lows = np.array([round(100 * band.low) for band in bands])
    highs = np.array([round(100 * band.high) for band in bands])
    if low not in lows or high not in highs:
        raise NotRun
    return np.asarray((lows >= low) & (highs <= high))


def _matched(outcome: CaseResult, bands: Bools) -> Sample:
    return rate("by_band", "transplants", bands)(outcome)


def _chance(outcome: CaseResult, bands: Bools) -> Sample:
    """Return the subhazard ratio, against a cPRA of 0, that would give these shares matched."""
    shares = _matched(outcome, bands), _matched(outcome, _bands(outcome, 0, 0))
    with np.errstate(divide="ignore"):
        return ratio(*(np.log1p(-share / 100) for share in shares))


def _by_cpra(heading: str, of: Callable[[CaseResult, Bools], Sample]) -> Callable[[str], Measure]:
    def make(text: str) -> Measure:
        low, high = _percents(text)
        named = f"{low}%" if low == high else f"{low}–{high}%"
        return Measure(heading.format(named), lambda o: of(o, _bands(o, low, high)))

    return make


BY_CPRA = {
    "share_at": _by_cpra("Patients at cPRA {}, %", lambda o, bands: _share("by_band", bands)(o)),
    "matched_at": _by_cpra("Matched at cPRA {}, %", _matched),
    "chance_at": _by_cpra("Chance of a transplant at cPRA {}, against 0%", _chance),
}
"""Measures that take a range of cPRA, as in `matched_at(95-100)`."""
