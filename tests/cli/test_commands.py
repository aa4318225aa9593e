import json
import re
from pathlib import Path

import numba
import pytest

import kpd
from kpd import jit
from kpd.cli.main import main
from kpd.pools.plot import _folded
from tests.helpers import EXAMPLE

SMALL = "programme: {periods: 4, initial_pairs: 30}\nlearning: {iterations: 2}\n"


def test_match_lists_who_gives_to_whom(cli):
    done = cli("match", *EXAMPLE)
    assert "  donor D4b -> recipient R7  (1)\n" in done.out
    assert "  altruist N1 -> recipient R6  (1)\n" in done.out
    assert done.out.endswith("Transplants: 7. Cycles: 2. Chains: 1. Weight: 7 (proven optimal).\n")


@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ("--max-cycle 2 --max-chain 0", 2),
        ("--max-cycle 3 --max-chain 1 --engine picef", 6),
        ("--objective transplants --altruist-weight=-1.5", 5.5),
        ("--altruist-weight=-2.5", 5),
    ],
)
def test_match_options(cli, flags, objective):
    found = json.loads(cli("match", *EXAMPLE, "--json", *flags.split()).out)
    assert (found["objective"], found["bound"], found["optimal"]) == (objective, objective, True)


def test_match_says_when_it_is_not_proven(cli, write):
    arcs = "".join(f"{u} {v} 1\n" for u in range(3) for v in range(3) if u != v)
    triangle = write("t.input", f"3 6\n{arcs}-1 -1 -1\n")
    assert "NOT proven; at most 3" in cli("match", triangle, "--max-cycle=2", "--work-limit=1").out


def test_kpd_names_its_rows(cli):
    found = json.loads(cli("match", *EXAMPLE, "--policy", "kpd", "--json").out)
    assert "Aged under 18" in found["kpd_rows_used"]
    assert found["kpd_rows_unused"]["Same city"] == ["donor city", "recipient city"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("match absent.json", "absent.json: cannot read"),
        (f"match {EXAMPLE[0]}", "no arcs are given"),
        (
            "match bare.input --policy kpd",
            "recipient cpra, recipient blood_group, donor blood_group",
        ),
        ("match bare.input --max-cycle -1", "max_cycle"),
        ("match bare.input --altruist-weight nan", "--altruist-weight"),
        ("match bare.input --plot x.doc", "--plot"),
        ("simulate --policy kdp", "--policy: 'kdp'"),
        ("simulate --policy kpd --runs 0", "evaluation.runs"),
        ("learn --rule kpd --output w.csv", "rule: 'kpd'"),
        ("learn --rule exp(1) --output absent/w.csv", "--output"),
        ("generate --pairs 20000 --output p.json", "limit"),
        ("init bare.input", "exists already"),
    ],
)
def test_bad_input_exits_with_2(cli, write, command, message):
    bare = write("bare.input", text := "2 1\n0 1 1\n-1 -1 -1\n")
    done = cli(*command.split())
    assert (done.status, done.out, bare.read_text()) == (2, "", text)
    assert message in done.err


def test_a_setting_in_place_of_a_config_file_is_explained(cli):
    done = cli("compare", "kpd", "--config", "evaluation.runs=3")
    assert done.status == 2 and "only kpd study takes KEY=VALUE" in done.err


def test_odd_ids_stay_text(cli, write):
    files = [
        write(path.name, path.read_text().replace("R1", "=1+1").replace("R2", r"$\x_1$"))
        for path in EXAMPLE
    ]
    found = json.loads(cli("match", *files, "--json", "--plot", "p.svg").out)
    assert sorted(found["cycles"][0]) == [r"$\x_1$", "=1+1"]
    assert r"<!-- $\x_1$ -->" in Path("p.svg").read_text()  # as maths it would not even parse


