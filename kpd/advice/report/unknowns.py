"""The unknown rates in a director's words, and how a programme could measure each."""

from typing import NamedTuple

_COUNT_ARCS = (
    "At the next round, count the possible transplants that blood groups and antibodies allow, and "
    "those that are left once age, size and preferences have been applied."
)


class Unknown(NamedTuple):
    name: str
    to_measure: str
    is_share: bool = True
    line: str = ""  # the line that states it in a file of figures, if that is not under `assume`


UNKNOWNS = {
    "programme.departure_probability": Unknown(
        "the chance that an unmatched pair leaves between two rounds",
        "Count the pairs who leave the pool without a transplant from the exchange.",
    ),
    "programme.donor_acceptance": Unknown(
        "the share of compatible donors who meet a patient's criteria", _COUNT_ARCS
    ),
    "population.arc_density": Unknown(
        "the share of compatible donors who are acceptable for a patient", _COUNT_ARCS
    ),
    "programme.acceptance_spread": Unknown(
        "how much patients differ in their criteria on donors, where 0 is not at all",
        "Record each patient's limits on a donor's age and size.",
        is_share=False,
    ),
    "population.blood_group_incompatible_share": Unknown(
        "the share of new pairs whose donor has the wrong blood group",
        "Count them among the last few years' registrations.",
        line="blood_group_incompatible_percent: PERCENT",
    ),
    "programme.chain_falls_whole": Unknown(
        "the share of broken chains that are called off whole",
        "Record whether the start of each broken chain went ahead.",
    ),
    "programme.other_living_donor_share": Unknown(
        "the share of those who leave who get another living donor's kidney",
        "Follow up the patients who left the pool in the last few years.",
    ),
    "programme.rematch_rounds": Unknown(
        "the most times that a round is matched again after a positive crossmatch",
        "Count the runs of the matching at each round.",
        is_share=False,
    ),
    "programme.compatible_rate": Unknown(
        "the compatible pairs who join at each round", "Count those who register.", is_share=False
    ),
    "programme.abo_incompatible_share": Unknown(
        "the share of patients who will take a kidney across blood groups",
        "Count those who register as willing.",
    ),
    "programme.failure_probability": Unknown(
        "the chance that a chosen transplant fails for a patient with no antibodies",
        "Record each chosen transplant that fails, with its cause and the patient's cPRA.",
        line="failed_crossmatches: PERCENT",
    ),
    "programme.failure_by_cpra": Unknown(
        "the further chance of failure for the most sensitised patients",
        "Record each chosen transplant that fails, with its cause and the patient's cPRA.",
        line="failed_crossmatches: PERCENT",
    ),
    "programme.surgery_months": Unknown(
        "the months from a round to surgery",
        "Record the date of each round and of each operation.",
        is_share=False,
        line="months_to_surgery: MONTHS",
    ),
    "programme.booked_departure": Unknown(
        "how often patients who await surgery leave, against those who are unmatched",
        "Count the exchanges that fall because a pair leaves before surgery.",
    ),
    "population.hardest_share": Unknown(
        "the share of new patients with a cPRA of 95% or more",
        "Count them among the last few years' registrations.",
        line="sensitised_percent: PERCENT",
    ),
    "population.cpra_steepness": Unknown(
        "how much harder the sensitised are to match than their cPRA says, where 1 is no harder",
        "Give kpd an extract with HLA typings and unacceptable antigens.",
        is_share=False,
        line="extract: FILE",
    ),
    "programme.altruist_patience": Unknown(
        "the rounds for which an unused altruist waits",
        "Record the rounds that each altruist meets.",
        is_share=False,
    ),
    "programme.bridge_reneging": Unknown(
        "the chance that a bridge donor withdraws",
        "Follow the first bridge donors of a pilot.",
    ),
    "programme.pair_rate": Unknown(
        "the new pairs at each round", "Count the registrations.", is_share=False
    ),
    "programme.altruist_rate": Unknown(
        "the new altruists at each round", "Count those who register.", is_share=False
    ),
}


def unknown(key: str) -> Unknown:
    return UNKNOWNS.get(key, Unknown(f"the value of {key}", "", is_share=False))


def rate(key: str, value: float) -> str:
    return f"{100 * value:.0f}%" if unknown(key).is_share else f"{round(value, 1):g}"
