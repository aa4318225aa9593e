"""What `kpd replay` tells its user about the files and the runs."""

import pytest

import kpd
from kpd.simulation.sources import source_of

SWAP = "D1,R2 D2,R1"
WAITING = "D1,R1,2020-01-15,,waiting", "D2,R2,2020-01-15,,waiting"
LATE = "D9,R9,2020-12-20,,waiting"


@pytest.fixture
def replay(cli, write):
    """Replay some rows, and return what is printed, without line breaks."""

    def run(rows, *flags, arcs=SWAP, rounds="2020-03-01 2020-07-01"):
        write("h.csv", "\n".join(["donor,recipient,registered,left,outcome", *rows]))
        write("a.csv", "\n".join(["donor,recipient", *arcs.split()]))
        write("r.csv", "\n".join(rounds.split()))
        today = "--max-cycle=2", "--max-chain=2", "--surgery-months=2", "--runs=2", "--cores=1"
        done = cli("replay", "h.csv", "a.csv", "--rounds=r.csv", *today, *flags)
        return " ".join(f"{done.out} {done.err}".split())

    return run


def test_a_replay_into_a_pipe_does_not_depend_on_the_terminals_width(replay, monkeypatch):
    said = []
    for width in ("40", "200"):
        monkeypatch.setenv("COLUMNS", width)
        said.append(replay((*WAITING, LATE), "--versus=surgery_months=0"))
    assert said[0] == said[1]


def test_transplants_that_are_called_off_are_counted(replay):
    rows = "D1,R1,2020-01-15,2020-03-20,died", WAITING[1], LATE
    said = replay(rows, "--versus=surgery_months=0")
    assert "chose 2.0 transplants on average, and 2.0 of those were called off" in said
    assert "2.0 (2 to 2) 2.00 ± 0.00 +2 to +2 2.0 0.0" in said
    assert "called off" not in replay([*WAITING, LATE], "--versus=max_cycle=3").lower()


@pytest.mark.parametrize(
    ("rounds", "is_told"),
    [
        ("02.05.2020 06.04.2020 10.01.2020 02.04.2021", True),
        ("2021-04-02 2020-01-10 2020-04-06 2020-05-02", True),  # the latest is first
        ("05.02.2020 04.06.2020 01.10.2020 04.02.2021", False),
        ("04.06.2020 03.02.2020 05.10.2020 04.02.2021", False),  # in order neither way
    ],
)
def test_rounds_that_are_in_order_only_if_swapped_are_told(replay, rounds, is_told):
    said = replay([*WAITING, LATE], "--dates=dmy", rounds=rounds)
    assert ("r.csv: as read, the dates of the rounds are out of order" in said) == is_told


def test_registrations_that_are_in_order_only_if_swapped_are_told(replay):
    rows = "D1,R1,01.05.2020,,", "D2,R2,02.03.2020,,", "D3,R3,03.04.2020,,"
    assert "h.csv: as read, the dates of registering" in replay(rows, "--dates=dmy")
    assert "out of order" not in replay(rows, "--dates=mdy")


@pytest.mark.parametrize("cell", ["19.09.2202", "19.09.202", "0221-09-19", "19 Sep 20222"])
def test_an_implausible_year_is_named_as_the_fault(replay, cell):
    said = replay([f"D1,R1,2020-01-15,{cell},died", WAITING[1]])
    assert "line 2, column 'left': this is not a plausible date; check its year" in said


def test_incomplete_arcs_are_told_with_their_file_evidence_and_remedy(replay, write):
    def rows(gone):
        return [*WAITING, *(f"E{n},S{n},2019-0{n}-15,2019-0{n}-20,died" for n in range(1, gone))]

    assert "a.csv: its arcs are too few to show" in replay(rows(2))
    said = replay(rows(5))
    assert "a.csv: it lists 0 of the 7 or so arcs expected" in said
    config = write("c.yaml", "population: {history: {all_arcs: true}}")
    assert config.read_text() in said
    mended = replay(rows(5), f"--config={config}")
    assert "Replayed 2 rounds" in mended and "never in the pool" not in mended


def test_the_meaning_of_each_category_is_shown_and_free_text_is_not(replay):
    texts = ["Went to Ravi in Leeds", "Gone (Ravi)", "See D1", "Ref 88123"]
    outcomes = ["KEP transplant", "RIP", "Withdrew", "died Иванов", *texts]
    rows = [f"D{n},R{n},2020-01-15,2020-05-01,{each}" for n, each in enumerate(outcomes, 1)]
    said = replay(rows, "--column=RIP=died", *(f"--column={text}=withdrawn" for text in texts))
    assert (
        "h.csv: under 'outcome', 'KEP transplant' as exchange; 'RIP' and text that is not shown "
        "(1 in all) as died; 'Withdrew' and text that is not shown (4 in all) as withdrawn."
    ) in said


@pytest.mark.parametrize(("gave", "is_told"), [("2020-05-01", False), ("2020-02-01", True)])
def test_an_altruist_who_donated_needs_a_recipient(replay, gave, is_told):
    rows = f"N,,2020-01-15,{gave},Donated", "D1,R1,2020-01-15,2020-05-01,exchange", LATE
    said = replay(rows, arcs="N,R1")
    assert "All 1 " in said  # the altruist's row is no further transplant
    assert ("write donated to list" in said) == is_told


def test_a_remark_appears_only_where_it_applies(replay):
    said = replay([*WAITING, LATE], "--versus=max_cycle=3")
    assert "some policies cannot be used" in said
    assert "group O" not in said and "copies" not in said
    history = {"file": "h.csv", "arcs": "a.csv", "rounds": "r.csv"}
    with pytest.warns(UserWarning) as caught:
        source_of(kpd.load_config(None, {"population.history": history}))
    assert any("having group O" in str(each.message) for each in caught)
    assert "are copies of yours" in replay([*WAITING, LATE], "--versus=altruist_rate=1")
