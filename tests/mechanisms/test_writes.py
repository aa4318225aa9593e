"""What a mechanism writes takes effect, or is an error."""

from copy import copy

import numpy as np
import pytest

import kpd
from kpd.measures.columns import measure
from kpd.measures.results import alone
from tests.helpers import ROOT, history, small
from tests.mechanisms.test_own import BUSY, using
from tests.simulation.test_simulation import LINE, closed_programme

pytestmark = pytest.mark.filterwarnings("ignore")
SWAP = "d1,r2\nd2,r1\n"


def writing(hook, code):
    """A mechanism whose hook runs this code, with `run`, `fields` and its argument `it`."""

    def method(self, *given):
        names = {"run": self.run, "fields": self.run.cohort.patients.fields, "np": np}
        exec(code, names | {"it": given[0] if given else None, "self": self})
        return getattr(kpd.Mechanism, hook)(self, *given)

    return type("Mine", (kpd.Mechanism,), {hook: method})


def closed(write, arcs, hook, code, people=LINE[0], **changes):
    mechanisms = {"mine": {"rule": writing(hook, code)}}
    (run,) = kpd.simulate(
        "myopic", closed_programme(write, people, arcs, mechanisms=mechanisms, **changes)
    )
    return run


def reachable(thing, path):
    """Each public attribute, array, list and mapping, by the code that reaches it."""
    yield path, thing
    if hasattr(thing, "items"):
        for name, value in thing.items():
            yield from reachable(value, f"{path}[{name!r}]")
    elif type(thing).__module__.startswith("kpd.") and not isinstance(thing, list | np.ndarray):
        for name in dir(thing):
            if not (name.startswith("_") or callable(getattr(thing, name))):
                yield from reachable(getattr(thing, name), f"{path}.{name}")


def can(code, **names):
    try:
        exec(code, names)
    except (AttributeError, TypeError, ValueError):
        return False
    return True


def test_nothing_can_be_written_but_what_the_docs_list():
    found = set()

    def try_all(when, **names):
        for name, root in names.items():
            for path, thing in reachable(root, name):
                is_attribute = path != name and not path.endswith("]")
                is_held = eval(f"{path} is {path}", dict(names))  # and so is no copy
                writes = [f"{path} = copy({path})"] * is_attribute
                if is_held and isinstance(thing, np.ndarray | list):
                    writes.append(f"{path}[:] = {path}")
                if is_held and hasattr(thing, "items"):
                    writes.append(f"{path}['new'] = 0; del {path}['new']")
                if any(can(code, copy=copy, **names) for code in writes):
                    found.add(path if path.startswith("run.") else f"{path} in {when}")

    class Prober(kpd.Mechanism):
        def screen(self, arcs):
            try_all("screen", run=self.run, arcs=arcs)
            return True

        def after_booking(self, exchange):
            self.kept = exchange
            try_all("after_booking", exchange=exchange)

        def after_round(self):
            try_all("after_round", exchange=self.kept)

        def fails(self, donors, patients):
            try_all("fails", donors=donors, patients=patients)
            return False

        def after_surgery(self, exchange):
            try_all("after_surgery", exchange=exchange)

    history(using(Prober, programme__periods=1))
    names = "waiting offering leaves failure_chance caps.cycle caps.chain own_caps.cycle"
    names += " own_caps.chain cohort.patients.fields cohort.donors.fields"
    names += " cohort.patients.fields['cpra'] cohort.patients.fields['waited']"
    expected = {f"run.{name}" for name in names.split()}
    expected |= {"exchange.months in after_booking", "exchange.ending in after_surgery"}
    assert found == expected


