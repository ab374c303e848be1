"""Local jobs start as forks of one process that has loaded the libraries and kernels.

Loading takes two seconds, and most jobs of a small study a tenth of one. The process that
Snakemake starts stays as the job's stand-in: it ends as the fork does, and the fork with it.
Where there is no server, as on a cluster's node, it does the job itself.
"""

import json
import os
import socket
import struct
import sys

SERVER_VARIABLE = "ELSCREEN_FORK_SERVER"
STARTED, SUCCEEDED = b"s", b"0"
STREAMS = (1, 2)


def address(name: str) -> str:
    """In Linux's abstract namespace, where a kill leaves no file behind."""
    return f"\0{name}"


def is_own(connection: socket.socket) -> bool:
    """Such an address has no permissions, so each side checks who the other is."""
    layout = struct.Struct("iII")
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size)
    return layout.unpack(peer)[1] == os.geteuid()


def hand_over() -> bool | None:
    """Have the server run this process's job. Whether it succeeded, or None if none took it."""
    if not (name := os.environ.get(SERVER_VARIABLE)):
        return None
    request = {"argv": sys.argv, "folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(address(name))
            if not is_own(server):
                return None
            socket.send_fds(server, [b"\n"], STREAMS)
            server.sendall(json.dumps(request).encode() + b"\n")
            if server.recv(1) != STARTED:
                return None
        except OSError:
            return None
        return server.recv(1) == SUCCEEDED
