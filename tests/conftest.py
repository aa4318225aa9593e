import warnings
from types import SimpleNamespace

import pytest

from kpd.cli.main import main


def pytest_collection_modifyitems(items):
    """Start the longest file first, so that no core is left idle at the end."""
    items.sort(key=lambda item: item.path.name != "test_workflow.py")


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
