"""Whatever a command has read is never written, however either path is spelled."""

import shutil
from pathlib import Path

import pytest

import kpd
from kpd.io.files import read_record, write_file, write_record
from kpd.io.guard import guarding_inputs
from tests.helpers import ROOT

POLICY = """\
def weigh(arcs, table="table.csv"):
    import guard_helper
    return guard_helper.ONE + len(open(table).read())
"""
FILES = {
    "small.yaml": "programme: {periods: 2, initial_pairs: 10}\nevaluation: {runs: 2}",
    "replay.yaml": "population: {history: {file: ~/history.csv, arcs: ~/history-arcs.csv, "
    "every: 3}}",
    "start.yaml": "programme: {initial_pool: {file: ~/donors.csv, arcs: arcs.csv}}",
    "named.yaml": "policies: {Mine: {rule: ~/w.csv}}",
    "policy.py": POLICY,
    "guard_helper.py": "ONE = 1",
    "table.csv": "1",
}
REPLAY = "replay history.csv history-arcs.csv --rounds history-rounds.csv --max-cycle 2"


@pytest.fixture
def home(tmp_path, monkeypatch, write):
    """The working folder is also the home folder, and has an input of every kind."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for example in (ROOT / "docs/examples").glob("*.csv"):
        shutil.copy(example, tmp_path)
    shutil.copy(ROOT / "tests/stored/weights-1.csv", "w.csv")
    for name, content in FILES.items():
        write(name, content)
    Path("soft.csv").symlink_to("donors.csv")
    Path("hard.csv").hardlink_to("donors.csv")
    shutil.copy(ROOT / "docs/examples/figures.yaml", tmp_path)
    Path("figures.html").hardlink_to("figures.yaml")
    Path("here").symlink_to(".")
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_refused(cli, home, command):
    before = contents(home)
    done = cli(*command.split())
    assert (done.status, "this is an input" in done.err) == (2, True), done.err
    assert contents(home) == before
    return done


SPELLINGS = ["~/donors.csv", "./donors.csv", "soft.csv", "hard.csv", "here/donors.csv"]


@pytest.mark.parametrize("spelling", [*SPELLINGS, "new/../donors.csv"])
def test_an_output_is_known_by_any_spelling(cli, home, spelling):
    done = assert_refused(cli, home, f"match donors.csv arcs.csv --output={spelling}")
    assert done.out == ""


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_an_input_is_known_by_any_spelling(cli, home, spelling):
    assert_refused(cli, home, f"match {spelling} arcs.csv --output=donors.csv")


@pytest.mark.parametrize(
    "command",
    [
        "replay --config replay.yaml --patients history.csv",
        f"{REPLAY} --patients history-rounds.csv",
        f"{REPLAY} --output history-arcs.csv",
        f"{REPLAY} --versus policy=w.csv --patients w.csv",
        "match donors.csv arcs.csv --config replay.yaml --output history.csv",
        "match donors.csv arcs.csv --policy w.csv --output w.csv",
        "match extract.csv --virtual-crossmatch --policy w.csv --write-hla w.csv",
        "simulate --config named.yaml --policy Mine --patients w.csv",
        "simulate --config small.yaml --policy policy.py:weigh --patients table.csv",
        "compare kpd --config small.yaml --versus start.yaml --output donors.csv",
        "compare kpd policy.py:weigh --config small.yaml --cores 2 --output table.csv",
        "learn --rule lin(1) --config small.yaml --output new.csv --history small.yaml",
        "generate --config start.yaml --output arcs.csv",
        "advise figures.yaml --output figures.html",
    ],
)
def test_every_kind_of_input_is_refused_before_any_result(cli, home, command):
    assert assert_refused(cli, home, command).out == ""


@pytest.mark.parametrize("code", ["policy.py", "guard_helper.py"])
def test_a_policys_file_and_its_imports_are_inputs(cli, home, code):
    Path("code.csv").hardlink_to(code)
    command = "match donors.csv arcs.csv --policy policy.py:weigh --output code.csv"
    assert_refused(cli, home, command)


def test_an_output_that_no_flag_names_is_refused_too(cli, home):
    Path("small.yaml").rename("pool.ndds")
    done = cli("generate", "--config=pool.ndds", "--output=pool.input")
    assert (done.status, "this is an input" in done.err) == (2, True)
    assert Path("pool.ndds").read_text() == FILES["small.yaml"]


@pytest.mark.parametrize("spelling", ["~/small.yaml", "new/../small.yaml"])
def test_init_keeps_a_file_by_any_spelling(cli, home, spelling):
    assert "exists already" in cli("init", spelling).err
    assert Path("small.yaml").read_text() == FILES["small.yaml"]


def test_two_outputs_need_a_file_each(cli, home):
    done = cli("learn", "--rule=lin(1)", "--output=~/new.csv", "--history=here/new.csv")
    assert (done.status, "need a file each" in done.err) == (2, True)


def test_an_earlier_output_or_input_may_be_replaced(cli, home):
    assert cli("match", "donors.csv", "arcs.csv", "--policy=w.csv").status == 0
    for _ in range(2):
        assert cli("match", "donors.csv", "arcs.csv", "--output=~/w.csv").status == 0
    assert "recipient" in Path("w.csv").read_text()


def test_a_program_may_write_back_what_it_read(cli, home):
    cli("match", "donors.csv", "arcs.csv", "--policy=w.csv")
    weights = kpd.read_weights("w.csv")
    weights.pairs[0, 0, 0] = 7
    kpd.write_weights(weights, "w.csv")
    assert kpd.read_weights("w.csv").pairs[0, 0, 0] == 7


def test_a_command_may_update_its_own_records(home):
    write_record("checkpoint", {"step": 1})
    with guarding_inputs({}):
        write_record("checkpoint", {"step": read_record("checkpoint")["step"] + 1})
        Path("table.csv").read_text()
        with pytest.raises(kpd.InputError, match="this is an input"):
            write_file("~/table.csv", "")
    assert read_record("checkpoint")["step"] == 2
