"""A slip in a user's mechanism, measure or config is never a silent null result."""

import pytest

import kpd
from tests.helpers import small


class Travel(kpd.Mechanism):
    def start(self):
        self.run.cohort.patients.fields["km"] = 100 * self.by_patient()
        self.count("started")


def using(kind, **changes):
    return small(mechanisms={"mine": {"rule": kind}}, **changes)


@pytest.mark.parametrize("column", ["mean(kms)", "difference(sum(kms))", "mean(transplant.km)"])
def test_a_misspelt_field_in_a_measure_is_an_error(column):
    with pytest.raises(kpd.InputError, match=r"the fields are: km\."):
        kpd.compare("kpd", config=using(Travel), columns=[column], cores=1)


def test_a_misspelt_count_is_pointed_out():
    with pytest.warns(UserWarning, match="the counts are: started"):
        kpd.compare("kpd", config=using(Travel), columns=["total(startd)"], cores=1)


class Miscased(kpd.Mechanism):
    def start(self):
        self.run.cohort.patients.fields["cPRA"] = self.by_patient()


def test_a_field_in_another_case_is_an_error():
    with pytest.raises(kpd.InputError, match="did you mean cpra"):
        kpd.simulate("kpd", using(Miscased))


class Hookless(kpd.Mechanism):
    def on_round(self):
        self.count("rounds")


class Vetoing(kpd.Mechanism):
    def after_booking(self, exchange):
        return False


class Named(Travel):
    def __init__(self):
        self.name = "distance"


@pytest.mark.parametrize(
    ("kind", "words"),
    [(Hookless, "none of the hooks"), (Vetoing, "is not used"), (Named, "self.name is replaced")],
)
def test_code_that_has_no_effect_is_pointed_out(kind, words):
    with pytest.warns(UserWarning, match=words):
        kpd.simulate("kpd", using(kind))


def test_a_preset_says_which_of_a_files_values_it_replaces(write):
    own = write("own.yaml", "programme: {periods: 10, pair_rate: 37}")
    with pytest.warns(UserWarning, match=r"replaces its programme\.periods$"):
        kpd.load_config(own, preset="uk")


def test_variants_of_other_lengths_each_state_their_own(cli, write):
    write("six.yaml", "programme: {periods: 6}")
    write("short.yaml", "programme: {periods: 3, arrival_scale: [1, 2]}")
    done = cli("compare", "kpd", "--config=six.yaml", "--runs=2", "--versus=short.yaml")
    assert "2 years, with 111 new" in done.out and "1 years, with 111 to 222 new" in done.out
