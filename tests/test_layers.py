"""Imports point the way that docs/architecture.md says, and the digests follow them."""

import ast
import re
from collections import defaultdict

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


def type_names(module):
    """Its classes and type aliases. An alias is told from a constant by its lower-case letters."""
    for node in ast.parse((ROOT / f"{module.replace('.', '/')}.py").read_text()).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            yield from re.findall(r"^(_?[A-Z]\w*[a-z]\w*)(?::| =)", ast.unparse(node))


def test_no_two_modules_define_a_type_of_the_same_name():
    homes = defaultdict(list)
    for module in MODULES:
        for name in type_names(module):
            homes[name].append(module)
    assert {"Exchange", "Policy"} <= homes.keys()
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}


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
