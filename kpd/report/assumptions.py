"""All that the advice takes for granted, in sentences."""

from kpd.advice.programme import MOST_ROUNDS
from kpd.advice.records import Advice
from kpd.config.dotted import flatten
from kpd.config.figures import Figures
from kpd.config.setup import Setup
from kpd.report import advice_words as words

_ALWAYS = (
    "A cycle with a failed transplant falls whole, and a chain goes ahead up to the failure. "
    "A failed transplant is never offered again, and the matching does not plan for failures.",
    "An unused altruist gives to the deceased-donor list in the end, and so does a chain's last "
    "donor. Every kidney counts the same, whoever gets it and however long it lasts.",
    "All unmatched pairs are equally likely to leave, and none sits out a round.",
    "Transplants across blood groups fail no more often than others. Testing before matching "
    "again finds every failure, and takes no time. Both flatter those changes.",
    "A deceased donor's kidney is on offer only at a round. A partner programme has the same kind "
    "of patients and the same rules.",
    "The model can overstate what longer cycles add. Its manual has a test of that on real rounds.",
    "The size of each change is our choice. Nothing here says how hard it is to bring about.",
)


def _people(figures: Figures, setup: Setup) -> list[str]:
    shares = setup.population.blood_groups.model_dump()
    groups = words.listed([f"{share:.0%} {group}" for group, share in shares.items()])
    if not figures.extract:
        hardest = ""
        if figures.sensitised_percent is not None:
            hardest = f" As you said, {figures.sensitised_percent:g}% have a cPRA of 95% or more."
        return [
            f"Blood groups in the general population are {groups}. Each patient has one donor.",
            "The spread of cPRA among new patients is shaped like that in a study of Canada's "
            "programme (Carvalho, Caulfield, Lin and Vetta, arXiv:2309.13421). Whether a donor "
            f"suits a patient is drawn at random from the patient's cPRA.{hardest}",
        ]
    kind = "The extract is a list of all who registered."
    if figures.extract_is == "snapshot":
        kind = (
            "The extract is a snapshot of the pool, so it holds too many patients who are hard to "
            "match. Those are drawn less often, and their share is not taken from the file."
        )
    elif figures.extract_is is None:
        kind = (
            "You did not say whether the extract lists all who registered or is a snapshot of the "
            "pool, which holds too many patients who are hard to match. So their share is not "
            "taken from the file."
        )
    return [
        "New pairs are copies of those in your extract, and its antigens decide who suits whom. "
        "The ranges leave out the luck of who is in that file, which matters with under 100 pairs.",
        kind,
        f"Altruists have the antigens of any donor in it, and the blood groups {groups}.",
    ]


def _running(figures: Figures, setup: Setup, advice: Advice) -> list[str]:
    programme = setup.programme
    years = programme.periods * programme.period_months / 12
    rules = "Canada's points, which put the number of transplants and sensitised patients first"
    if setup.policy.rule != "kpd":
        rules = f"the points of the policy {setup.policy.rule}"
    if setup.matching.objective:
        rules = f"these levels in turn: {', '.join(setup.matching.objective)}"
    found = [
        "Pairs and altruists arrive at random, at steady rates, and the pool neither grows nor "
        f"shrinks. A gain is the mean of {years:.0f} simulated years, after the change settles.",
        f"Each round chooses the best exchanges by {rules}.",
    ]
    if figures.rounds_per_year > MOST_ROUNDS:
        found.append(f"Your {figures.rounds_per_year:g} rounds a year are simulated as monthly.")
    if figures.months_to_surgery is not None:
        found.append(f"Surgery comes {figures.months_to_surgery:g} months after a round.")
    for lever in advice.left_out:
        if lever.id in figures.already_has:
            found.append(f"The programme already has {words.in_a_sentence(lever.title)}.")
    found += [f"You set {key} to {value}." for key, value in flatten(figures.assume).items()]
    return found


def assumptions(figures: Figures, setup: Setup, advice: Advice) -> list[str]:
    return [*_running(figures, setup, advice), *_people(figures, setup), *_ALWAYS]
