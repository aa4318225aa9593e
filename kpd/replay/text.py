"""What a replay read, and its tables' captions and notes, in sentences that name nobody."""

from textwrap import fill

import numpy as np

from kpd.io.cells.dates import as_date
from kpd.io.words import in_a_sentence, listed
from kpd.measures.estimates import mean
from kpd.measures.own import heading_of
from kpd.replay.history import History
from kpd.replay.results import ALL, Replay, recorded_until
from kpd.replay.summary import counted, people_read, rounds_read
from kpd.user_code import python_rule

_MOST_HEADLINES = 3


def _never_zero(average: float) -> str:
    """Format a mean so that a rare event does not round to none."""
    return "under 0.1" if 0 < average < 0.05 else f"{average:.1f}"


def read_text(history: History, width: int) -> str:
    """Say what was read: the people, the rounds, and the meaning given to each column."""
    lines = [f"{people_read(history)} {rounds_read(history)}", *history.summary]
    return "\n".join(fill(line, width, break_on_hyphens=False) for line in lines)


def about(replay: Replay) -> str:
    matching = replay.settings.matching
    programme = replay.settings.programme
    goals = f", under the goals {', '.join(matching.objective)}" if matching.objective else ""
    limits = replay.settings.limits
    must_meet = f" Each transplant must meet {listed(list(limits))}." if limits else ""
    unit = "month" if programme.surgery_months == 1 else "months"
    is_plain = replay.policy == "myopic" and not goals
    alike = ", which values all transplants alike" if is_plain else ""
    return (
        f"Replayed {counted(programme.all_periods, 'round')}. "
        f"Today's rules are taken to be cycles of up to {matching.max_cycle}, chains of up to "
        f"{matching.max_chain} and the policy {replay.policy}{alike}{goals}, with "
        f"{programme.surgery_months:g} {unit} to surgery.{must_meet} Each figure counts "
        f"transplants to the history's patients, as a mean of {counted(replay.runs, 'run')}. The "
        f"range in brackets holds at least {replay.confidence:.0%} of the runs."
    )


def headlines(replay: Replay) -> list[str]:
    """Say what each of the other rules would have done to the transplants, if they are few."""
    if len(replay.others) > _MOST_HEADLINES or replay.runs < 2:
        return []
    today = replay.today.received.sum(1).mean()
    sentences = []
    for other in replay.others:
        change, margin = replay.estimate(mean(replay.differences(other)[ALL]))
        name = in_a_sentence(other.name)
        if change is None or margin is None or abs(change) <= margin:
            sentences.append(f"{name} makes no significant difference to the transplants.")
            continue
        size = f"{abs(change):.1f} {'more' if change > 0 else 'fewer'} transplants"
        share = f", a change of {abs(change) / today:.1%}" if today else ""
        sentences.append(f"{name} would have given {size} than today's {today:.1f}{share}.")
    return sentences


def check_follows(replay: Replay) -> str:
    real = f", in which {replay.real.received.sum()} really happened" if replay.real else ""
    return f"The last table checks the replay against the record{real}, and has any warnings."


def _unchecked(replay: Replay) -> list[str]:
    """Say which transplants the first table leaves out, if there are any."""
    if replay.real is None:
        return []
    cases = replay.real, replay.today
    real, replayed = ((case.days >= replay.check_end).sum(1).mean() for case in cases)
    if not (real or replayed):
        return []
    text = (
        f"The record ends on {as_date(recorded_until(replay.history))}, before the last surgeries "
        f"were due. So this table and any fit leave out those from {as_date(replay.check_end)} on: "
        f"{real:.0f} that happened, and {replayed:.1f} in the replay."
    )
    return [text]


def _called_off(replay: Replay) -> list[str]:
    """Say how many of the transplants that today's rules chose were called off, if any were."""
    today = replay.today
    if not today.called_off:
        return []
    text = (
        f"In the replay, the rounds chose {today.chosen:.1f} transplants on average, and "
        f"{_never_zero(today.called_off)} of those were called off. That happens when someone in "
        "the exchange dies, leaves or is suspended before surgery, or an arc is refused or fails."
    )
    return [text]


