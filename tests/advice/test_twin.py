"""A partner has all that the programme has, and a lever's cost is only what the lever adds."""

import numpy as np
import pytest

import kpd
from kpd.simulation.records import summarise
from tests.helpers import history, small
from tests.simulation.test_simulation import closed_programme

VISITORS = {
    "programme__compatible_rate": 6,
    "programme__deceased_chain_rate": 3,
    "programme__altruist_rate": 0,
    "programme__departure_probability": 0.3,
    "programme__surgery_months": 2,
    "programme__periods": 100,
    "population__arc_density": 0.3,
}


def with_partner(size, **changes):
    north = {"pair_rate": 12 * size, "initial_pairs": round(30 * size)}
    return small(**VISITORS | changes, programme__partners={"north": north})


@pytest.mark.parametrize("size", [1, 0.5])
def test_a_partner_has_compatible_pairs_and_deceased_donors_in_proportion(size):
    config = with_partner(size)
    past = history(config)
    cohort = past.cohort
    compatible = cohort.came_as("compatible of partner north")
    deceased = cohort.came_as("deceased of partner north")
    assert compatible.sum() == pytest.approx(600 * size, abs=3 * (600 * size) ** 0.5)
    assert deceased.sum() == pytest.approx(300 * size, abs=3 * (300 * size) ** 0.5)
    chains = [exchange for exchange in past.exchanges if deceased[exchange.starter]]
    assert {(chain.months[0], chain.ending) for chain in chains} == {(0, "repayment")}
    assert not (past.run.waiting & compatible).any() and not (past.run.offering & deceased).any()
    for exchange in past.exchanges:
        pairs = [giver for giver in cohort.owner[exchange.donors] if giver < cohort.pairs]
        takers = exchange.patients[-len(pairs) :] if pairs else []
        assert not (cohort.compatible[pairs] & cohort.compatible[takers]).any()
    totals = summarise(past, config)["totals"]
    assert totals["compatible_pairs"] == cohort.came_as("compatible").sum()
    ours = cohort.came_as("deceased")
    assert totals["deceased_chains"] == sum(ours[each.starter] for each in past.exchanges)


@pytest.mark.parametrize("shared", [True, False])
def test_twins_get_as_many_kidneys_as_each_other(shared):
    runs = kpd.simulate("kpd", with_partner(1, programme__share_pool=shared, evaluation__runs=4))
    home, north = (np.mean([r["totals"][f"kidneys_{n}"] for r in runs]) for n in ("home", "north"))
    assert north == pytest.approx(home, rel=0.06)


@pytest.mark.filterwarnings("ignore")
def test_a_transplant_across_groups_that_a_file_allows_is_no_cost_of_willingness(write):
    people = "d1,r1,A,O,99\nd2,r2,A,O,99\n"
    config = closed_programme(write, people, "d1,r2\nd2,r1\n", programme__abo_incompatible_share=1)
    (run,) = kpd.simulate("myopic", config)
    assert (run["transplants"], run["totals"]["across_blood_groups"]) == (2, 0)


@pytest.mark.filterwarnings("ignore")
def test_nor_is_one_that_an_extract_allows(write):
    rows = "".join(f"d{n},r{n},A,O,A{n} B7 DR4,A{n},yes\n" for n in (1, 2, 3))
    header = "donor,recipient,donor_blood_group,recipient_blood_group,donor_hla,unacceptable,"
    extract = write("people.csv", f"{header}accepts_other_group\n{rows}")
    config = small(population__extract=str(extract), programme__abo_incompatible_share=1)
    run = kpd.simulate("myopic", config)[0]
    assert run["transplants"] > 50 and run["totals"]["across_blood_groups"] == 0
