import csv
import re
import runpy
import shlex
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import kpd
from kpd.advice.record_of_tests import TRACK_RECORD, track_record
from kpd.advice.trials import FORMS
from kpd.measures.phrases import NOT_RUN
from kpd.study.contents import products
from kpd.study.layout import workflow_config
from kpd.study.paper.claims import CLAIMS
from kpd.study.plan import Plan
from tests.helpers import ROOT

GUIDES = {page.stem: page for page in sorted(ROOT.glob("docs/guides/*.md"))}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *GUIDES.values()]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def numbers(line):
    return " ".join(re.findall(r"−?\d+(?:\.\d+)?", line))


@pytest.fixture
def checkout(cli):
    for name in ("docs", "results"):
        Path(name).symlink_to(ROOT / name)


def follow(cli, page, block=0):
    """Type a page's first commands, check the output that it shows, and type its further ones."""
    printed = []
    for line in blocks(page, "console")[block].replace("\\\n", "").splitlines():
        if line.startswith("$ cp "):
            subprocess.run(shlex.split(line)[1:], check=True)
        elif line.startswith("$ kpd "):
            done = cli(*shlex.split(line)[2:])
            assert done.status == 0
            printed = [numbers(row) for row in done.out.splitlines()]
        elif numbers(line):
            assert numbers(line) in printed, line
    assert printed
    for line in "".join(blocks(page, "sh")).splitlines():
        assert cli(*shlex.split(line)[1:]).status == 0, line


def run_its_study(page):
    command = shlex.split(blocks(page, "console")[-1])[1:]
    subprocess.run([sys.executable, "-m", *command, "--config", "evaluation.runs=2"], check=True)


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_is_short_and_starts_with_a_command(name):
    text = GUIDES[name].read_text()
    assert len(text.split()) < 700
    assert re.search(r"```.*\n.", text)[0] == "```console\n$"


def test_the_config_reference_is_current():
    made = runpy.run_path(ROOT / "docs/make_config_reference.py")["reference"]()
    assert (ROOT / "docs/config.md").read_text() == made


def test_the_python_examples_run(checkout, capsys):
    exec("\n".join(blocks(ROOT / "docs/python.md", "python")), {})
    assert "('D1', 'R2')" in capsys.readouterr().out


@pytest.mark.slow
def test_the_commands_of_the_reference_run(checkout, cli):
    lines = "".join(block for page in ROOT.glob("docs/*.md") for block in blocks(page, "sh"))
    assert {cli(*shlex.split(line)[1:]).status for line in lines.splitlines()} == {0}


@pytest.mark.slow
def test_the_tools_of_the_readme_run(checkout, cli):
    (block,) = blocks(ROOT / "README.md", "sh")
    commands = [shlex.split(line)[1:] for line in block.splitlines() if line.startswith("kpd")]
    quick = [command for command in commands if command[0] != "advise"]  # that takes minutes
    assert [cli(*command).status for command in quick] == [0, 0, 0]


def test_the_rule_of_the_readme_joins_the_league(cli, write):
    write("mine.py", *blocks(ROOT / "README.md", "python"))
    mine = write("mine.yaml", *blocks(ROOT / "README.md", "yaml"))
    plan = Plan(workflow_config([mine], {"only": "league"}, False))
    assert "Mine" in {case.name for case in plan.cases["league"]}


@pytest.mark.parametrize("page", ["guides/match.md", "guides/replay.md", "extracts.md"])
@pytest.mark.slow
def test_a_page_shows_what_its_command_prints(checkout, cli, page):
    follow(cli, ROOT / "docs" / page)


@pytest.mark.slow
def test_the_guide_to_rules_shows_what_its_commands_print(checkout, cli, write):
    page = GUIDES["rules"]
    rules, hla = blocks(page, "yaml")
    assert rules == Path("docs/examples/rules.yaml").read_text()
    write("hla.yaml", hla)
    follow(cli, page)
    follow(cli, page, block=1)


def test_the_example_sweep_is_valid(checkout, write):
    example = blocks(GUIDES["study"], "yaml")[-1]
    assert len(Plan(kpd.load_config(write("c.yaml", example))).cases["rates"]) == 6


