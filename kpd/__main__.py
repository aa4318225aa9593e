"""Starts the command line. Run as a file, it imports the package around it and no other."""

import sys
from importlib import util
from pathlib import Path

if not __package__:
    spec = util.spec_from_file_location("kpd", Path(__file__).with_name("__init__.py"))
    assert spec and spec.loader
    sys.modules["kpd"] = util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["kpd"])

from kpd.cli.job_client import run_on_server

status = run_on_server()
if status is None:
    from kpd.cli.main import run

    run()
sys.exit(status)
