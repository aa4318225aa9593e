"""Says whether the pinned packages have wheels for this Python. `make` runs it before pip."""

import platform
import sys

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit("kpd needs Python 3.11, 3.12 or 3.13. Name one, as in: make PYTHON=python3.13")
if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
    print("warning: the pinned llvmlite has no wheel for Intel Macs, so pip must compile it")
elif sys.version_info >= (3, 14):
    print(
        "warning: some pinned packages have no wheel for this Python, so pip needs a C compiler. "
        "To do without one, remove .venv and run: make PYTHON=python3.13"
    )
