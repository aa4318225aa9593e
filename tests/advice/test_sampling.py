"""The sampling error of a programme's figures, and figures that conflict."""

import numpy as np
import pytest

from kpd.advice.advise import Request
from kpd.advice.bundled import LEVERS
from kpd.advice.conflicts import conflict
from kpd.advice.runner import Runner
from kpd.advice.sampling import arrival_factors, residual_deviation, with_sampling_error
from kpd.advice.trials import Trials
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.errors import InputError
from tests.helpers import small

FIGURES = {
    "rounds_per_year": 4,
    "max_cycle": 5,
    "max_chain": 5,
    "new_pairs_per_year": 90,
    "altruists_per_year": 5,
    "pool_size": 100,
    "transplants_per_year": 45,
}


def test_the_error_that_the_arrivals_explain_is_taken_out():
    rng = np.random.default_rng(0)
    arrivals = np.column_stack((rng.normal(60, 4, 500), np.zeros(500)))
    values = 2 * arrivals[:, 0] + rng.normal(0, 3, 500)
    values[0] = np.nan
    assert residual_deviation(values, arrivals) == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("years", [1, 4])
def test_a_figure_is_accepted_within_two_standard_deviations_of_its_record(years):
    # With no arcs and no departures, a round's pool is 0, 1, 2 ... periods' Poisson arrivals. Given
    # their total n, each came in any of the periods, which fixes the variance of the mean pool.
    keys = {"programme__initial_pairs": 0, "programme__pair_rate": 6}
    setup = Setup.of(small(population__arc_density=0, **keys))
    periods = 3 * years
    deviation = np.sqrt(6 * periods * np.var(np.arange(periods) / periods))
    figure = ReportedFigure(measure="pool_size", value=1, source="", fit=True)
    preset = with_sampling_error(Preset(title="T", figures=[figure]), setup, years, Runner(None))
    assert preset.figures[0].accepted[1] - 1 == pytest.approx(2 * deviation, rel=0.25)


def test_the_rates_of_arrival_have_the_error_of_their_counts():
    setup = Request(FIGURES).setup
    factors = arrival_factors(setup, 4, [200, 200], {})
    assert factors["pair_rate"].std() == pytest.approx(360**-0.5, rel=0.03)
    assert factors["altruist_rate"].std() == pytest.approx(20**-0.5, rel=0.03)
    assert [*arrival_factors(setup, 4, [15], {"programme": {"pair_rate": 9}})] == ["altruist_rate"]


def test_a_lever_adds_the_stated_number_to_the_true_arrivals():
    setup = Request(FIGURES).setup
    arrivals = {"altruist_rate": np.array([0.8, 1.2])}
    trials = Trials(Preset(title="T"), setup, [[{}, {}]], Runner(None), LEVERS, arrivals=arrivals)
    none = LEVERS["twice_altruists"]._replace(size=-1)

    def a_year(*levers):
        return [4 * trials.as_run(place, levers).programme.altruist_rate for place in (0, 1)]

    assert a_year() == pytest.approx([4, 6])
    assert a_year(LEVERS["twice_altruists"]) == pytest.approx([9, 11])
    assert a_year(none) == [0, 0]


@pytest.mark.parametrize(
    ("changes", "message", "most_runs"),
    [
        (
            {"pool_size": 600, "transplants_per_year": 89},
            r"pool_size .600. conflicts with new_pairs_per_year .90. and trans.*for 600 years",
            0,
        ),
        ({"pool_size": 600, "years_running": 2}, r"pool_size .600. conflicts with years_run", 0),
        (
            {"transplants_per_year": 80, "sensitised_percent": 99, "max_cycle": 2, "max_chain": 0},
            r"transplants_per_year .80. is out of reach with max_cycle .2.*sensitised_percent .99",
            1,
        ),
    ],
)
def test_figures_that_conflict_are_named_before_the_search(changes, message, most_runs):
    runner = Runner(None)
    with pytest.raises(InputError, match=message):
        Request(FIGURES | changes).fit(runner)
    assert len(runner.done) == most_runs


@pytest.mark.parametrize("changes", [{"transplants_per_year": 85}, {"years_running": 2}])
def test_figures_that_could_be_met_are_left_to_the_search(changes):
    request = Request(FIGURES | {"max_cycle": 3, "max_chain": 2} | changes)
    assert conflict(request.figures, request.preset, request.setup, Runner(None)) == ""