def test_learn_then_simulate(cli, write):
    config = "--config", write("c.yaml", SMALL)
    cli("learn", "--rule", "exp(1)", "--altruist-weight=-1.5", "--output", "w.csv", *config)
    assert kpd.read_weights("w.csv").altruists.tolist() == [-1.5] * 4

    def simulate(*flags):
        done = cli("simulate", "--policy", "w.csv", "--runs", 2, "--json", *config, *flags)
        return json.loads(done.out)["runs"]

    runs, settings = simulate(), kpd.load_config(config[1], {"evaluation.runs": 2})
    assert min(run.pop("seconds") for run in runs) > 0
    assert runs == kpd.simulate(kpd.learn("exp(1)", -1.5, settings), settings)
    assert runs[0]["altruists_used"] > 0
    assert simulate("--altruist-weight=-99")[0]["altruists_used"] == 0
    assert simulate("--seed", 2)[0]["participants"] != runs[0]["participants"]


def test_oldest_is_flagged(cli, write):
    config = write("c.yaml", SMALL)
    done = cli("simulate", "--policy=myopic", "--runs=2", "--accounting=oldest", "--config", config)
    assert "physically impossible" in done.out
    assert "8 of 8 rounds" in done.out


def test_init_writes_a_config_that_loads(cli):
    assert cli("init").status == 0
    assert kpd.load_config("config.yaml").experiments == kpd.load_config().experiments


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"kpd {kpd.__version__}\n"


def test_the_study_passes_dotted_keys_and_targets_as_snakemake_needs_them(cli, write, monkeypatch):
    commands = []
    monkeypatch.setattr("kpd.cli.study.follow", lambda command, **_: commands.append(command))
    write("c.yaml", "seed: 2")
    cli("study", "--configfile", "c.yaml", "a.md", "--config", "evaluation.runs=3", "b.md")
    expected = ["a.md", "b.md", "--configfile", "c.yaml", "--config", 'evaluation={"runs": 3}']
    assert commands[0][4:10] == expected
    assert "did you mean seed" in cli("study", "--config", "sed=1").err


def test_long_ids_stay_whole_in_a_plot():
    name = "recipient-0000000001"
    assert _folded(name).replace("\n", "") == name


def test_with_nowhere_to_cache_a_kernel_still_runs(monkeypatch, capsys):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_simulate_gives_the_same_on_any_number_of_cores(cli, write, tmp_path):
    config = write("c.yaml", "programme: { periods: 3, initial_pairs: 20, pair_rate: 5 }")
    flags = "--policy", "kpd", "--config", config, "--runs", 4, "--patients", "p.csv"
    printed = {cli("simulate", *flags, "--cores", cores).out for cores in (1, 2)}
    expected = kpd.patients("kpd", kpd.load_config(config, {"evaluation.runs": 4}))
    assert len(printed) == 1
    assert (tmp_path / "p.csv").read_text() == expected.to_csv(index=False)
    assert cli("simulate", *flags, "--cores", 0).status == 2


@pytest.mark.parametrize("width", [50, 80])
def test_a_table_on_a_terminal_fits_and_has_no_escapes(cli, write, monkeypatch, width):
    config = "programme: { periods: 3, initial_pairs: 20 }\npolicies: { my_rule: { rule: myopic } }"
    command = "compare", "kpd", "my_rule", "--config", write("c.yaml", config), "--runs", 3
    piped = cli(*command).out
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    shown = cli(*command).out
    assert max(map(len, shown.splitlines())) <= width
    assert "my_rule" in shown and "\\" not in shown and "my\\_rule" in piped
    estimates = [sorted(re.findall(r"\S+ ± \S+", text)) for text in (piped, shown)]
    assert estimates[0] == estimates[1] != []


@pytest.mark.parametrize(
    ("flags", "all_cores"),
    [("", True), ("--profile one", False), ("--profile=one", False), ("-j2", False)],
)
def test_the_study_takes_all_cores_unless_told(cli, monkeypatch, flags, all_cores):
    commands = []
    monkeypatch.setattr("kpd.cli.study.follow", lambda command, **_: commands.append(command))
    Path("one").mkdir()
    Path("one/config.yaml").write_text("cores: 1")
    cli("study", *flags.split())
    assert any(word.startswith("--cores") for word in commands[0]) == all_cores


def test_an_unwritable_home_costs_the_study_one_line(cli, write, monkeypatch):
    monkeypatch.setattr("kpd.cli.study.follow", lambda command, **_: 0)
    monkeypatch.setenv("HOME", str(write("a file", "") / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", "")
    done = cli("study")
    assert (done.err.count("\n"), "cannot write" in done.err) == (1, True)
