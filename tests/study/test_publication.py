"""The check before a release, and the manifest that it compares."""

import json
import os
import subprocess
from collections import Counter

import pytest

import kpd
from benchmarks import publication
from kpd.measures.results import Results
from kpd.study import contents
from kpd.study.plan import Plan
from kpd.study.publishers import manifest
from kpd.study.records import stage_of


def test_a_result_must_be_written_again_with_the_same_bytes(tmp_path):
    results = tmp_path / "results"
    (results / "records").mkdir(parents=True)
    for name in ("remade", "left", "changed", "records/kept"):
        (results / name).write_text("committed")
        os.utime(results / name, (1, 1))
    git = ["git", "-c", "user.name=kpd", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Results"]):
        subprocess.run([*git, *command], cwd=tmp_path, check=True, capture_output=True)
    before = publication.dates_of_results(tmp_path)
    for name, text in {"remade": "committed", "changed": "other", "new": ""}.items():
        (results / name).write_text(text)
    assert publication.faults_of_results(tmp_path, before) == [
        "results/left was not made again",
        "results/changed differs from the commit",
        "results/new is not committed",
    ]


def test_the_sample_has_every_kind_and_the_smallest_job_of_a_costly_one(tmp_path):
    specs = {f"{kind}/{n}": tmp_path for kind in ("learn", "simulate") for n in range(99)}
    specs["bound/0"] = tmp_path
    for rate in (30, 10, 20):
        specs[f"fit/{rate}"] = path = tmp_path / str(rate)
        programme = {"pair_rate": rate, "warm_up": 2, "periods": 3}
        path.write_text(json.dumps({"settings": {"programme": programme}}))
    chosen = publication.sample_of(specs, "a")
    assert Counter(map(stage_of, {*chosen})) == {"fit": 1, "bound": 1, "learn": 9, "simulate": 9}
    assert "fit/10" in chosen
    assert chosen == publication.sample_of(specs, "a") != publication.sample_of(specs, "b")


@pytest.mark.slow
def test_the_manifest_follows_the_version_of_the_code_that_runs(tmp_path, monkeypatch):
    experiments = {"mine": {"grids": [{"policies": ["KPD"]}]}}
    config = kpd.Config(policies={"KPD": {"rule": "kpd"}}, experiments=experiments)

    def product():
        return next(p for p in contents.products(config, Plan(config)) if p.name == "manifest")

    before = product()
    for module in (contents, manifest):
        monkeypatch.setattr(module, "__version__", "99.0")
    assert product() != before
    manifest.publish(product(), Results({}, 2, 0.95), tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["packages"]["kpd"] == "99.0"