def test_the_example_preset_is_valid(checkout, write):
    partners, example = blocks(ROOT / "docs/programmes.md", "yaml")
    assert kpd.load_config(write("p.yaml", partners), preset="canada").programme.partners
    plan = Plan(workflow_config([write("c.yaml", example)], {"only": "calibration"}, False))
    assert [settings.programme.pair_rate for settings in plan.programme_settings] == [20, 20]


@pytest.mark.slow
def test_the_guide_to_policies_goes_from_an_empty_folder_to_its_tables(cli, write):
    page = GUIDES["policy"]
    Path("docs").symlink_to(ROOT / "docs")
    follow(cli, page)
    assert blocks(page, "python") == [Path("patient_first.py").read_text()]
    assert r"py:patient\_first &" in Path("table.tex").read_text()
    write("sweep.yaml", *blocks(page, "yaml"))
    run_its_study(page)
    assert Path("results/tables/patience.tex").read_text().count("Mine &") == 3


@pytest.mark.slow
def test_the_guide_to_mechanisms_goes_from_an_empty_folder_to_paired_tables(cli, write):
    page = GUIDES["mechanism"]
    Path("docs").symlink_to(ROOT / "docs")
    follow(cli, page)
    config, study = blocks(page, "yaml")
    assert blocks(page, "python") == [Path("keep_o.py").read_text()]
    assert config == Path("keep_o.yaml").read_text()
    write("study.yaml", study)
    run_its_study(page)
    rows = list(csv.DictReader(Path("results/tables/keeping.csv").read_text().splitlines()))
    assert [row["difference(kidneys)"] == "0" for row in rows] == [True, True, False, False]
    assert Path("results/figures/keeping.png").exists()


@pytest.mark.parametrize("preset", ["canada", "uk", "netherlands", "nkr"])
def test_a_preset_has_the_central_rates_that_the_study_fitted(preset):
    config = kpd.load_config(preset=preset)
    fitted = config.presets[preset]
    rows = csv.DictReader((ROOT / "results/tables/calibration_rates.csv").read_text().splitlines())
    rates = {r["key"]: float(r["central"]) for r in rows if r["programme"] == fitted.title}
    assert {key: attrgetter(key)(config) for key in fitted.fit} == rates


def test_the_track_record_that_advice_states_is_the_studys():
    assert TRACK_RECORD.read_bytes() == (ROOT / "results/tables/calibration.csv").read_bytes()


def test_the_scores_that_the_docs_state_are_the_track_records():
    scores = track_record().scores
    for form, title in FORMS.items():
        row = " | ".join(map(str, (title, *scores[form])))
        assert row in (ROOT / "docs/programmes.md").read_text()
    criteria = scores["criteria"]
    assert f"{criteria.met} of {sum(criteria)}" in (ROOT / "README.md").read_text()


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("results/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for name, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not heading or heading in anchors(target), (name, heading)


@pytest.mark.slow
def test_the_text_uses_every_published_table_and_figure():
    text = "".join(page.read_text() for page in ROOT.glob("workflow/report/*.md.j2"))
    tables = re.findall(r'(?:tables/|write\.table\(")(\w+)', text)
    figures = re.findall(r'write\.figure\("(\w+)', text)
    config = kpd.load_config()
    made = [Path(file) for product in products(config, Plan(config)) for file in product.outputs]
    assert {file.stem for file in made if file.parent.name == "tables"} == set(tables)
    assert {file.stem for file in made if file.parent.name == "figures"} == set(figures)


def test_the_published_report_is_short_and_whole():
    report = (ROOT / "results/report.md").read_text()
    assert len(report.split()) < 1500
    assert report.count("![") <= 4
    for page in ROOT.glob("results/*.md"):
        assert NOT_RUN not in page.read_text(), page.name


def test_every_published_claim_has_a_verdict_and_an_interval():
    rows = [*csv.DictReader((ROOT / "results/tables/claims.csv").read_text().splitlines())]
    assert [row["id"] for row in rows] == [claim.key for claim in CLAIMS]
    for row in rows:
        assert row["verdict_donor"] in ("holds", "does not hold", "unclear")
        assert float(row["donor_low"]) < float(row["donor_high"])
