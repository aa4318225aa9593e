"""Checks what a user's mechanism has written to a run, and lets it take effect.

Nobody can be made to wait, and no time in `leaves` brings back someone who has left. A time that is
past means now. An altruist or bridge donor who is booked stays for that surgery. Those who came as
`Arrivals` keep a booked exchange when their `waiting` or `offering` ends, so that they can join for
one round. A lower cPRA never adds an arc from a patient's own donor. Whatever `exchange.months`
says, the members of a broken exchange return after the programme's `surgery_months`.
"""

import numpy as np

from kpd.arrays import Bools
from kpd.errors import InputError
from kpd.people.pool import People
from kpd.schema import MAX_CAP
from kpd.simulation.ledger import Ledger


def _refuse(wrong: Bools, message: str) -> None:
    """Raise an `InputError` for the first `wrong` index, which fills the message's braces."""
    if wrong.any():
        raise InputError(message.format(wrong.argmax()))


def check_field(people: People, name: object, values: object) -> None:
    """Refuse a field that a mechanism has written, unless it is one number for each person."""
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"the name of a field is one word, such as prior_donor, and not {name!r}")
    if name != name.lower() and name.lower() in people.fields:
        raise InputError(f"{name} would be a new field; did you mean {name.lower()}?")
    count = len(people.ids)
    is_array = isinstance(values, np.ndarray) and values.shape == (count,)
    if not (is_array and np.asarray(values).dtype.kind in "biuf"):
        raise InputError(
            f"the field {name} must be a NumPy array of {count} numbers, one for each "
            f"{people.role}, as by_patient() and by_donor() give"
        )
    _refuse(np.isinf(np.asarray(values)), f"the field {name} of {people.role} {{}} is infinite")


class StateChecks:
    """Checks the run's state after each of a user's hooks."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        cohort = ledger.run.cohort
        self.drawn = [(people, dict(people.fields)) for people in (cohort.patients, cohort.donors)]

    def _check_fields(self) -> None:
        for people, drawn in self.drawn:
            for name, values in drawn.items():
                now = people.fields.get(name)
                if now is None or (now is not values and not values.flags.writeable):
                    raise InputError(f"the field {name} is read-only, or must not be deleted")
            for name, values in people.fields.items():
                if values is not drawn.get(name):
                    check_field(people, name, values)
        cohort = self.ledger.run.cohort
        cpra = cohort.patients.fields["cpra"]
        _refuse(~((cpra >= 0) & (cpra <= 1)), "the cpra of patient {} is not from 0 to 1")
        cohort.compatibility.check_new_cpra(cpra != cohort.first_cpra)

    def _check_numbers(self) -> None:
        run = self.ledger.run
        _refuse(np.isnan(run.leaves), "run.leaves[{}] is not a number")
        chance = run.failure_chance
        _refuse(~(np.isfinite(chance) & (chance >= 0)), "run.failure_chance[{}] is no chance")
        for caps in run.own_caps or ():
            wrong = (caps < 0) | (caps > MAX_CAP)
            _refuse(wrong, f"the caps of member {{}} must be from 0 to {MAX_CAP}")

    def _check_people(self) -> None:
        ledger = self.ledger
        run = ledger.run
        _refuse(
            run.waiting & ~ledger.in_need,
            "run.waiting[{}] is set for a member who has not come, has left, has had a kidney or "
            "needs none; to keep a patient out for a time, set run.absent",
        )
        _refuse(
            run.offering & ~(ledger.in_need | ledger.on_offer),
            "run.offering[{}] is set for a member who has not come, has left or has given; to "
            'keep the last donor of a chain, set its ending to "bridge"',
        )
        early = run.offering & ledger.in_need
        _refuse(
            early[: run.cohort.pairs] & run.cohort.compatible,
            "run.offering[{}] is set for a compatible pair, whose donor may yet give to their own "
            "patient; run.cohort.counted leaves such pairs out",
        )
        chain_caps = run.own_caps.chain if run.own_caps else run.usual_caps[1]
        _refuse(
            early & (chain_caps == 0),
            "run.offering[{}] is set, but a donor who gives early starts a chain, and the cap on "
            "chains is 0",
        )

    def accept(self) -> None:
        """Refuse what is wrong, and let the rest take effect at once."""
        self._check_fields()
        self._check_numbers()
        self._check_people()
        self.ledger.remove_departed(self.ledger.run.time)
