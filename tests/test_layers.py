"""Imports point the way that docs/architecture.md says, and the digests follow them."""

import re

import pytest

from kpd.study import digests
from tests.helpers import ROOT

ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()
PARTS = re.findall(r"(?m)^\| (`.*?) \|", ARCHITECTURE)
LAYERS = [name.strip("/").replace("/", ".") for name in re.findall(r"`([\w/]+)", " ".join(PARTS))]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "kpd").rglob("*.py"))
    if path.name != "__init__.py"
]


def layer(module):
    return LAYERS.index(max((n for n in LAYERS if f"{module}.".startswith(f"kpd.{n}.")), key=len))


def test_no_import_runs_against_the_layers():
    against = [
        (module, other)
        for module in MODULES
        for other in digests.read_module(module)[1]
        if other.startswith("kpd.") and layer(other) > layer(module)
    ]
    assert against == []


@pytest.mark.parametrize(
    ("module", "stages"),
    [
        ("kpd.matching.colgen.pivot", {"simulate", "learn", "tune"}),
        ("kpd.policies.tuning", {"tune"}),
        ("kpd.policies.updates", {"learn"}),
        ("kpd.analysis.measures", set()),
        ("kpd.formats.graphs.kep", set()),
    ],
)
def test_an_edit_changes_the_digest_of_each_stage_that_imports_it(monkeypatch, module, stages):
    def found():
        return {
            (s, digests.code_digest.__wrapped__(s, False)) for s in ("simulate", "learn", "tune")
        }

    before, read = found(), digests.read_module
    monkeypatch.setattr(
        digests, "read_module", lambda m: ("", read(m)[1]) if m == module else read(m)
    )
    assert {stage for stage, _ in found() - before} == stages
