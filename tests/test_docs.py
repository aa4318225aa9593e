import re
import runpy
import shlex
from pathlib import Path

import pytest

import kpd
from kpd.study.plan import Plan
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def checkout(cli):
    for name in ("docs", "results"):
        Path(name).symlink_to(ROOT / name)


def test_the_config_reference_is_current():
    made = runpy.run_path(ROOT / "docs/make_config_reference.py")["reference"]()
    assert (ROOT / "docs/config.md").read_text() == made


def test_the_python_examples_run(checkout, capsys):
    exec("\n".join(blocks(ROOT / "docs/python.md", "python")), {})
    assert "('D1', 'R2')" in capsys.readouterr().out


def test_the_commands_run(checkout, cli):
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("kpd ")]
    assert {cli(*command[1:]).status for command in commands} == {0}


def test_the_example_sweep_is_valid(checkout, write):
    (example,) = blocks(ROOT / "docs/workflow.md", "yaml")
    assert len(Plan(kpd.load_config(write("c.yaml", example))).cases["pool_size"]) == 9


@pytest.mark.parametrize("page", [*PAGES, ROOT / "results/report.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readmes_results_are_the_reports():
    readme, report = PAGES[0].read_text(), (ROOT / "results/report.md").read_text()
    figures = re.findall(r"[−\d.]+ ± [\d.]+", readme)
    assert figures
    assert [figure for figure in figures if figure not in report] == []
