"""Hands a job of the study to its server, which job_server.py describes."""

import json
import os
import socket
import sys
from pathlib import Path

ADDRESS = "KPD_JOB_SERVER"
"""The environment variable that holds the path of the server's socket."""


def run_on_server() -> int | None:
    """Have the server run this process's job, and return its exit status.

    Return None if there is no such job or server, or the server fails. The caller then runs it.
    """
    address = os.environ.pop(ADDRESS, "")
    if not address or sys.argv[1:2] != ["step"]:
        return None
    request = {"arguments": sys.argv, "folder": str(Path.cwd()), "environment": dict(os.environ)}
    try:
        with socket.socket(socket.AF_UNIX) as server:
            server.connect(address)
            socket.send_fds(server, [b" "], [sys.stdout.fileno(), sys.stderr.fileno()])
            server.sendall(f"{json.dumps(request)}\n".encode())
            status = server.recv(1)
    except KeyboardInterrupt:
        return 130
    except OSError:
        return None
    return status[0] if status else None