@pytest.mark.parametrize(
    ("hook", "code", "message"),
    [
        ("start", "run.enters[0] = 5", "read-only; docs/mechanisms.md"),
        ("start", "run.absence = True", "run.absence is read-only, or does not exist"),
        ("start", "run.absent[0] = True", "read-only"),
        ("start", "run.offering[0] = True", r"offering\[0\] .* has not come"),
        ("start", "fields['blood_group'] = fields['blood_group'] * 0", "blood_group is read-only"),
        ("start", "del fields['cpra']", "must not be deleted"),
        ("start", "fields['cpra'][3] = 80", "cpra of patient 3 is not from 0 to 1"),
        ("start", "fields['age'] = self.by_member()", "one for each recipient, as by_patient"),
        ("start", "fields['age'] = [40] * run.cohort.pairs", "must be a NumPy array"),
        ("start", "fields['my age'] = self.by_patient()", "one word"),
        ("start", "run.leaves[2] = np.nan", r"leaves\[2\] is not a number"),
        ("start", "run.caps.cycle[1] = -1", "caps of member 1"),
        ("start", "self.count('x', np.nan)", "amount to count as x"),
        ("before_round", "run.caps.chain[:] = 0; run.offering |= run.waiting", "cap on chains"),
        ("after_booking", "it.months[0] = -1", "from 0 up for each patient"),
        ("after_booking", "it.patients.pop()", "read-only"),
        ("after_surgery", "it.ending = 'brige'", "list or bridge or lost or repayment"),
        ("after_surgery", "run.waiting[it.patients] = True", "has had a kidney"),
        ("after_surgery", "run.offering[it.patients] = True", "has given"),
    ],
)
def test_a_write_that_cannot_take_effect_names_the_mechanism(hook, code, message):
    with pytest.raises(kpd.InputError, match=rf"mechanisms.mine \(Mine.{hook}\): .*{message}"):
        history(using(writing(hook, code)))


@pytest.mark.parametrize(
    ("hook", "code", "transplants", "departed", "months"),
    [
        ("start", "pass", 2, 0, 4 + 4 + 40),
        ("before_round", "run.waiting[0] = False", 0, 1, 0 + 40 + 40),
        ("before_round", "run.leaves[0] = -7", 0, 1, 0 + 40 + 40),
        ("after_round", "run.waiting[0] = False", 0, 1, 4 + 40 + 40),
        ("after_booking", "run.leaves[0] = run.time", 0, 1, 4 + 40 + 40),
        ("after_round", "run.leaves[2] = -7 if run.round == 3 else 99", 2, 1, 4 + 4 + 16),
        ("before_round", "run.absent[0] = run.round < 2", 2, 0, 12 + 12 + 40),
        ("after_booking", "it.months = [1, 2]", 2, 0, 5 + 6 + 40),
    ],
)
def test_a_write_takes_effect(write, hook, code, transplants, departed, months):
    run = closed(write, SWAP, hook, code)
    assert (run["transplants"], sum(run["departed"])) == (transplants, departed)
    assert (run["participants"], run["wait_total"]) == (3, months)


@pytest.mark.parametrize("hook", ["before_round", "after_round"])
def test_an_altruist_who_withdraws_gives_nothing(write, hook):
    run = closed(write, LINE[1], hook, "run.offering[3] = False")
    assert (run["kidneys"], run["altruists_waiting"]) == (0, 0)


def test_a_compatible_pairs_donor_cannot_give_early():
    everyone = writing("before_round", "run.offering |= run.waiting")
    with pytest.raises(kpd.InputError, match="compatible pair"):
        history(using(everyone, programme__compatible_rate=3))


def test_a_mechanism_may_meet_nobody():
    nobody = {"pair_rate": 0, "altruist_rate": 0, "initial_pairs": 0}
    kind = writing("before_round", "fields['age'] = self.by_patient()")
    runs = kpd.simulate("kpd", using(kind, programme=nobody, evaluation__runs=1))
    assert runs[0]["fields"]["known.age"] == runs[0]["participants"] == 0


def test_a_lifted_cap_has_its_measures():
    code = "run.caps.cycle[:] = 2 + (self.random().random() < 0.5)"
    config = using(writing("start", code), matching__max_cycle=2, evaluation__runs=6)
    runs = kpd.simulate("myopic", config)
    assert {len(run["cycle_transplants"]) for run in runs} == {2, 3}
    assert 0 < measure(alone(runs, config), "chain_share")[0] < 100