def verdict(replay: Replay) -> str:
    """Say how the replay of today's rules compares with what happened."""
    if replay.real is None:
        return "The file has no real outcomes, so the replay cannot be checked against them."
    if replay.is_fitted:
        chance = replay.settings.programme.failure_probability
        return (
            f"We fitted the chance that each chosen arc is refused or fails: {chance:.1%}. With "
            "the exchanges that this breaks, and any departures before surgery, "
            f"{replay.today.lost_share:.0%} of the chosen transplants are lost. The total agrees "
            "by design, so only the other rows test the replay."
        )
    real = int(replay.real.before(replay.check_end).received.sum())
    found = replay.range_of(replay.today.before(replay.check_end).received.sum(1))
    if real < found.low:
        return (
            f"The replay finds {found.value - real:.1f} more transplants than happened. That is "
            "usual, since real refusals and failures are seldom in the file. If the rules above "
            "are right, --fit-refusals fits one chance of refusal to the real total."
        )
    if real > found.high:
        pool = replay.history.pool
        unused = len(pool.owner) - len(np.unique(pool.arc_donor))
        return (
            f"The replay finds {real - found.value:.1f} fewer transplants than happened. Check "
            "that the rules above are today's, and that no round or arc is missing. "
            f"{unused:,} of the {len(pool.owner):,} donors have no arc."
        )
    return "The real total lies within the replay's range."


def check_notes(replay: Replay) -> list[str]:
    return [*_unchecked(replay), *_called_off(replay), verdict(replay)]


def interval_note(replay: Replay) -> str:
    """Say what the interval of a mean change covers, and what the range of a change does."""
    level = f"{100 * replay.confidence:g}%"
    return (
        f"Changes are from today's rules. ± is half the {level} confidence interval of the mean "
        f"change over {counted(replay.runs, 'paired run')}. It covers only Monte Carlo error for "
        "these people, and not errors in the model or what other patients would get. A range "
        f"holds at least {level} of the runs. It shows how far chance could move a single history, "
        "so more runs do not narrow it."
    )


def margin_note(replay: Replay) -> str:
    return f"± is half a {100 * replay.confidence:g}% interval, for Monte Carlo error only."


def change_notes(replay: Replay) -> list[str]:
    """Say what each named variant is, and what else bears on all the changes."""
    notes = [
        f"{in_a_sentence(name)} stands for {stated}."
        for name, stated in replay.stated.items()
        if name != stated
    ]
    if any(other.adds_people for other in replay.others):
        notes.append(
            "The people whom a rule adds are copies of yours. The change leaves their "
            "transplants out."
        )
    if replay.is_fitted:
        notes.append("The fitted chance is taken as exact, so the ranges are a little too narrow.")
    return notes


def class_notes(replay: Replay) -> list[str]:
    notes = ["The wait is that of all these patients, whether transplanted or not."]
    if replay.fields:
        notes.append("Fields are as at registration, and a patient's own donor is their first.")
    if replay.history.cpra_changes:
        notes.append("A transplant is classed by the cPRA of its day, and a wait by the first.")
    return [" ".join(notes)]


def wait_notes(replay: Replay) -> list[str]:
    end = as_date(replay.wait_end) if replay.history.is_dated else "the last period"
    note = (
        "A wait runs from registration, through any suspension, until the patient has an exchange "
        f"or leaves, or else until {end}. Compare rules by the wait of all patients. Those "
        "transplanted differ from one rule to another, so their wait can fall merely because long "
        "waiters get no transplant."
    )
    if replay.real:
        note += (
            " Nobody knows how long those who really had an exchange would have stayed, so each "
            "run draws that from the history's departures."
        )
    return [note]


def measure_notes(replay: Replay, name: str) -> list[str]:
    rule = replay.settings.measures[name]
    note = f"{heading_of(name)} is the mean of {rule} over the transplants."
    if python_rule(rule):
        note = f"{heading_of(name)} is worked out for each run by {rule}."
    if any(case.adds_people for case in replay.cases):
        note += " Any pairs that a rule adds to the programme count too."
    return [note]