@pytest.mark.parametrize("code", ["fields['cpra'] *= 0.5", "fields['cpra'] = fields['cpra'] / 2"])
def test_a_lower_cpra_only_adds_arcs_and_all_follows_it(code):
    def rounds(code):
        seen = []
        config = using(writing("before_round", code), programme__failure_by_cpra=0.4)
        past = history(config, lambda arcs: seen.append(arcs) or 0)
        return past, seen

    (_, before), (past, after) = rounds("pass"), rounds(f"if run.round == 2: {code}")
    for number, (old, new) in enumerate(zip(before, after, strict=True)):
        had, has = ({*zip(a.donor_id, a.patient_id, strict=True)} for a in (old, new))
        assert had == has if number < 2 else had < has
        assert new.cpra == pytest.approx(
            past.cohort.first_cpra[new.patient_id] / (1 + (number > 1))
        )
        assert new.failure_chance == pytest.approx(0.4 * new.cpra)


def test_with_no_antibodies_every_arc_that_the_groups_allow_is_there():
    seen = []
    config = using(writing("start", "fields['cpra'][:] = 0"), programme__altruist_rate=0)
    history(config, lambda arcs: seen.append(arcs) or 0)
    takes = seen[0].patients.groups("blood_group")
    gives = seen[0].donors.groups("blood_group")
    suits = gives[:, None] & ~takes == 0
    assert len(seen[0]) == suits.sum() - suits.diagonal().sum()


def test_no_cpra_can_be_changed_where_antigens_or_a_file_decide(write):
    lowers = writing("start", "fields['cpra'] /= 2")
    extract = {"population__extract": str(ROOT / "docs/examples/extract.csv"), **BUSY}
    with pytest.raises(kpd.InputError, match=r"mechanisms\.mine .*antigens decide"):
        kpd.simulate("kpd", using(lowers, **extract))
    with pytest.raises(kpd.InputError, match="file decides"):
        closed(write, SWAP, "start", "fields['cpra'][0] = 0")
    drawn = extract | {"population__extract_arcs": "cpra"}
    assert kpd.simulate("kpd", using(lowers, **drawn)) != kpd.simulate("kpd", small(**drawn))


EARLY = "run.offering[0] = run.waiting[0]"
LATE_ALTRUIST = f"{EARLY}; run.absent[3] = run.round < 2"


@pytest.mark.parametrize(
    ("arcs", "code", "changes", "counts"),
    [
        # d1 gives to r2 or r3, but not to both, and that patient's donor gives to the list.
        ("d1,r2\nd1,r3\n", EARLY, {}, (1, 2, 1)),
        # The altruist then gives to r1, whose chain has no kidney left for the list or for r3.
        ("d1,r2\nd1,r3\nn,r1\n", LATE_ALTRUIST, {}, (2, 3, 0)),
        ("d1,r2\nd1,r3\nn,r1\n", EARLY, {}, (2, 3, 0)),  # the same in one round
        ("d1,r2\nn,r1\n", LATE_ALTRUIST, {"programme__bridge_donors": True}, (2, 2, 0)),
        (SWAP, EARLY, {}, (2, 2, 1)),  # the chain comes back to its own patient
        ("n,r1\n", EARLY, {}, (1, 2, 0)),  # d1 never gave early, and so gives to the list
    ],
)
def test_a_donor_who_gives_early_gives_once(write, arcs, code, changes, counts):
    run = closed(write, arcs, "before_round", code, **changes)
    assert (run["transplants"], run["kidneys"], run["altruists_waiting"]) == counts


def test_a_deceased_donors_chain_that_cannot_repay_costs_the_list_a_kidney(write):
    # d gives to s, whose donor e gives to the list. Then a deceased donor's kidney goes to r.
    options = {"programme__deceased_chain_rate": 30}
    options["population.blood_groups"] = {"O": 1, "A": 0, "B": 0, "AB": 0}
    people = "d,r,B,AB,0\ne,s,A,B,100\n"
    run = closed(write, "d,s\n", "before_round", EARLY, people, **options)
    assert (run["transplants"], run["kidneys"]) == (2, 2)  # as many as the living donors
    assert sum(value for name, value in run["totals"].items() if "list_got" in name) == 0
